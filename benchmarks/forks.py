"""Print what a model's past adds to the cost of a fork: `python benchmarks/forks.py`."""

from functools import partial
from statistics import median

from timing import by_turns, header, machine, ratio, row

from mark0_mesa import Mark0Model

STEPS = 3000
economy = partial(Mark0Model, n_firms=2000, debt_limit=2, seed=1)


def rate(step: int) -> dict[str, float]:
    return {"natural_rate": 0.01 + step * 1e-6}


def after(steps: int, **options: object) -> Mark0Model:
    model = economy(**options)
    model.run(steps)
    return model


def steered() -> Mark0Model:
    model = economy()
    for step in range(STEPS):
        model.set_parameters(**rate(step))
        model.step()
    return model


def main() -> None:
    print(machine())
    timeline = {step: rate(step) for step in range(2 * STEPS)}
    reporters = {"price": lambda model: model.market.average_price}
    models = {
        "one step": after(1),
        f"{STEPS:,} steps, each after `set_parameters`": steered(),
        f"half of a timeline of {2 * STEPS:,} changes": after(STEPS, timeline=timeline),
        f"{STEPS:,} steps with a model reporter": after(STEPS, model_reporters=reporters),
        "300 steps with an agent reporter": after(300, agent_reporters={"cash": "cash"}),
        "100,000 steps": after(100_000),
    }
    seconds = by_turns(25, {name: model.fork for name, model in models.items()})
    header("A fork of 2,000 firms", "After", "ms", "Times as long as after one step")
    for name, taken in seconds.items():
        row(name, f"{median(taken) * 1e3:.1f}", f"{ratio(taken, seconds['one step']):.2f}")


if __name__ == "__main__":
    main()
