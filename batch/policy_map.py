"""The paper's Fig. 5 with Mesa's own batch_run. Run it with: python batch/policy_map.py

It maps unemployment over the two responses of the central bank's Taylor rule. Too weak a policy
leaves a slump, and too strong a policy causes crises. This takes a minute or two with Numba, and a
few times as long without. For large or long sweeps, use `mark0 sweep`, which is faster and resumes.
Mesa 4 has no batch_run: see scenario_sweep.py.
"""

import matplotlib.pyplot as plt
import mesa
import pandas as pd

from mark0_mesa import Mark0Model

PARAMETERS = {
    "inflation_response": [0, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4],  # a list is swept
    "employment_response": [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5],
    "seed": [1, 2, 3],  # every version of Mesa can sweep the seed as a parameter
    "debt_limit": 2,
    "n_firms": 500,
}
STEPS = 4000
AXES = ["employment_response", "inflation_response"]

if __name__ == "__main__":  # the worker processes import this file, and must not run this part
    rows = mesa.batch_run(
        Mark0Model, PARAMETERS, max_steps=STEPS, data_collection_period=10, number_processes=None
    )
    settled = pd.DataFrame(rows).query("Step > @STEPS / 2")
    runs = settled.groupby([*AXES, "seed"])["unemployment"]
    statistics = {
        "Mean unemployment": runs.mean(),
        "Amplitude of unemployment": runs.max() - runs.min(),
    }

    figure, panels = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
    for axes, (title, of_each_run) in zip(panels, statistics.items(), strict=True):
        grid = of_each_run.groupby(AXES).mean().unstack()  # the mean over the seeds
        print(f"\n{title}\n{grid.round(2).to_string()}")
        cells = axes.pcolormesh(grid.columns, grid.index, grid, vmin=0, vmax=1)
        axes.set(title=title, xlabel="response to inflation", ylabel="response to employment")
    figure.colorbar(cells, label="share of all workers")
    figure.savefig("policy_map.png")
    print("\nWrote policy_map.png")
