"""Mark0Model: the agents, the scheduler and the DataCollector.

Read `schedule.py` next, for the stages of a step, and then `agents/`.

An *engine* is a way to compute the firms. `engine="agents"` runs those files just as they are
written. With over 200 firms, the default is a faster engine, which differs only in rounding: the
arrays of `vectorized.py`, or the same agents compiled.
"""

from typing import Any

from mark0_mesa.agents import Bank, CentralBank, Firm, Household
from mark0_mesa.market import Market
from mark0_mesa.noise import Noise
from mark0_mesa.schedule import Schedule, current_caution
from mark0_mesa.simulation.base import Simulation
from mark0_mesa.simulation.engines import create_firms
from mark0_mesa.simulation.recording.collector import Collector


class Mark0Model(Simulation):
    """The Mark-0 economy with a central bank.

    Its base class is a `mesa.Model` that adds `run`, `set_parameters`, `fork`, `save` and the like.

    Attributes:
        firms: All the firms, and the markets between them. `firms.agents` is their AgentSet.
        household: All households, as one agent.
        bank: All private banks, as one agent.
        central_bank: It sets the policy rate.
        market: Employment, the average price and the other totals that everyone sees.
        schedule: It runs the stages of a step, in order.
        books: The ledger, whose audit checks that money is conserved.
    """

    # A subclass, or a keyword of the same name, can put other classes in the place of these.
    firm_class: type[Firm] = Firm
    household_class: type[Household] = Household
    bank_class: type[Bank] = Bank
    central_bank_class: type[CentralBank] = CentralBank

    starting_money = 1.0  # the money supply M is this times the number of firms

    def __init__(self, **kwargs: Any) -> None:
        """Create the economy, as in `Mark0Model(n_firms=100, debt_limit=2, seed=1)`."""
        super().__init__(**kwargs)  # which checks them, and sets `self.parameters` and `self.rng`
        n_firms = self.parameters.n_firms
        self.noise = Noise.from_generator(self.rng, n_firms)
        self.schedule = Schedule(self)

        # The Firm agents, inside a `FirmMarkets`, whose loops take the place of `AgentSet.do`.
        self.firms = create_firms(self, self.firm_class)
        self.market = Market(n_firms, self.firms.first_totals(), self.starting_money)
        self.household = self.household_class(self)
        self.bank = self.bank_class(self)
        self.central_bank = self.central_bank_class(self)
        self._create_extra_sectors()  # the paper has none

        self.market.caution = current_caution(self)
        self.household.propensity = self.household.choose_propensity()
        self.books.open()  # the audit notes how much money there is

        # A Mesa DataCollector, for the series in `simulation/recording/series_table.py`.
        self.datacollector = Collector(self, **self._recording_options)
        self.datacollector.collect(self)
        self._finish_setup()

    def step(self) -> None:
        """Run the seven stages, or those that `schedule.advance` has left, and record a row."""
        with self._stop_on_error():
            self.schedule.run_stages()
            self.datacollector.collect(self)
            self.between_steps()  # such as the parameter changes that are due

    # Shocks, which keep the books right at any stage

    def transfer(self, source: Any, target: Any, amount: float) -> None:
        """Move a sum of money, counted in the same unit as `market.average_price`.

        Each side is "household", "firms" or a sector's name, or that agent itself, or one firm.
        The firms share a sum in proportion to their output. If they have none, the household
        takes their place.
        """
        self.books.transfer(source, target, amount)

    def create_money(self, amount: float, to: Any = "household") -> None:
        """Have the central bank give a sum away, which adds to M. A negative one is destroyed."""
        self.books.transfer("central_bank", to, amount)

    def close_firms(self, share: float) -> None:
        """Close this share of the open firms, chosen at random.

        Their deposits go to the household, and the bank writes off their debts.
        """
        self.books.close_firms(share)
