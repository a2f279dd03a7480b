"""Print what one's own agents cost, and what threads gain: `python benchmarks/own_agents.py`."""

from functools import partial

from timing import by_turns, header, machine, ratio, row

from mark0_mesa import CentralBank, Firm, Mark0Model, Timeline, variants

STEPS = 3000
ROUNDS = 9


class Patient(Firm):
    """It has state of its own."""

    def __init__(self, model):
        super().__init__(model)
        self.waited, self.patience = 0, int(self.rng.integers(1, 4))

    def adjust_price(self):
        self.waited += 1
        if self.waited >= self.patience:
            self.waited = 0
            super().adjust_price()


class Calvo(Firm):
    """It draws a number in every step."""

    def adjust_price(self):
        if self.rng.random() < 0.25:
            super().adjust_price()


class Gradual(CentralBank):
    def choose_rate(self):
        return (self.policy_rate + super().choose_rate()) / 2


EVERY_STEP = Timeline({step: {"natural_rate": 0.02 + step / 1e7} for step in range(STEPS)})
CASES = {
    "built-in": Mark0Model,
    "own Firm with state, and own CentralBank": partial(
        Mark0Model, firm_class=Patient, central_bank_class=Gradual
    ),
    "the same, but each firm draws": partial(
        Mark0Model, firm_class=Calvo, central_bank_class=Gradual
    ),
    "a timeline with a change at every step": partial(Mark0Model, timeline=EVERY_STEP),
    "profit-dividends": variants.ProfitDividends,
    "pandemic": variants.Pandemic,
    "post-covid": variants.PostCovid,
    "business-cycle": variants.BusinessCycle,
}


def whole_run(create, steps, **options):
    """From creating the model to its DataFrame."""
    create(debt_limit=2, engine="numba", seed=1, **options).run(steps)


def main() -> None:
    print(machine())
    jobs = {name: partial(whole_run, create, STEPS, n_firms=2000) for name, create in CASES.items()}
    by_turns(1, jobs)  # compile, or load the cache
    seconds = by_turns(ROUNDS, jobs)
    header("2,000 firms", "Economy", "Cost against built-in")
    for name, taken in seconds.items():
        row(name, f"{ratio(taken, seconds['built-in']):.2f}")

    header("Threads", "Firms", "Speed of two against one")
    for n_firms, steps in {100_000: 400, 1_000_000: 60}.items():
        run = partial(whole_run, Mark0Model, steps, n_firms=n_firms)
        one, two = by_turns(5, {str(k): partial(run, threads=k) for k in (1, 2)}).values()
        row(f"{n_firms:,}", f"{ratio(one, two):.2f}")


if __name__ == "__main__":
    main()
