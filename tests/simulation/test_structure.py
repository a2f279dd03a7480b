"""The path from `model.step` to a decision, and what a model shows of itself."""

import inspect
import re
import traceback

import mesa
import pytest

from mark0_mesa import PARAMETERS, CentralBank, Firm, InputWarning, Mark0Model, parameter
from tests.helpers import ROOT


def test_the_step_that_one_reads_is_the_one_that_runs():
    frames = []

    class Traced(Firm):
        def adjust_price(self):
            frames[:] = traceback.extract_stack()

    Mark0Model(firm_class=Traced, n_firms=1).step()
    ours = [frame.name for frame in frames if frame.filename.startswith(str(ROOT / "mark0_mesa"))]
    ours = [name for name in ours if name != "_count_step"]  # Mesa 3 has its own
    assert ours[1:] == ["step", "run_stages", "finish_step", "firm_updates", "update", "update"]


def test_help_and_completion_show_what_a_user_needs():
    model, arguments = Mark0Model(n_firms=1), inspect.signature(Mark0Model).parameters
    assert {"engine", "rng", "agent_reporters", *PARAMETERS} <= arguments.keys()
    assert "record_every: Record only" in Mark0Model.__doc__
    assert {"run", "fork", "firms", "transfer", "debt_limit"} <= {*dir(model)}
    assert "blueprint" not in dir(model) and model.blueprint.table is PARAMETERS


def test_a_class_that_is_assigned_before_init_is_used_and_saved(tmp_path):
    class Fixed(CentralBank):
        def choose_rate(self):
            return 0.03

    class Assigning(Mark0Model):
        def __init__(self, **options):
            self.central_bank_class = Fixed
            super().__init__(**options)

    Assigning(n_firms=3).save(tmp_path / "saved.npz")
    assert Assigning.load(tmp_path / "saved.npz").run(1).policy_rate[1] == 0.03
    assert Mark0Model(n_firms=3, central_bank_class=Fixed).central_bank_class is Fixed


@pytest.mark.skipif(not hasattr(mesa.Model, "run_for"), reason="needs Mesa 3.5")
def test_an_error_in_an_event_between_steps_leaves_the_model_running():
    def fail():
        raise KeyError

    model = Mark0Model(n_firms=3)
    model.schedule_event(fail, at=1.5)
    with pytest.raises(KeyError):
        model.run_for(3)
    model.run_until(3)
    assert (model.status, len(model.series)) == ("ok", 4)


def test_a_subclass_may_use_plain_names_for_its_own_attributes():
    class Naming(Mark0Model):
        definition = parameter(1, 0, 2)

        def __init__(self, **options):
            super().__init__(**options)
            self.pending_changes = []

    assert len(Naming(n_firms=3, definition=2).run(2)) == 3


def test_a_step_of_two_steps_by_hand_is_pointed_out():
    class Twice(Mark0Model):
        def step(self):
            for _ in range(14):
                self.schedule.advance()

    with pytest.warns(InputWarning, match="exactly one step"):
        (model := Twice(n_firms=3)).step()
    assert model.schedule.step == 3


def test_no_test_module_imports_another():
    for path in ROOT.glob("tests/**/*.py"):
        assert not re.search(r"(?m)^\s*(from|import) tests.*\btest_", path.read_text("utf-8")), path
