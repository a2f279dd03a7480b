"""The paper's Fig. 1 with Mesa's own batch_run. Run it with: python batch/phase_diagram.py

Mesa 4 has no batch_run: see scenario_sweep.py.
For large or long sweeps, use `mark0 sweep`, which is faster and resumes.
"""

import matplotlib.pyplot as plt
import mesa
import pandas as pd

from mark0_mesa import Mark0Model, summarize

PARAMETERS = {
    "hire_fire_ratio": [0.25, 0.5, 1.5, 2, 3],  # a list is swept
    "debt_limit": [0.25, 0.5, 1, 1.5, 3, 5],
    "n_firms": 500,
    "natural_rate": 0,  # with these three at 0, interest rates play no part
    "household_rate_sensitivity": 0,
    "firm_rate_sensitivity": 0,
    "seed": 1,
}
STEPS = 4000

if __name__ == "__main__":  # the worker processes import this file, and must not run this part
    rows = mesa.batch_run(
        Mark0Model, PARAMETERS, max_steps=STEPS, data_collection_period=10, number_processes=None
    )
    runs = pd.DataFrame(rows).set_index("Step").groupby(["hire_fire_ratio", "debt_limit"])
    phases = runs[["unemployment", "inflation"]].apply(lambda series: summarize(series).phase)
    phases = phases.rename("phase").reset_index()
    print(phases.pivot(index="debt_limit", columns="hire_fire_ratio", values="phase"))

    for phase, marker in zip(("FE", "EC", "RU", "FU"), "o^sX", strict=True):
        points = phases[phases.phase == phase]
        plt.scatter(points.hire_fire_ratio, points.debt_limit, s=150, marker=marker, label=phase)
    plt.xlabel("hiring speed over firing speed, R")
    plt.ylabel("debt limit, Θ")
    plt.legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=1)
    plt.savefig("phase_diagram.png", bbox_inches="tight")
    print("Wrote phase_diagram.png")
