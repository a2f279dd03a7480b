"""A sweep with the Scenarios of Mesa 4. Run it with: python batch/scenario_sweep.py

It finds the interest rate at which full employment ends. For large or long sweeps, use
`mark0 sweep`, which resumes.
"""

from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from mesa.experimental.scenarios import Scenario

from mark0_mesa import Mark0Model, summarize

DESIGN = pd.DataFrame({"natural_rate": [0.005, 0.01, 0.015, 0.02], "n_firms": 300})  # a row a point
STEPS = 3000


def run(scenario):
    model = Mark0Model(scenario=scenario)
    summary = summarize(model.run(STEPS))
    return {
        "natural_rate": scenario.natural_rate,
        "replication": scenario.replication_id,
        "unemployment": summary.mean_unemployment,
    }


if __name__ == "__main__":  # the worker processes import this file, and must not run this part
    if not hasattr(Scenario, "from_dataframe"):
        raise SystemExit("This script needs Mesa 4. With Mesa 3, see phase_diagram.py.")
    scenarios = Scenario.from_dataframe(DESIGN, rng=1, replications=3)
    with ProcessPoolExecutor() as workers:
        runs = pd.DataFrame(workers.map(run, scenarios))
    print(runs.pivot(index="natural_rate", columns="replication", values="unemployment").round(3))
