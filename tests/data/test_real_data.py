"""Small files in the forms that publishers use. Their numbers are made up."""

import math
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import InputError, Mark0Model, by_date, rate_timeline, read_data

NAN = math.nan


@pytest.fixture
def read(tmp_path):
    def read(text, name="unemployment", words=""):
        (file := tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return read_data({name: f"{file}{words}"})

    return read


def assert_months(column, first, values):
    assert column.index.equals(pd.period_range(first, periods=len(values), freq="M"))
    assert column.tolist() == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(
    "text",
    [
        "observation_date,UNRATE\n1995-11-01,4.2\n1995-12-01,\n1996-01-01,5\n1996-02-01,6",
        "DATE,UNRATE\n1995-10-01,.\n1995-11-01,4.2\n1995-12-01,.\n1996-01-01,5\n1996-02-01,6",
        "date,value\n1996-02-29,6\n1996-01-31,5\n1995-11-30,4.2",
        "DATE,x\n11/1/1995,4.2\n1/1/1996,5\n2/1/1996,6",
        "Datum;Quote\n01.11.1995;4,2\n01.01.1996;5,0\n01.02.1996;6,0",
        'Rates\nAs of,2020-01-30\n\nMonth,u\n"Nov-95","4.2%"\nJan-96,5%\nFeb-96,6%\nSource: us',
        "1995-11\t4.2\n1996-01\t5\n1996M02\t6",
        ",date,u\n0,1995-11-01 00:00:00,0.042\n1,1996-01-01 00:00:00,0.05\n2,1996-02-01,0.06",
        "Series,Year,Period,Value\nL,1995,M11,4.2\nL,1995,M13,9\nL,1996,M01,5\nL,1996,M02,6",
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n1995,,,,,,,,,,,4.2,-\n1996,5,6",
        "Country,1995-11,1995-12,1996-01,1996-02\nErewhon,4.2,..,5,6",
    ],
)
def test_monthly_forms_keep_their_gap(read, text):
    data = read(text)
    assert_months(data.unemployment, "1995-11", [0.042, NAN, 0.05, 0.06])
    assert "1995-11 to 1996-02; monthly" in data.attrs["readings"]["unemployment"]
    assert "1 missing: 1995-12" in data.attrs["readings"]["unemployment"]


def test_other_frequencies(read):
    quarters = [0.04] * 3 + [NAN] * 3 + [0.06] * 3 + [0.07] * 3
    for dates in (("1995Q1", "1995-Q3", "Q4 1995"), ("1995-01-01", "1995-07-01", "1995-10-01")):
        text = "".join(f"{day},{u}\n" for day, u in zip(dates, (4, 6, 7), strict=True))
        assert_months(read(text).unemployment, "1995-01", quarters)
    assert_months(read("year,u\n1995,4\n1996,6").unemployment, "1995-01", [0.04] * 12 + [0.06] * 12)
    daily = "DATE,r\n30/01/1995,3\n31/01/1995,9\n01/02/1995,.\n02/02/1995,12"
    assert_months(read(daily, "policy_rate").policy_rate, "1995-01", [0.005, 0.01])


def test_a_list_of_changes_is_averaged_over_the_days(read):
    text = '"When","Rate"\n"16 Apr 24","12"\n"01 Feb 24","6.00"\n"20 Dec 75","3"'
    rates = read(text, "policy_rate").policy_rate
    assert str(rates.index[0]) == "1975-12" and not rates.isna().any()
    assert_months(rates["2024-01":], "2024-01", [0.0025, 0.005, 0.005, 0.0075])


def test_prices_give_a_level_and_its_change(read):
    data = read("d,p\n2025-08,200\n2025-09,202\n2025-11,204\n2025-12,206.04", "price_level")
    assert_months(data.inflation, "2025-08", [NAN, 0.01, NAN, NAN, 0.01])
    assert_months(np.exp(data.log_price_level), "2025-08", [1, 1.01, NAN, 1.02, 1.0302])
    by_quarter = read("d,p\n2025Q1,100\n2025Q2,103.0301", "price_level")
    assert_months(by_quarter.inflation, "2025-01", [NAN] * 3 + [0.01] * 3)


@pytest.mark.parametrize(
    "text",
    [
        "Source,us\n\nName,Code,1993,1994,1995,1996\nErewhon,ERE,,,4,5\nUtopia,UTO,,,6,7",
        "Entity,Code,Year,Rate\nErewhon,ERE,1995,4\nErewhon,ERE,1996,5\nUtopia,UTO,1995,6\nUtopia,UTO,1996,7",
        "year,Erewhon,Utopia\n1995,4,6\n1996,5,7",
    ],
)
def test_one_of_many_must_be_named(read, text):
    with pytest.raises(InputError, match=r"2 series.*data\.csv#Erewhon.*Utopia"):
        read(text)
    with pytest.raises(InputError, match="Did you mean Utopia"):
        read(text, words="#Utopa")
    assert_months(read(text, words="#utopia").unemployment, "1995-01", [0.06] * 12 + [0.07] * 12)


def test_a_workbook(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Read me", "File created 2025-12-15"])
    sheet = book.create_sheet("Monthly")
    for row in (["date", "r"], [datetime(1954, 7, 1), 1.2], [datetime(1954, 8, 1), 0.024]):
        sheet.append(row)
    sheet["B3"].number_format = "0.0%"
    book.save(file := tmp_path / "r.xlsx")
    assert_months(read_data({"policy_rate": file}).policy_rate, "1954-07", [0.001, 0.002])
    file.write_bytes(file.read_bytes().replace(b"workbook.xml", b"workbook.xxx"))
    with pytest.raises(InputError, match=r"no \.xlsx workbook"):
        read_data({"policy_rate": file})


@pytest.mark.parametrize(
    ("name", "text", "problem"),
    [
        ("unemployment", "d,u\n1/2/2020,4\n1/3/2020,5\n1/4/2020,6", "two ways.*#dmy"),
        ("unemployment", "d,u\n13/2/2020,4\n2/14/2020,5", "is no date"),
        ("unemployment", "d,u\n2020-01,4\n2020-O2,5\n2020-03,5", "among the dates"),
        ("unemployment", "d,u\n2020-01,4\n2020-02,5x\n2020-03,5", "2020-02: '5x' is not a number"),
        ("unemployment", "d,u\n2020-01,4\n2020-01,5\n2020-03,5", "two values"),
        ("unemployment", "d,u\n2020-01,6500\n2020-02,6600", "count of people"),
        ("unemployment", "d,u\n2020-01,0.4\n2020-02,0.5", "#percent or #share"),
        ("unemployment", "d,FEDFUNDS\n2020-01,4\n2020-02,5", "holds policy_rate"),
        ("policy_rate", "d,r\n2020-01,525\n2020-02,500", "basis points"),
        ("policy_rate", "d,r\n2020-01,0.05\n2020-02,0.04", "could be 0.05% or 5%"),
        ("price_level", "d,p\n2020-01,2.5\n2020-02,2.1\n2020-03,2.4", "looks like a rate"),
        ("price_level", "name,p\nJo,1\nAl,2", "no column or row of dates"),
        ("prices", "", "Unknown kind of data"),
    ],
)
def test_refusals(read, name, text, problem):
    with pytest.raises(InputError, match=problem):
        read(text, name)


def test_a_word_settles_what_the_file_cannot(read):
    text = "d,r\n1/2/2020,0.06\n1/3/2020,0.12"
    assert_months(read(text, "policy_rate", "#dmy#share").policy_rate, "2020-02", [0.005, 0.01])
    assert_months(read(text, "policy_rate", "#mdy#percent").policy_rate, "2020-01", [0.09 / 1200])


def test_a_history_of_rates_drives_a_run(read, cli):
    data = read("DATE,FEDFUNDS\n2020-01-01,6\n2020-02-01,-1.2\n2020-04-01,12", "policy_rate")
    series = Mark0Model(n_firms=5, policy=0.5, timeline=rate_timeline(data, 10)).run(14)
    rates = [0.005, -0.001, -0.001, 0.01]
    assert_months(by_date(series, 11, "2020-01").policy_rate, "2020-01", rates)

    small = ("--set", "n_firms=5", "--settle", 10)
    status, printed = cli("run", "--rates", "data.csv", *small, "--out", "a")
    assert status == 0 and "per cent a year, divided by 1,200; 1 missing" in printed
    table = pd.read_csv("a/series.csv").dropna()
    assert table.policy_rate.tolist() == rates and table.month.iloc[0] == "2020-01"
    assert cli("run", "a/run.json", "--out", "b")[0] == 0
    assert Path("a/series.csv").read_bytes() == Path("b/series.csv").read_bytes()
    assert "use --rates" in cli("run", "--timeline", "data.csv")[1]
    assert "no effect" in cli("run", "--rates", "data.csv", "--set", "policy=1")[1]
    assert "need some data" in cli("run", "--from", "2020")[1]


def test_a_last_year_is_whole_and_a_quarter_may_be_named_by_its_last_month(tmp_path):
    rows = [f"{y}-{m:02},{y - 1995 + m / 10}" for y in (2000, 2001) for m in (3, 6, 9, 12)]
    (tmp_path / "u.csv").write_text("\n".join(["date,UNRATE", *rows]), encoding="utf-8")
    data = read_data({"unemployment": tmp_path / "u.csv"}, "2000", "2000")
    expected = [u for u in (0.053, 0.056, 0.059, 0.062) for _ in range(3)]
    assert data.unemployment.tolist() == pytest.approx(expected)
