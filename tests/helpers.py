import json
import linecache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

from mark0_mesa import Firm, Mark0Model

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "fixtures"

FAST_ENGINES = ["numpy", "numba"]
ENGINES = ["agents", *FAST_ENGINES]


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def economy(engine, firms, savings=None, **parameters):
    """A model whose firms are in the given state. The household holds the rest of the money."""
    n = len(firms["output"])
    model = Mark0Model(n_firms=n, engine=engine, seed=1, **parameters)
    defaults = {"price": 1.0, "wage": 1.0, "demand": 0.5, "cash": 0.0, "profit": 0.0}
    columns = {k: np.broadcast_to(v, n).astype(float) for k, v in (defaults | firms).items()}
    columns["active"] = np.array(firms.get("active", [True] * n))
    model.firms.restore(columns)
    model.market.renew(model.firms.totals())
    model.market.closing_price = model.market.average_price
    model.central_bank.smoothed_employment = model.market.employment
    model.household.savings = n - columns["cash"].sum() if savings is None else savings
    model.market.money = model.household.savings + columns["cash"].sum()
    return model


def run_cell(text, namespace, name="<cell>"):
    """Run code as a notebook does, which keeps its source."""
    linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
    exec(compile(text, name, "exec"), namespace)


def noise(model, step=1):
    return model.noise.draw(step)


def assert_books_balance(model):
    """S + ΣE = M, and the bank breaks even, both to rounding in the sums involved."""
    cash, bank = model.firms.columns()["cash"], model.bank
    savings, money = model.household.savings, model.market.money
    turnover = abs(savings) + abs(cash).sum() + model.market.payroll + bank.losses
    # Rounding errors stay in the books after the sums that caused them have shrunk.
    unit = model.market.money / model.n_firms
    if unit > 0:
        model.largest_turnover = max(getattr(model, "largest_turnover", 0), turnover / unit)
        turnover = model.largest_turnover * unit
    assert savings + cash.sum() == pytest.approx(money, rel=0, abs=1e-11 * turnover + 1e-90)
    flows = abs(bank.loan_rate * bank.loans) + bank.losses
    if bank.deposits != 0:
        assert abs(bank.profit) <= 1e-12 * flows
    else:
        assert flows <= 1e-11 * turnover * (1 + abs(bank.loan_rate))


def assert_same(left, right):
    pd.testing.assert_frame_equal(left, right, check_exact=True)


def assert_agree(left, right):
    """Agreement to 1e-9: absolute for shares and rates, and relative for larger numbers."""
    pd.testing.assert_frame_equal(left, right, check_exact=False, rtol=1e-9, atol=1e-9)


class PrintedWageOrder(Firm):
    def update(self, applicants):
        self.take_stock()
        self.adjust_wage()
        self.adjust_output(applicants)
        self.adjust_price()


def values_of(parameter):
    allowed = parameter.allowed
    anywhere = st.floats(
        allowed.low,
        allowed.high,
        exclude_min=allowed.ends[0] == "(",
        exclude_max=allowed.ends[1] == ")",
    )
    ends = [end for end in (allowed.low, allowed.high) if end in allowed]
    nearby = st.floats(0.1, 3).map(lambda x: x * (parameter.default or 0.5))
    return (
        anywhere | st.sampled_from([parameter.default, *ends]) | nearby.filter(allowed.__contains__)
    )


def assert_continues(loaded, model, steps):
    """A run from an old checkpoint agrees, in all the series that were recorded then."""
    series = loaded.run(steps).dropna(axis="columns")
    assert len(series.columns) >= 16
    assert_agree(series, model.run(steps)[series.columns])
    assert_agree(loaded.firms.to_dataframe(), model.firms.to_dataframe())


def as_then(record, old):
    """A record without its software, and without the parameters that the old one lacks."""
    parameters = {name: record["parameters"][name] for name in old.get("parameters", ())}
    return record | {"software": None, "parameters": parameters}


def said(session):
    """All of the notes on a session's page."""
    return " ".join(note.text for note in session.notes.values())
