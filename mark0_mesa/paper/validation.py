"""Measure the paper's claims, and compare with the authors' own program.

authors-program.csv holds means of three seeds, measured from the authors' C++
(github.com/KarlNaumann/Mark0, MIT licence; by S. Gualdi, extended by D. Sharma,
K. Naumann-Woleske and M. Knicker). docs/departures.md says how that program was run.
"""

import csv
import math
from collections.abc import Iterable
from functools import partial
from importlib import resources
from typing import Any

import pandas as pd

from mark0_mesa.experiments.economy import blueprint_of
from mark0_mesa.experiments.runner.workers import Progress
from mark0_mesa.files.values import parse_assignments
from mark0_mesa.inputs.checks import Seeds, check_count, check_seeds, require
from mark0_mesa.inputs.errors import InputError
from mark0_mesa.paper.claims import CLAIMS, FINE, PERCENT, Claim
from mark0_mesa.paper.lab import Finding, Lab, spread
from mark0_mesa.paper.study import open_study

HOLDS, FAILS, OPEN = "holds", "FAILS", "not reproduced"
ONE_FIRM_CLAIMS = {15, 19}


def _compare(row: dict[str, str], lab: Lab) -> Finding:
    runs = lab.runs(**parse_assignments(row["parameters"].split()))  # type: ignore[arg-type]
    u, pi = runs["mean_unemployment"], runs["mean_inflation"]
    holds = abs(u.mean() - float(row["mean_unemployment"])) <= 0.008
    holds &= abs(pi.mean() - float(row["mean_inflation"])) <= 0.00005
    return Finding(f"u = {spread(u, PERCENT)}, π = {spread(pi, FINE)}", holds, {"u": u, "π": pi})


def _authors_rows() -> list[Claim]:
    text = resources.files(__package__).joinpath("authors-program.csv").read_text(encoding="utf-8")
    claims = []
    for number, row in enumerate(csv.DictReader(text.splitlines()), 1):
        u, pi = float(row["mean_unemployment"]), float(row["mean_inflation"])
        theirs, test = f"u = {u:.1%}, π = {pi:z.3%}", "±0.8% and ±0.005%"
        claims.append(
            Claim(number, row["parameters"], theirs, test, partial(_compare, row), True, True)
        )
    return claims


def validate(
    claims: Iterable[int] | None = None,
    *,
    quick: bool = False,
    seeds: Seeds = 3,
    workers: int | None = None,
    progress: Progress = None,
    **model: Any,
) -> pd.DataFrame:
    """One row per claim, with the paper's value, ours, and a verdict.

    By default that is all 22 claims, or with `quick` the cheap ones, and the authors' program's
    rows. `model` takes a `model_class` and options, to put your own agents to the test.
    """
    if claims is None:
        chosen = [("paper", claim) for claim in CLAIMS.values() if claim.quick or not quick]
        chosen += [("authors' program", claim) for claim in _authors_rows()]
    elif quick:
        raise InputError("Name some claims or ask for the quick ones, not both.")
    else:
        chosen = [("paper", CLAIMS[check_count("claim", n, 1, len(CLAIMS))]) for n in claims]
    numbers = {claim.number for source, claim in chosen if source == "paper"}
    blueprint_of(model)
    if numbers & ONE_FIRM_CLAIMS:
        require("numba", "Measuring claims 15 and 19", extra="fast")

    rows, seeds = [], check_seeds(seeds)
    with open_study("default", None, workers, model) as study:
        for done, (source, claim) in enumerate(chosen, 1):
            found = claim.measure(Lab(study, seeds, model))
            rows.append(
                {
                    "source": source,
                    **{key: getattr(claim, key) for key in ("number", "where", "paper", "test")},
                    "ours": found.ours,
                    "verdict": HOLDS if found.holds else FAILS if claim.expected else OPEN,
                    "values": {
                        name: [float(x) if math.isfinite(x) else None for x in values]
                        for name, values in found.values.items()
                    },
                }
            )
            if progress:
                progress(done, len(chosen))
    return pd.DataFrame(rows)
