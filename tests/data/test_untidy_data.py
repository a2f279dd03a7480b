"""Legends, remarks, changes of base and bad cells. All the numbers here are made up."""

import re

import numpy as np
import pandas as pd
import pytest

from mark0_mesa import InputError, InputWarning, read_data

MONTHS = [str(month) for month in pd.period_range("2001-01", periods=24, freq="M")]
QUARTERS = [str(quarter) for quarter in pd.period_range("2001Q1", periods=24, freq="Q")]


def rate(source, *window):
    """In per cent a year."""
    return read_data({"policy_rate": source}, *window).policy_rate * 1200


def refusal(name, source, *window):
    with pytest.raises(InputError) as raised:
        read_data({name: source}, *window)
    return str(raised.value)


RATES = [f"{month},3.5,2.5,1.5" for month in MONTHS]


@pytest.mark.parametrize(
    "above",
    [
        "code,name,about\nA,Loans,x\nB,Aim,y\nC,Savings,z\n\nDATA\nday,A,B,C",
        "C,Savings,z,%\nA,Loans,x,%\nB,Aim,y,%\nD,Gone,w,%\nday,a,b,c",
        "name,code,unit\nLoans,A,%\nAim,B,%\nSavings,C,%\nday,A,B,C\n,%,%,%",
        "A:,Loans\nB:,Aim\nC:,Savings\nday,A (%),B (%),C (%)",
        "A,Loans,In basis points,1990-01\nB,Aim,Per cent,1991-01\nC,Savings,%,1992-01\nday,A,B,C",
        "Name,Loans,Aim,Savings\n\nSource,us,us,us\nCode,A,B,C",
    ],
)
def test_a_legend_names_its_own_columns(file, above):
    source = file(above, *RATES)
    assert rate(f"{source}#Aim").iloc[0] == pytest.approx(2.5)
    assert rate(f"{source}#Savings").iloc[0] == pytest.approx(1.5)
    assert "has no 'Gone'" in refusal("policy_rate", f"{source}#Gone")


@pytest.mark.parametrize(
    "above",
    [
        "Covers,Aim,Loans,Savings,Bonds",
        "Breaks,2001-03-01,x\n,2001-06-01,Aim",
        "No,Label,Unit,Since\n2,Aim,%,long",
        "Covers,Aim,A,B",
    ],
)
def test_metadata_names_no_column(file, above):
    assert "has no 'Aim'" in refusal("policy_rate", file(above, "day,A,B,C", *RATES) + "#Aim")


@pytest.mark.parametrize(
    ("heading", "remark"),
    [
        ("about", "25 bp under the lending rate"),
        ("about", "The spread was once a few basis points wider."),
        ("Comment", "follows the CPI"),
        ("METHOD", "moves by basis points"),
    ],
)
def test_a_remark_is_neither_the_unit_nor_the_kind(file, heading, remark):
    beside = file(f"{heading},date,r", *(f"{remark},{month},1.5" for month in MONTHS))
    assert rate(beside).iloc[0] == pytest.approx(1.5)
    above = file(f"{heading},{remark}", "date,r", *(f"{month},1.5" for month in MONTHS))
    assert rate(above).iloc[0] == pytest.approx(1.5)


def test_a_remark_counts_only_where_it_states_the_unit(file):
    shares = file("Note,95% of homes reply", "date,u", "2001-01,0.05", "2001-02,0.06")
    assert read_data({"unemployment": shares}).unemployment.tolist() == [0.05, 0.06]
    stated = file("Note,All of these are in basis points.", "date,r", "2001-01,25", "2001-02,10")
    assert "wrong unit" in refusal("policy_rate", stated)


def rebased(dates, factor, bases=("", "")):
    """Prices that rise by 0.4% or 0.6% in each period. The thirteenth has a new base."""
    true = 150 * np.cumprod(np.resize([1.004, 1.006], len(dates)))
    rows = [
        f"{date},{bases[k >= 12]},{price * factor ** (k >= 12)}"
        for k, (date, price) in enumerate(zip(dates, true, strict=True))
    ]
    return rows, np.log(true / true[0])


@pytest.mark.parametrize(
    ("dates", "length", "month"), [(MONTHS, 1, "2002-01"), (QUARTERS, 3, "2004-01")]
)
@pytest.mark.parametrize("factor", [0.001, 0.6, 0.96, 1.2])
def test_a_jump_is_named_and_can_be_spliced(file, dates, length, month, factor):
    rows, true = rebased(dates, factor)
    source = file("date,,p", *rows)
    with pytest.warns(InputWarning, match=f"in {month}, .*add #splice"):
        kept = read_data({"price_level": source})
    assert kept.log_price_level.iloc[-1] == pytest.approx(true[-1] + np.log(factor))
    with pytest.warns(InputWarning, match=f"in {month}, where its base changes"):
        data = read_data({"price_level": f"{source}#splice"})
    assert data.log_price_level.iloc[::length].tolist() == pytest.approx(true, abs=0.0021)
    assert data.inflation[month:].isna().tolist() == [True] * length + [False] * 11 * length
    read_data({"price_level": source}, None, pd.Period(month) - 1)  # a warning would be an error
    read_data({"price_level": source}, pd.Period(month) + length)


@pytest.mark.parametrize(
    ("heading", "bases"), [("BASE_PER", ("1990", "2000")), ("unit", ("1990=100", "2000 = 100"))]
)
@pytest.mark.parametrize("factor", [0.5, 0.98, 1.03])
def test_a_stated_change_of_base_is_spliced(file, heading, bases, factor):
    rows, true = rebased(MONTHS, factor, bases)
    with pytest.warns(InputWarning, match="2002-01, where its base changes"):
        data = read_data({"price_level": file(f"date,{heading},p", *rows[::-1]) + "#p"})
    assert data.log_price_level.tolist() == pytest.approx(true, abs=0.0021)


def test_an_index_before_its_dates_and_a_base_above_a_row_of_units(file):
    rows, true = rebased(MONTHS, 0.5, ("1990", "2000"))
    source = file("index,base,date", "points,code,", *(",".join(x.split(",")[::-1]) for x in rows))
    with pytest.warns(InputWarning, match="2002-01, where its base changes"):
        data = read_data({"price_level": f"{source}#index"})
    assert data.log_price_level.tolist() == pytest.approx(true, abs=0.0021)


def test_an_index_that_is_already_linked_is_kept(file):
    rows, true = rebased(MONTHS, 1, ("1990", "2000"))
    with pytest.warns(InputWarning, match="2002-01, which may be"):
        data = read_data({"price_level": file("date,base year,p", *rows) + "#p"})
    assert data.log_price_level.tolist() == pytest.approx(true)


def test_hyperinflation_is_no_change_of_base(file):
    rises = [0.02, 0.03, 0.05, 0.1, 0.2, 0.4, 0.3, 0.6, 1.1, 2.0, 0.8, 0.1, 0.05, 0.04]
    prices = np.cumprod([1, *np.add(rises, 1)])
    source = file("date,p", *map("{},{}".format, MONTHS, prices))
    assert read_data({"price_level": source}).inflation.tolist()[1:] == pytest.approx(rises)
    assert "leave out #splice" in refusal("price_level", f"{source}#splice")
    assert "does not apply" in refusal("policy_rate", f"{source}#splice")


@pytest.mark.parametrize("prices", [[180, 181, 104, 105], [100, 190, 230, 150, 260, 310, 620]])
def test_a_jump_in_a_short_or_a_wild_series(file, prices):
    with pytest.warns(InputWarning, match=r"moves by -\S+ in 2001-0[34], which"):
        read_data({"price_level": file("date,p", *map("{},{}".format, MONTHS, prices))})


@pytest.mark.parametrize(
    ("name", "row", "problem", "until", "since"),
    [
        ("unemployment", "2001-07,5 to 6", "2001-07: '5 to 6' is not", "2001-06", "2001-08"),
        ("unemployment", "2001-07,-999", "2001-07: -999 is out of range", "2001-06", "2001-08"),
        ("unemployment", "2001-07,5\n2001-07,6", "2001-07: .*two values", "2001-06", "2001-08"),
        ("unemployment", " ,5.5", "row 9, a blank.*2001-06 and 2001-08", "2001-05", "2001-09"),
        ("unemployment", "2001-O7,5.5", "row 9, '2001-O7'", "2001-05", "2001-09"),
        ("unemployment", "2001-07-32,5.5", "row 9, '2001-07-32'", "2001-05", "2001-09"),
        ("price_level", "2001-07,0", "2001-07: 0 is out of range", "2001-06", "2001-09"),
    ],
)
def test_a_bad_cell_refuses_only_the_months_that_need_it(file, name, row, problem, until, since):
    source = file("", "date,x", *(row if m == "2001-07" else f"{m},5.5" for m in MONTHS))
    for window in ((), (None, pd.Period(until) + 1), (pd.Period(since) - 1,)):
        message = refusal(name, source, *window)
        assert re.search(f"{problem}.* up to {until} or from {since} on", message)
    right = {"unemployment": 0.055, "log_price_level": 0, "inflation": 0}
    for window in (("2001-02", until), (since,)):
        for column, values in read_data({name: source}, *window).items():
            assert (values == right[column]).all()


def test_a_bad_cell_spoils_its_quarter_or_lasts_until_the_next_change(file, cli):
    source = file("date,r", "2001Q1,4", "2001Q2,?", "2001Q3,5", "2001Q4,6")
    assert "up to 2001-03 or from 2001-07 on" in refusal("policy_rate", source, "2001-06")
    source = file(
        "Date changed,r", "1999-03-09,4", "2000-02-11,5-6", "2001-06-16,7", "2002-01-05,8"
    )
    assert "up to 2000-01 or from 2001-07 on" in refusal("policy_rate", source, "2001-06")
    assert rate(source, "2001-07", "2001-12").tolist() == pytest.approx([7] * 6)
    assert "2000-02-11: '5-6' is not a number" in cli("data", source)[1]


def test_a_row_with_no_date_does_not_spoil_a_series_that_it_lacks(file):
    source = file("date,old,new", "2001-01,4,", ",4,", "2001-03,4,2.5", "2001-04,4,2.5")
    assert rate(f"{source}#new").tolist() == pytest.approx([2.5, 2.5])


@pytest.mark.parametrize(
    ("name", "heading", "cell"),
    [
        ("price_level", "No", lambda k: k + 1),
        ("price_level", "base year", lambda k: 1990),
        ("price_level", "weight", lambda k: 1000),
        ("unemployment", "", lambda k: 24 - k),
        ("policy_rate", "Change in the rate", lambda k: 0.5),
    ],
)
def test_the_first_word_suggested_is_the_likely_series(file, name, heading, cell):
    source = file(f"date,{heading},x", *(f"{m},{cell(k)},5.5" for k, m in enumerate(MONTHS)))
    assert f"as in {source}#x." in refusal(name, source)


def test_a_second_table_with_other_headers_is_not_joined_to_the_first(tmp_path):
    path, first = tmp_path / "two.csv", "month,men,women\n2001-01,4,5\n2001-02,4,5\n\n"
    path.write_text(first + "month,men,women\n2001-03,6,7\n2001-04,6,7\n")
    read = read_data({"unemployment": f"{path}#women"}).unemployment
    assert read.tolist() == pytest.approx([0.05, 0.05, 0.07, 0.07])
    path.write_text(first + "month,women,men\n2001-03,7,6\n2001-04,7,6\n")
    with pytest.raises(InputError, match="after 2001-02, a second table begins"):
        read_data({"unemployment": f"{path}#women"})


def jobless(source, *window):
    """In per cent."""
    return read_data({"unemployment": source}, *window).unemployment * 100


@pytest.mark.parametrize(
    ("above", "words", "value"),
    [
        ("Unit,%,%,", "#A", 0.2),
        ("Unit,%,,", "#A", 0.2),
        ("in,%,%,", "#B", 0.3),
        ("Unit,%,%,%,%", "#C", 0.1),
        ("Country,France,,Spain,\nUnit,%,%,%", "#Spain#C", 0.1),
    ],
)
def test_a_header_whose_last_cell_is_blank_is_kept(file, above, words, value):
    source = file(above, "date,A,B,C", *(f"{month},0.2,0.3,0.1" for month in MONTHS))
    assert jobless(source + words).iloc[0] == pytest.approx(value)


def test_merged_cells_and_a_wrong_unit_in_a_short_header(file):
    rows = [f"{month},5,6,7,8" for month in MONTHS]
    source = file("Country,France,,Spain,", "date,men,women,men ES,women ES", *rows)
    assert jobless(f"{source}#France#men").iloc[0] == pytest.approx(5)
    source = file("Unit,Thousands,%,", "date,A,B,C,D", *rows)
    assert "wrong unit" in refusal("unemployment", f"{source}#A")


def named_in_each_way(file, name, value):
    yield file(f"date,{name}", *(f"{month},{value}" for month in MONTHS))
    yield file(f"Title,{name}", "Code,X1", *(f"{month},{value}" for month in MONTHS))
    yield file("Indicator,date,x", *(f"{name},{month},{value}" for month in MONTHS))


@pytest.mark.parametrize(
    ("kind", "name", "problem"),
    [
        ("policy_rate", "DGS10 basis points", "wrong unit"),
        ("policy_rate", "Rate 2001-2002 bps", "wrong unit"),
        ("price_level", "Annual rate of change of consumer prices.", "looks like a rate"),
        ("policy_rate", "Unemployment rate of all persons aged over fifteen.", "unemployment"),
    ],
)
def test_a_name_is_no_remark(file, kind, name, problem):
    for source in named_in_each_way(file, name, 27):
        assert problem in refusal(kind, source)


def test_a_unit_after_a_number_in_a_name(file):
    for source in named_in_each_way(file, "Unemployment rate 15-74 %", 0.2):
        assert jobless(source).iloc[0] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Monetary base", lambda k: 1990 + k),
        ("base", lambda k: 3000.5 + k),
        ("Reference year", lambda k: MONTHS[k][:4]),
    ],
)
def test_a_column_that_only_looks_like_base_years(file, heading, cell):
    rows, true = rebased(MONTHS, 1.02)
    source = file(f"date,,p,{heading}", *(f"{row},{cell(k)}" for k, row in enumerate(rows)))
    level = read_data({"price_level": f"{source}#p"}).log_price_level
    assert level.iloc[-1] == pytest.approx(true[-1] + np.log(1.02))


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize(
    "way", ["from then on", "atop each block", "at its start", "reference year", "row", "cell"]
)
def test_each_way_to_state_a_base(file, way, step):
    bases = {"from then on": ("", "2000=100"), "reference year": ("1990", "2000")}
    rows, true = rebased(MONTHS, 0.985, bases.get(way, ("", "")))
    old, new = rows[:12][::step], rows[12:][::step]
    for block, base in ((old, "1990=100"), (new, "2000=100")):
        if way in ("atop each block", "at its start"):
            k = -1 if way == "at its start" and step < 0 else 0
            block[k] = block[k].replace(",,", f",{base},")
        elif way in ("row", "cell"):
            block.insert(0, f"{base},," if way == "row" else f",,{base}")
    source = file("date,Reference year,p", *(old + new if step > 0 else new + old))
    with pytest.warns(InputWarning, match=r"by \S+ in 2002-01, where its base changes") as caught:
        data = read_data({"price_level": f"{source}#p"})
    assert len(caught) == 1
    assert data.log_price_level.tolist() == pytest.approx(true, abs=0.0021)


@pytest.mark.parametrize("text", ["1.25-1.50", "5 to 6", "5.1% p.a.", "suspended"])
@pytest.mark.parametrize("other", ["No", "Increase"])
def test_a_column_of_mostly_text_is_not_replaced_by_another(file, text, other):
    rows = [f"{k + 1},{month},{2.5 if k < 4 else text}" for k, month in enumerate(MONTHS)]
    source = file(f"{other},date,level", *rows)
    assert f"as in {source}#level." in refusal("policy_rate", source)
    assert f"2001-05: '{text}' is not a number" in refusal("policy_rate", f"{source}#level")
    assert rate(f"{source}#level", None, "2001-04").tolist() == pytest.approx([2.5] * 4)


@pytest.mark.parametrize("missing", ["", ".."])
def test_an_empty_series_says_so(file, missing):
    pairs = [(geo, month) for geo in ("North", "South") for month in MONTHS]
    rows = [f"{k},{g},{m},{5.5 if g == 'South' else missing}" for k, (g, m) in enumerate(pairs)]
    source = file("No,geo,date,rate", *rows)
    assert "#North has no values" in refusal("unemployment", f"{source}#North")
    assert jobless(f"{source}#South#rate").iloc[0] == pytest.approx(5.5)
    source = file("date,South,North", *(f"{month},5.5,{missing}" for month in MONTHS))
    assert "#North has no values" in refusal("unemployment", f"{source}#North")
    source = file("No,date,rate", *(f"{k},{month},{missing}" for k, month in enumerate(MONTHS)))
    assert "has no values" in refusal("unemployment", source)
    assert jobless(f"{source}#No").iloc[3] == pytest.approx(3)


def test_values_may_rise_by_one_and_ages_are_labels(file):
    source = file("date,age,u,", *(f"{month},15-24,{k + 3}," for k, month in enumerate(MONTHS)))
    assert jobless(source).iloc[-1] == jobless(f"{source}#15-24").iloc[-1] == pytest.approx(26)


CHANGES = ["2001-01-10,1", "2001-03-22,2", "2001-09-27,3", "2002-02-11,4", "2002-08-05,5"]


@pytest.mark.parametrize("missing", ["", "NA", "."])
def test_a_missing_rate_in_a_list_of_changes_stays_missing(file, missing):
    rows = [f"{row},0.25" for row in CHANGES]
    rows[2] = f"2001-09-27,{missing},0.25"
    read = rate(file("date,level,change", *rows) + "#level")
    assert read["2001-08":"2002-03"].tolist() == pytest.approx([2, *[np.nan] * 6, 4], nan_ok=True)


def test_a_row_may_change_only_another_rate(file):
    rows = [f"{row}," for row in CHANGES]
    rows[2] = "2001-09-27,,7"
    read = rate(file("date,target,deposit", *rows) + "#target")
    assert read["2001-08":"2002-01"].tolist() == pytest.approx([2] * 6)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("year", ["1991", "2011"])
def test_a_date_out_of_order_in_a_list_of_changes(file, year, step):
    rows = [row.replace("2001-09", f"{year}-09") for row in CHANGES][::step]
    message = refusal("policy_rate", file("date,r", *rows), "2001-10", "2001-12")
    assert f"{year}-09-27" in message and "out of order" in message


def test_a_list_of_changes_in_no_order_is_sorted(file):
    source = file("date,r", *(CHANGES[k] for k in (2, 0, 4, 1, 3)))
    assert rate(source)["2001-10"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("date,CPI (2015=100)", "date,CPI (2020=100)"),
        ("date,all", "month,food"),
        (",all", ",food"),
        ("date,all\n,index", "date,food\n,index"),
        ("All items\ndate,p", "Food\ndate,p"),
    ],
)
def test_each_kind_of_second_table(file, first, second):
    rows = [f"{month},100.5" for month in MONTHS]
    source = file(first, *rows[:12], "", second, *rows[12:])
    assert "after 2001-12, a second table" in refusal("price_level", source)
    for between in (first, "Note,new weights", ",Break in series", "Provisional"):
        source = file(first, *rows[:12], between, *rows[12:])
        assert read_data({"price_level": source}).log_price_level.tolist() == [0] * 24


@pytest.mark.parametrize(("place", "row"), [(0, "row 2, a blank"), (23, "row 25, a blank")])
def test_a_blank_date_at_either_end(file, place, row):
    source = file("date,u", *(f"{m * (k != place)},5.5" for k, m in enumerate(MONTHS)))
    assert row in refusal("unemployment", source)
    assert jobless(source, "2001-03", "2002-10").tolist() == pytest.approx([5.5] * 20)


@pytest.mark.parametrize("above", ["date,A,B\n,1,2", ",A,B\n,5,10", "date,A,B\n,2015,2020"])
def test_headers_and_footers_of_numbers_are_no_rows(file, above):
    source = file(above, *(f"{month},5.5,6.5" for month in MONTHS), "", ",132,156")
    assert jobless(f"{source}#B").tolist() == pytest.approx([6.5] * 24)


@pytest.mark.parametrize(("place", "typo"), [(0, "Jna"), (8, "Spt"), (8, ""), (23, "Dce")])
def test_a_mistyped_month_is_not_taken_for_the_year(file, place, typo):
    names = [typo if k == place else pd.Period(m).strftime("%b") for k, m in enumerate(MONTHS)]
    source = file("Year,Month,u", *(f"{m[:4]},{x},5.5" for m, x in zip(MONTHS, names, strict=True)))
    assert f"in row {place + 2}," in refusal("unemployment", source)


def test_a_blank_first_date_with_no_header_and_a_month_of_ranges(file):
    assert "row 1, a blank" in refusal("unemployment", file(",4.5", *(f"{m},5.5" for m in MONTHS)))
    source = file("Year,Jan,Feb,Mar,Apr", "2001,5,5-6,6,6", "2002,5,5-6,6,6")
    assert "'5-6' is not a number" in refusal("policy_rate", source)


def test_a_total_under_the_last_date_is_no_row(file):
    source = file("geo,date,u", *(f"North,{month},5.5" for month in MONTHS), "Total,,132")
    assert jobless(source).tolist() == pytest.approx([5.5] * 24)


VALUES = [5 + k % 7 / 10 for k in range(24)]
ROWS = [f"{month},{value}" for month, value in zip(MONTHS, VALUES, strict=True)]


@pytest.mark.parametrize(("numbers", "second"), [(5, 5.2), (0, 7.1)])
def test_a_place_counts_every_series_with_a_number(file, numbers, second):
    rows = [f"{month},A,{3.3 if k < numbers else 'c'}" for k, month in enumerate(MONTHS)]
    rows += [f"{month},{cells}" for cells in ("B,5.2", "C,7.1") for month in MONTHS]
    assert jobless(file("date,geo,u", *rows) + "#series_2").tolist() == pytest.approx([second] * 24)


@pytest.mark.parametrize("cell", ["NA", "None", "-", "..", "x", "4.9-5.6", "±0.2", "0.5Y"])
def test_the_only_series_with_numbers_needs_no_word(file, cell):
    rows = [f"{row},{cell}" for row in ROWS]
    assert jobless(file("date,u,other", *rows)).tolist() == pytest.approx(VALUES)
    for header in ("date,Increase,level", "date,Move,level", "date,weight,Policy rate"):
        assert "holds 2 series" in refusal("policy_rate", file(header, *rows))
    counted = (f"{month},{k},{cell}" for k, month in enumerate(MONTHS))
    assert re.search("2 series|no values", refusal("policy_rate", file("date,No,r", *counted)))


@pytest.mark.parametrize("footer", [",Average,5.3", "2002,Durchschnitt,5.3"])
def test_a_mean_under_the_months(file, footer):
    rows = [f"{row[:4]},{pd.Period(row[:7]).strftime('%b')},{row[8:]}" for row in ROWS[:18]]
    assert jobless(file("Year,Month,u", *rows, footer)).tolist() == pytest.approx(VALUES[:18])


@pytest.mark.parametrize("label", ["Total", "All regions"])
def test_a_total_above_the_first_date(file, label):
    source = file("geo,date,u", f"{label},,5.3", *(f"North,{row}" for row in ROWS))
    assert jobless(source).tolist() == pytest.approx(VALUES)


@pytest.mark.parametrize(
    "second", [",100.0,15.5", "2020 weights,1000,155", ",0.25,10", "2001-2002 average,5.3,5.3"]
)
def test_a_second_header_of_weights_or_maturities(file, second):
    source = file("date,A,B", second, *(f"{row},{row[8:]}" for row in ROWS))
    assert jobless(f"{source}#A").tolist() == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("first", "second"),
    [("Jobless", "Jobless (continued)"), ("Jobless", "Page 2"), ("Year 2001", "Year 2002")],
)
def test_a_table_goes_on_over_the_page(file, first, second):
    source = file(first, "date,u", *ROWS[:12], second, "date,u", *ROWS[12:])
    assert jobless(source).tolist() == pytest.approx(VALUES)


@pytest.mark.parametrize("step", [1, -1])
def test_years_and_days_may_run_in_opposite_ways(file, step):
    read = rate(file("date,r", *(CHANGES[3:] + CHANGES[:3])[::step]))
    assert read[["2001-02", "2001-04", "2002-01", "2002-03"]].tolist() == pytest.approx(
        [1, 2, 3, 4]
    )


@pytest.mark.parametrize("title", ["Rates", "Title,Rates"])
@pytest.mark.parametrize("corner", ["2024-05", "2000-06"])
def test_a_header_with_a_date_in_its_corner(file, title, corner):
    source = file(title, f"{corner},Rate in basis points", "2000-12,NA", *ROWS)
    assert "wrong unit" in refusal("policy_rate", source, "2001-01", "2002-12")
    assert rate(file(title, "2024-05,r", *ROWS)).tolist() == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("CPI,PPI,PPI base year", "{0},{0},{1}"),
        ("CPI,base,PPI,base", "{0},1990,{0},{1}"),
        ("base,CPI,base,PPI", "1990,{0},{1},{0}"),
        ("CPI,PPI,Rise on year,PPI base year", "{0},{0},2,{1}"),
    ],
)
def test_a_base_year_is_only_for_its_own_series(file, header, row):
    rows, true = rebased(MONTHS, 1.02, ("1990", "2000"))
    cells = (line.split(",") for line in rows)
    source = file(f"date,{header}", *(f"{m},{row.format(p, base)}" for m, base, p in cells))
    level = read_data({"price_level": f"{source}#CPI"}).log_price_level
    assert level.iloc[-1] == pytest.approx(true[-1] + np.log(1.02))
    with pytest.warns(InputWarning, match="2002-01, where its base changes"):
        level = read_data({"price_level": f"{source}#PPI"}).log_price_level
    assert level.tolist() == pytest.approx(true, abs=0.0021)


@pytest.mark.parametrize("heading", ["change", "Increase", "rate_diff"])
def test_a_column_of_changes_is_no_other_rate(file, heading):
    rows = [f"{row},{'1' * (k > 0)}" for k, row in enumerate(CHANGES)]
    rows[2] = "2001-09-27,,1"
    read = rate(file(f"date,level,{heading}", *rows) + "#level")
    assert read["2001-08":"2002-03"].tolist() == pytest.approx([2, *[np.nan] * 6, 4], nan_ok=True)


@pytest.mark.parametrize(
    ("header", "row", "last"),
    [
        ("date,u,note", "{row},", ",5.2,provisional"),
        ("date,u,quality", "{row},A", ",5.2,P"),
        ("status,date,u", "A,{row}", "P,,5.2"),
        ("id,date,u", "r{k},{row}", "r23,,5.2"),
        ("date,u,released", "{row},{month}-28", ",5.2,2002-12-28"),
    ],
)
def test_a_last_row_with_no_date_and_a_remark_is_no_total(file, header, row, last):
    rows = (row.format(k=k, row=ROWS[k], month=MONTHS[k]) for k in range(23))
    assert "row 25, a blank" in refusal("unemployment", file(header, *rows, last))
