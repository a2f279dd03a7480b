"""Print what each way of running the model costs: `python benchmarks/routes.py`.

Every figure is a ratio of two jobs that take turns. The built-in economy has 2,000 firms.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial

import mesa
from timing import Jobs, machine, table

from mark0_mesa import CentralBank, CompileWarning, Mark0Model

STEPS, ROUNDS = 3000, 9
SCRIPT = "from mark0_mesa import Mark0Model; Mark0Model(seed=1).run(10)"
create = partial(Mark0Model, debt_limit=2, seed=1)


class Historian(CentralBank):
    """The text that it builds keeps it from compiling."""

    def choose_rate(self):
        self.minutes = f"The rate was {self.policy_rate}."
        return super().choose_rate()


class Overriding(Mark0Model):
    def step(self):
        super().step()


def step_by_step(model, before_each=lambda model: None):
    for _ in range(STEPS):
        before_each(model)
        model.step()


def batch_run(period):
    setting = {"debt_limit": 2, "seed": 1}
    options = {"max_steps": STEPS, "data_collection_period": period, "display_progress": False}
    mesa.batch_run(Mark0Model, setting, **options)


def move_the_rate(model):
    model.set_parameters(natural_rate=0.02 + model.steps / 1e7)


def with_events():
    model = create()
    for step in range(100, STEPS, 100):
        model.schedule_event(model.market.close, at=step)
    return model


ROUTES: Jobs = {
    "`run`": lambda: create().run(STEPS),
    "a loop of `step`": lambda: step_by_step(create()),
    "`mesa.batch_run`": partial(batch_run, -1),
    "`mesa.batch_run`, returning every step": partial(batch_run, 1),
    "`run`, with a reporter of your own": lambda: create(
        model_reporters={"jobs": lambda model: model.market.employment}
    ).run(STEPS),
    "`run`, with a `step` of your own": lambda: Overriding(debt_limit=2, seed=1).run(STEPS),
    "`set_parameters` before each `step`": lambda: step_by_step(create(), move_the_rate),
    "`run`, with a CentralBank that does not compile": lambda: create(
        central_bank_class=Historian
    ).run(STEPS),
}
if hasattr(mesa.Model, "run_for"):
    ROUTES["`run`, with a Mesa event every 100 steps"] = lambda: with_events().run(STEPS)
    ROUTES["Mesa's `run_for`, with the same events"] = lambda: with_events().run_for(STEPS)


def python(*arguments, **variables):
    command, env = [sys.executable, *arguments], os.environ | variables
    subprocess.run(command, env=env, check=True, capture_output=True)


def with_empty_cache():
    with tempfile.TemporaryDirectory() as folder:
        python("-c", SCRIPT, NUMBA_CACHE_DIR=folder)


def main() -> None:
    print(machine())
    warnings.simplefilter("ignore", CompileWarning)
    table(f"{STEPS:,} steps, from creating the model", ROUNDS, ROUTES)
    scripts: Jobs = {
        "`import mesa, numba`": partial(python, "-c", "import mesa, numba"),
        "a script's first `run`": partial(python, "-c", SCRIPT),
        "the same, with an empty cache": with_empty_cache,
    }
    table("A whole process", 5, scripts)
    with tempfile.TemporaryDirectory() as folder:
        run = partial(python, "-m", "mark0_mesa", "run", "--out", folder, "--overwrite", "--set")
        commands: Jobs = {
            f"`mark0 run`, {size:,} firms": partial(run, f"n_firms={size}") for size in (2000, 200)
        }
        commands["`mark0 --help`"] = partial(python, "-m", "mark0_mesa", "--help")
        table("The command line", 5, commands)


if __name__ == "__main__":
    main()
