"""`mark0 compare`, and policies and tables of economies on the command line."""

from pathlib import Path

import pandas as pd
import pytest

from mark0_mesa import compare_policies
from mark0_mesa.variants import HelicopterMoney, business_cycle_posterior

SMALL = ("--set", "n_firms=10", "--steps", "40", "--engine", "agents", "--workers", "1")
OWN = """
from mark0_mesa import CentralBank, parameter
from mark0_mesa.variants import BusinessCycle

class Peg(CentralBank):
    peg = parameter(0.0, 0, 1, rate=True)

    def choose_rate(self):
        return self.peg
"""


@pytest.mark.filterwarnings("ignore:The intervals rest on")
def test_the_command_gives_what_python_does(cli):
    Path("e.csv").write_text("Debt limit;policy\n2,5;0,1\n4;0,2\n", "utf-8")
    policies = ("unchanged", "mix: helicopter-money, policy*=2,natural_rate=6%/year")
    status, said = cli("compare", *policies, *SMALL, "--economies", "e.csv", "--start", "10")
    assert status == 0 and "step 10" in said and "Warning: The intervals rest on 2 econ" in said
    mix = {"gift_class": HelicopterMoney, "policy": lambda x: 2 * x, "natural_rate": 0.005}
    economies = pd.DataFrame({"debt_limit": [2.5, 4], "policy": [0.1, 0.2]})
    setting = {"n_firms": 10, "steps": 40, "engine": "agents", "workers": 1, "at": 10}
    found = compare_policies({"unchanged": {}, "mix": mix}, economies=economies, **setting)
    [folder] = Path("results").iterdir()
    pd.testing.assert_frame_equal(pd.read_csv(folder / "runs.csv"), found.runs)
    assert (folder / "comparison.png").exists()


def test_a_class_comes_from_the_models_file(cli):
    Path("own.py").write_text(OWN, "utf-8")
    flat = "flat:policy=0,natural_rate=1%,inertia=0"
    options = ("--model", "own.py:BusinessCycle", "--seeds", "2", "--out", "a", *SMALL)
    options += ("--set", "shock_strength=0")
    assert cli("compare", flat, "Peg,peg=1%", *options)[0] == 0
    assert (pd.read_csv("a/comparison.csv")["difference"] == 0).all()
    Path("own.py").write_text(OWN.replace("self.peg\n", "2 * self.peg\n"), "utf-8")
    status, said = cli("compare", flat, "Peg,peg=1%", *options)
    assert status == 2 and "the code of" in said


@pytest.mark.slow
def test_optimize_takes_the_posterior(cli):
    search = ("--scenarios", "1", "--generations", "1", "--fresh", "2", "--out", "a", *SMALL)
    model = ("--model", "business-cycle", "--uncertain", "posterior")
    assert cli("optimize", "smoothing=0.1:0.5", *model, *search)[0] == 0
    runs = pd.read_csv("a/results.csv").query("part != 'corners'")
    assert len(runs.merge(business_cycle_posterior())) == len(runs) > 16


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["price-level"], "put unchanged first"),
        (["unchanged", "unchanged"], "given twice"),
        (["unchanged", "helicopter"], "helicopter-money"),
        (["unchanged", "os.system"], "Unknown policy"),
        (["unchanged", "price-level,average-inflation"], "central_bank_class twice"),
        (["unchanged", "policy*=twice"], "A factor"),
        (["unchanged", "polcy*=2"], "polcy"),
        (["unchanged", "catch_up_steps=3"], "Unknown parameter"),
        (["unchanged", "policy=1", "--economies", "posterior"], "--model business-cycle"),
        (["unchanged", "policy=1", "--economies", "none.csv"], "Cannot read"),
        (["unchanged", "policy=1", "--economies", "e.csv"], "given to --set"),
    ],
)
def test_bad_input(cli, arguments, words):
    Path("e.csv").write_text("n_firms\n10\n20\n", "utf-8")
    status, said = cli("compare", *arguments, *SMALL)
    assert status == 2 and words in said
