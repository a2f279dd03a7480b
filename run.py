"""Run the Mark-0 model.

`example` shows how that is done in Python, and is there to be copied. To try it:

    python -c "import run; run.example()"

`python run.py` is the command `mark0 run`, which does the same with options for the parameters and
the steps, and writes series.csv, series.png and run.json. Try `python run.py --help`.
"""

import sys

from mark0_mesa.cli import main


def example() -> None:
    """Create a model, step it, and plot what its DataCollector has recorded."""
    import matplotlib.pyplot as plt

    from mark0_mesa import Mark0Model

    model = Mark0Model(n_firms=500, debt_limit=2, policy=0.5, seed=1)
    for _ in range(2000):  # A step is a month.
        model.step()

    series = model.datacollector.get_model_vars_dataframe()
    print(series[["unemployment", "inflation"]].tail())
    series[["unemployment", "inflation", "policy_rate"]].plot(subplots=True, xlabel="step")
    plt.savefig("example.png")
    print("Wrote example.png")


if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
