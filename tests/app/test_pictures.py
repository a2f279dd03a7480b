"""What the server draws and offers for download, read from its text."""

from pathlib import Path

import pytest

from mark0_mesa.app import addresses
from mark0_mesa.app.session import Session

VARIANT = [pytest.mark.slow, pytest.mark.xdist_group("variants")]


def opened(link):
    session = Session()
    addresses.open_link(session, link)
    while session.frame(1):
        pass
    assert not session.message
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
