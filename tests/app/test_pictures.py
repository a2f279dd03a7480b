"""What the server draws and offers for download, read from its text."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from mark0_mesa import CentralBank, Mark0Model, parameter, recorded
from mark0_mesa._support.calendar import Clock
from mark0_mesa.app import addresses
from mark0_mesa.app.catalogue import Catalogue
from mark0_mesa.app.history import economy_html
from mark0_mesa.app.phase_map import PhaseMap
from mark0_mesa.app.session import Session
from mark0_mesa.app.stages import StageLog, timeline_html
from mark0_mesa.app.svg import Chart, fixed, percent
from mark0_mesa.app.units import symbol_of
from mark0_mesa.app.views import firms_html, map_html

VARIANT = [pytest.mark.slow, pytest.mark.xdist_group("variants")]


def texts(html, path):
    """The words of each element at this path."""
    found = ElementTree.fromstring(f"<div>{html}</div>").iterfind(f".//{path}")
    return ["".join(element.itertext()) for element in found]


def figures(html):
    return re.findall(r"<figure>.*?</figure>", html, re.DOTALL)


def notes(html):
    return texts(html, "footer/span")


def ticks(html, axis):
    return texts(html, f"text[@class='{axis}']")


def economy(steps, kind=Mark0Model, **settings):
    model = kind(n_firms=50, seed=1, **settings)
    model.run(steps)
    return model


@pytest.mark.parametrize(
    ("heights", "expected"),
    [
        ([0, 0.06, math.nan], []),
        ([0.01, 0.41, 0.3], ["▲ loans up to 41%"]),
        ([-0.2, 0, math.inf], ["▲ loans up to ∞%", "▼ loans down to −20%"]),
    ],
)
def test_a_line_beyond_its_axis_is_marked_and_measured(heights, expected):
    chart = Chart((0, 2), (0, 0.06), "step", (str, percent))
    chart.line(np.arange(3), np.array(heights), "red", "loans")
    html = chart.html("Rates")
    assert notes(html) == expected
    assert set(ticks(html, "edge")) == {note[0] for note in expected}


def test_a_dot_beyond_the_frame_counts_even_if_it_is_not_in_the_sample():
    x, y = np.full((2, 5000), 0.5)
    x[1], y[2] = 7, -3
    chart = Chart((0, 1), (0, 1), "price")
    chart.dots(x, y, "blue", "firms")
    assert notes(chart.html("")) == ["▼ firms down to −3", "► firms up to 7"]


def test_a_crash_says_how_far_the_rates_go_and_the_usual_ones_stay_readable():
    model = economy(300, preset="no-policy", timeline=[{"step": 250, "close_firms": 0.5}])
    rates = figures(economy_html(model, 500))[2]
    highest = 100 * model.series.loan_rate.max()
    assert highest > 6 and f"▲ loans up to {highest:.4g}%" in notes(rates)
    assert ticks(rates, "y")[-1] == "3%"


def test_a_target_beyond_the_axis_is_noted_only_while_it_is_in_view():
    model, rows = economy(600, employment_target=0.1), [{"step": 50, "employment_target": 0.95}]
    for window, expected in ((600, ["▲ target up to 90%"]), (500, [])):
        html = economy_html(model, window, rows, Clock(1, 2000))
        assert notes(figures(html)[0]) == expected


def test_an_outer_bar_says_how_far_its_firms_go():
    model = Mark0Model(n_firms=400, seed=1, engine="agents")
    model.agents_by_type[model.firms.firm_class][0].output = 42.0
    assert notes(figures(firms_html(model))[0]) == ["► outer bar up to 42"]


def test_a_figure_that_is_too_long_gets_an_exponent_and_is_never_cut():
    assert [fixed(value, ".1%") for value in (-1e-9, 0.256, 1.234e12)] == [
        "0.0%",
        "25.6%",
        "1.23e+14%",
    ]
    assert fixed(-5e30, ",.2f") == "-5.00e+30"


@pytest.mark.parametrize(("window", "inflation"), [(500, ""), (3000, "5-year mean ")])
def test_every_chart_names_the_twins_series(window, inflation):
    html = economy_html(economy(40, policy=1), window, twin=(economy(40), 20))
    keys = [key for key in texts(html, "figcaption//span") if "without" in key]
    assert keys == [f"━ {name}without the change" for name in ("", inflation, "policy ", "debt ")]


def test_a_twin_that_does_not_differ_has_the_same_long_mean():
    model = economy(200)
    prices = figures(economy_html(model, 3000, twin=(model, 180)))[1]
    twin, _, own = re.findall(r'class="line" d="M(.*?)"', prices)
    assert own.endswith(twin) and len(twin.split()) == 2 * 21


class ReportingBank(CentralBank):
    gap_rate = recorded(0.0)
    doubt_share = recorded(0.0)
    worry = recorded(0.0)

    def choose_rate(self):
        self.gap_rate = self.doubt_share = self.worry = 0.25
        return 0.01


class Reporting(Mark0Model):
    central_bank_class = ReportingBank


@pytest.mark.parametrize(
    ("series", "is_yearly", "title", "top"),
    [
        ("gap_rate", True, "Gap rate, a year", "300%"),
        ("gap_rate", False, "Gap rate, a step", "30%"),
        ("doubt_share", True, "Doubt share", "30%"),
        ("worry", True, "Worry", "0.3"),
    ],
)
def test_a_declared_series_has_its_unit_in_the_fourth_chart(series, is_yearly, title, top):
    html = economy_html(economy(5, Reporting), 500, extra=series, is_yearly=is_yearly)
    assert texts(html, "h3")[3] == title and ticks(figures(html)[3], "y")[-1] == top


@pytest.mark.parametrize(
    ("is_yearly", "period", "policy", "gap"),
    [(True, "a year", "12.000%", "300.000%"), (False, "a step", "1.000%", "25.000%")],
)
def test_the_timeline_gives_each_rate_its_period(is_yearly, period, policy, gap):
    model, log = Reporting(n_firms=20, seed=1), StageLog()
    log.advance(model)
    log.advance(model)
    rows = texts(timeline_html(model, log, is_yearly), "tr")
    new = {re.sub(r"[\d.%]+→.*", "", row): row.partition("→")[2] for row in rows}
    assert (new[f"Policy rate ρ₀, {period}"], new[f"Gap rate, {period}"]) == (policy, gap)
    assert (new["Doubt share"], new["Worry"]) == ("25.00%", "0.2500")


@pytest.mark.parametrize(("is_yearly", "rate"), [(True, "6% a year"), (False, "0.5% a step")])
def test_a_mark_has_a_symbol_and_a_period(is_yearly, rate):
    rows = [{"step": 1, "natural_rate": 0.005, "trend_weight": 1}, {"step": 2, "rate_floor": 0.005}]
    html = economy_html(economy(3), 500, rows, is_yearly=is_yearly)
    assert texts(html, "div[@class='plot']/p") == [f"ρ* = {rate}, τᴿ = 1", f"rate floor = {rate}"]


@pytest.mark.parametrize(
    ("is_yearly", "period", "top"), [(True, "a year", "20%"), (False, "a step", "4%")]
)
def test_the_maps_axes_have_symbols_and_periods(monkeypatch, is_yearly, period, top):
    monkeypatch.setattr(PhaseMap, "_compute", lambda _: None)
    now = economy(0, natural_rate=0.01 if is_yearly else 0.02).parameters.as_dict()
    chosen = PhaseMap(("natural_rate", "target_weight"), now, {}, is_yearly, 1)
    chosen.omits_shocks = True
    html = map_html(chosen, now, is_yearly)
    assert texts(html, "figure//p") == ["↑ target weight τᵀ", f"natural rate ρ*, {period} →"]
    assert ticks(html, "x")[-1] == top and 'cx="50.00%"' in html and "passing shocks" in html
    assert "beyond" not in html
    assert "beyond this edge" in map_html(chosen, now | {"natural_rate": 0.5}, is_yearly)


def test_no_symbol_is_shown_with_its_markup():
    catalogue = Catalogue()
    rows = [row for name in catalogue.titles for row in catalogue.economy(name).table.values()]
    assert not re.search(r"[_^{}$\\]", "".join(map(symbol_of, rows)))
    assert symbol_of(parameter(0, symbol="x_{ab}^{2n}").meaning) == "xab²ⁿ"


def test_a_story_opens_on_the_warm_up_and_later_drops_it():
    model, clock = economy(100), Clock(101, 2020 + 1 / 12)
    for chart in figures(economy_html(model, 500, clock=clock)):
        assert ticks(chart, "x")[0] == "2018" and notes(chart)[0] == "■ the model's warm-up"
    model.run(36)
    html = economy_html(model, 500, clock=clock)
    assert ticks(html, "x")[0] == "2020" and "warm-up" not in html


def test_step_0_is_drawn_as_a_point():
    assert all('class="point"' in chart for chart in figures(economy_html(economy(0), 500)))


def opened(link):
    session = Session()
    addresses.open_link(session, link)
    while session.frame(1):
        pass
    assert not session.notes
    return session


@pytest.mark.parametrize(
    ("link", "last_month"),
    [
        ("at=20:policy=1&step=50", None),
        pytest.param("model=pandemic&step=30", None, marks=VARIANT),
        pytest.param("model=post-covid", None, marks=VARIANT),
        pytest.param("model=post-covid&at=4003:debt_limit=2&step=4012", "2021-01", marks=VARIANT),
        pytest.param("model=business-cycle&step=3600", "2019-12", marks=VARIANT),
        pytest.param("model=business-cycle&step=3601", None, marks=VARIANT),
    ],
)
def test_the_series_are_those_that_mark0_run_writes(cli, link, last_month):
    session = opened(f"{link}&n_firms=50")
    Path("run.json").write_bytes(session.run_json())
    assert cli("run", "run.json", "--out", "again")[0] == 0
    assert session.series_csv() == Path("again/series.csv").read_bytes()
    header, *_, last = session.series_csv().decode().splitlines()
    assert last.endswith(f",{last_month}") if last_month else "month" not in header
