"""Finding the dates and the labelled series of a table. All the numbers here are made up."""

import re
import shlex

import openpyxl
import pandas as pd
import pytest

from mark0_mesa import InputError, read_data
from mark0_mesa.data.dates import stamp


def jobless(source):
    """In per cent, by the month's name."""
    values = read_data({"unemployment": source}).unemployment.dropna()
    return {str(month): round(100 * value, 9) for month, value in values.items()}


WINTER = {"2001-11": 4.1, "2001-12": 4.2, "2002-01": 4.3, "2002-02": 4.4}


@pytest.mark.parametrize(
    "text",
    [
        "Quote;;\n;;%\n2001;November;4,1\n2001;Dezember;4,2\n2002;Januar;4,3\n2002;Februar;4,4",
        "year,month,u\n2001,11,4.1\n2001,12,4.2\n2002,1,4.3\n2002,2,4.4",
        "año,mes,u\n2001,nov,4.1\n,dic,4.2\n2002,ene,4.3\n,feb,4.4",
        "año,mes,u\n2002,feb,4.4\n,ene,4.3\n2001,dic,4.2\n,nov,4.1",
        "periodo,u\n2001,\nnovembre,4.1\ndicembre,4.2\n2002,\ngennaio,4.3\nfebbraio,4.4",
        ",2001,,2002,\n,nov.,déc.,janv.,févr.\nTaux,4.1,4.2,4.3,4.4",
        "Month,2001,2002\nJan,,4.3\nFeb,,4.4\nNov,4.1,\nDec,4.2,",
        "Id:,X1\nYear,Jan,Feb,Nov,Dec,Annual\n2001.0,,,4.1,4.2,9\n2002.0,4.3,4.4(P),,,9\n2003,,,,,",
        "Title,Rate\nRelease,01-03-2002\n2001,9\n2001 Q4,9\n2001 NOV,4.1\n"
        "2001 DEC,4.2\n2002 JAN,4.3\n2002 FEB,4.4",
        "a,b\\TIME\t2001-11 \t2001-12 \t2002-01 \t2002-02 \t2002-03\nM,X\t4.1 b\t4.2 \t"
        "4.3 ep\t4.4 p\t: c",
        "published,date,u\n2001-12-05,2001-11,4.1\n2002-01-05,2001-12,4.2\n"
        "2002-02-05,2002-01,4.3\n2002-03-05,2002-02,4.4",
        "stamp,when,u\n1/3/02,2001M11,4.1\n1/3/02,2001M12,4.2\n"
        "1/3/02,2002M01,4.3\n1/3/02,2002M02,4.4",
        "DATE,PERIOD,u\n2001-11-30,2001Nov,4.1\n2001-12-31,2001Dec,4.2\n"
        "2002-01-31,2002Jan,4.3\n2002-02-28,2002Feb,4.4",
    ],
)
def test_layouts(file, text):
    assert jobless(file(text)) == WINTER


@pytest.mark.parametrize(
    ("cell", "period"),
    [
        *((cell, (2001, 3, 1)) for cell in ("März 2001", "marzo de 2001", "2001 mrt", "2001年3月")),
        *(
            (cell, (2001, 4, 3))
            for cell in ("2001-T2", "2. Quartal 2001", "2e trimestre 2001", "2001K2")
        ),
        ("2001-S2", (2001, 7, 6)),
        ("3. März 2001", (2001, 3, 0)),
        ("2001 (p)", (2001, 1, 12)),
        *((cell, None) for cell in ("jui 2001", "2001.5", "2001=100", "Marketing 2001", "2001 IT")),
    ],
)
def test_dates(cell, period):
    found = stamp(cell)
    assert (found and (found.year, found.month, found.months)) == period


def hints(source):
    """All that an error suggests, each as a shell would pass it on."""
    with pytest.raises(InputError) as refusal:
        jobless(source)
    first, others = re.search(r"as in [^#]*(#.*)\. Others: (.*)\.", str(refusal.value)).groups()
    found = [hint for hint in (first, *others.split(", ")) if hint.startswith("#")]
    return [source + shlex.split(hint)[0] for hint in found]


@pytest.mark.parametrize(
    "names",
    [
        ["Rate (all ages), s.a. " + "and so on " * 9, "Rate #2 / women's"],
        ["same", "same"],
        ["<25", ">25"],
        ["percent", "share"],
        ["", "other"],
    ],
)
def test_every_hint_works(file, names):
    source = file(";".join(["date", *names]), "2001-01;5.5;6.5", "2001-02;5.5;6.5")
    assert sorted(jobless(hint)["2001-01"] for hint in hints(source)) == [5.5, 6.5]


def test_labels_in_rows_and_in_several_headers(file):
    groups = ["All,All,5", "All,Men,6", "Young,All,7", "Young,Men,8"]
    source = file("TIME,AGE,SEX,Value", *(f"2001-0{k},{each}" for k in (1, 2) for each in groups))
    assert [jobless(hint)["2001-01"] for hint in hints(source)] == [5, 6, 7, 8]
    assert jobless(f"{source}#All#All")["2001-01"] == 5
    source = file(",North,,South,", "date,Men,Women,Men,Women", "2001,3,4,5,6", "2002,3,4,5,6")
    assert jobless(f"{source}#south#women")["2001-01"] == 6
    source = file("unit,geo\\time\t2001\t2002", "PC,AA\t5\t5", "PC,BB\t6\t6")
    assert jobless(f"{source}#BB") == jobless(f"{source}#PC,BB") != jobless(f"{source}#AA")


def test_two_columns_of_dates_are_both_named(file):
    source = file("sent,about,u", "2001-02-05,2001-01-01,4", "2001-03-05,2001-02-01,5")
    with pytest.raises(InputError, match="different dates under 'sent' and 'about'"):
        jobless(source)
    assert [min(jobless(hint)) for hint in hints(source)] == ["2001-02", "2001-01"]
    source = file("Release Date,Actual", "2001-02-05,4", "2001-03-05,5")
    with pytest.raises(InputError, match=r"would come late.*#Release_Date"):
        jobless(source)
    assert jobless(f"{source}#Release_Date")["2001-02"] == 4


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        (
            ["year,kk,u", *(f"{y},{m},5" for y in (2001, 2002) for m in range(1, 13))],
            "could be months",
        ),
        (["y,m,u", "2001,Nov,4", ",Dec,4", ",Jan,4", "2002,Feb,4", ",Jan,4"], "to which year"),
        (["d,u", "2001-01,25 bp", "2001-02,30 bp"], "basis points"),
        (["d,u", "2001-01,4", "2001-02-01,5", "2001-03,5"], "mixes periods"),
    ],
)
def test_what_is_unclear_is_refused(file, lines, problem):
    with pytest.raises(InputError, match=problem):
        jobless(file(*lines))


@pytest.mark.parametrize(
    ("value", "form"),
    [(0.25, '0.00"%"'), (0.25, r"0.00\%"), (0.0025, "0.00%"), (0.0025, '0.00%"a"')],
)
def test_a_workbooks_formats_and_sheets(tmp_path, value, form):
    book = openpyxl.Workbook()
    for row in (["date", "rate"], ["2001-01", 7], ["2001-O2", 7], ["2001-03", 7]):
        book.active.append(row)
    sheet = book.create_sheet("New")
    for row in (["date", "rate"], ["2001-01", value], ["2001-02", value]):
        sheet.append(row)
    sheet["B2"].number_format = sheet["B3"].number_format = form
    book.save(path := tmp_path / "data.xlsx")
    assert jobless(f"{path}#new") == {"2001-01": 0.25, "2001-02": 0.25}
    with pytest.raises(InputError, match="in row 3, '2001-O2' stands among the dates"):
        jobless(f"{path}#sheet")


def test_pandas_objects():
    series = pd.Series([*WINTER.values()], pd.period_range("2001-11", periods=4, freq="M"))
    stamped = series.to_timestamp().tz_localize("UTC")
    both = pd.DataFrame({("u", "AA"): series + 1, ("u", "BB"): series})
    for source in (
        series,
        stamped,
        stamped.rename("u").reset_index(),
        (both, "BB"),
        (both.T, "BB"),
    ):
        assert jobless(source) == WINTER
    fiscal = pd.Series([4.0, 5.0], pd.period_range("2002Q1", periods=2, freq="Q-MAR"))
    assert jobless(fiscal)["2001-04"] == 4
    with pytest.raises(InputError, match="the DataFrame holds 2 series"):
        jobless(both)


def test_the_command_lists_and_previews(file, cli):
    source = file("date,Long rate,Short", "2001-01,5,", "2001-02,6,1.5", "2001-03,7,2.5")
    status, printed = cli("data", source)
    assert status == 0 and re.search(
        r"#Long_rate.*2001-01 to 2001-03.*#Short.*2001-02 to", printed, re.S
    )
    assert re.search(r"2001-03\s+2.5", cli("data", f"{source}#short")[1])
    assert "1 more" in cli("data", source, "--most", 1)[1]
    assert "Did you mean Short" in cli("data", f"{source}#Shrot")[1]


YEARS = ["2001,4,5,6", "2002,4,5,6"]
BY_SEX = [f"2001-0{k},{each}" for k in (1, 2) for each in ("Men,4", "Women,5", ",9")]
BY_CODE = [f"{each},{y},{u}" for each, u in (("AGO", 4), ("MAR", 5)) for y in (2001, 2002)]


@pytest.mark.parametrize(
    ("lines", "word"),
    [
        (["Year,M1,M2,M3", *YEARS], "#M2"),
        (["Year,AGO,MAR,ZAF", *YEARS], "#MAR"),
        (["code,year,u", *BY_CODE], "#MAR"),
        (["date,sex,value", *BY_SEX], "#Women"),
        (["Year,Q1,Q2,Q3,Q4,Annual", "2001,4,4,6,6,5", "2002,4,4,6,6,5"], "#Annual"),
        (["Year,Jan,Feb,Mar,Apr,May", "2001,5,6,7,,"], ""),
        (["No,year,u", *(f"{k},{2000 + k},5" for k in range(1, 13))], "#u"),
        ([",year,u", *(f"{k},{2001 + k},5" for k in range(13))], ""),
        (["Czech Republic,u", "2001-01,5", "2001-02,6"], ""),
        (["Last updated; exchange rates,", ",u", "2001-01-31,5", "2001-02-28,6"], ""),
    ],
)
def test_labels_that_only_look_like_months_or_like_dates_of_release(file, lines, word):
    assert jobless(file(*lines) + word)["2001-01"] == 5


def test_signs_and_multipliers_are_not_dropped(file):
    with pytest.raises(InputError, match="has no '>25'"):
        jobless(file("date,<25,all", "2001,5,6", "2002,5,6") + "#>25")
    with pytest.raises(InputError):
        jobless(file("date,u", "2001,5.0 M", "2002,5.1 M"))


@pytest.mark.parametrize(
    "lines",
    [
        ["Year,Month,Day,Rate", "2001,3,1,6", "2001,4,16,12", "2001,7,1,12"],
        ["Date,,Rate", "2001,1 Jul.,12", "2001,16 Apr.,12", "2001,1 Mar.,6", "2000,1 Feb.,6"],
    ],
)
def test_a_day_that_stands_apart_from_its_year(file, lines):
    assert 1200 * read_data({"policy_rate": file(*lines)}).policy_rate["2001-04"] == pytest.approx(
        9
    )


def test_roman_months_and_a_footnote_on_a_gap(file):
    header = "Rok;I;II;III;IV;V;VI;VII;VIII;IX;X;XI;XII"
    found = jobless(file(header, "2001" + ";5,1" * 12, "2002;-(9)" + ";6,1" * 11))
    assert len(found) == 23 and found["2001-01"] == 5.1 and found["2002-12"] == 6.1


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        (["Year,Nov,Dec,Jan,Feb", "2001,4,4,4,4", "2002,5,5,5,5"], "begin with January"),
        (["Financial year,u", "2009-10,5", "2010-11,5"], "fiscal years"),
        (["date,Jobless (thousands)", "2001,8.5", "2002,8.7"], "wrong unit"),
    ],
)
def test_fiscal_years_and_stated_units_are_refused(file, lines, problem):
    with pytest.raises(InputError, match=problem):
        jobless(file(*lines))
