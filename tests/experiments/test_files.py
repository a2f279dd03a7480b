"""Config files and timelines, as people really save them."""

import math
import re
from pathlib import Path

import pytest

from mark0_mesa import PARAMETERS, InputError, InputWarning, Timeline, read_timeline
from mark0_mesa._support.files import text
from mark0_mesa._support.numbers import as_number
from mark0_mesa.experiments.files.run_file import RunSettings, read_settings
from mark0_mesa.simulation.scenarios.typed_input import parse_changes

CSV = "step,natural_rate,debt_limit\n100,0.018,\n2000,,1.5\n3000,0.02,inf\n"
CHANGES = Timeline(
    {
        100: {"natural_rate": 0.018},
        2000: {"debt_limit": 1.5},
        3000: {"natural_rate": 0.02, "debt_limit": math.inf},
    }
)
TOML = """# Politique monétaire: x = 2%
preset = "no-policy"
steps = 4000
engine = "numpy"
[parameters]
natural_rate = 0.018
debt_limit = inf
[[timeline]]
step = 10
until = 22
smoothing = 0.5
"""
SETTINGS = RunSettings(
    {"natural_rate": 0.018, "debt_limit": math.inf},
    Timeline([{"step": 10, "until": 22, "smoothing": 0.5}]),
    "numpy",
    4000,
    preset="no-policy",
)


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(content, name="f.csv", encoding="utf-8"):
        Path(name).write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return name

    return save


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"],
)
def test_any_encoding_and_line_end(saved, encoding, line_end):
    titled = ("Taux d'intérêt\n" + CSV).replace("\n", line_end)
    assert read_timeline(saved(titled, encoding=encoding)) == CHANGES
    assert read_settings(saved(TOML.replace("\n", line_end), "f.toml", encoding)) == SETTINGS


@pytest.mark.parametrize(
    "content",
    [
        CSV.replace(",", ";").replace(".", ","),
        "sep=;\n" + CSV.replace(",", ";"),
        CSV.replace(",", "\t"),
        CSV.replace(",", "\t").replace(".", ","),
        CSV.upper().replace(",", " , "),
        CSV.replace("_", " ").replace("\n", ",,\n,,,,\n\n"),
        "Rates, step, by step\n2026,plan\n\n" + CSV + "# the end\n",
        CSV + CSV,
        "debt_limit,step,natural_rate\n∞,3e3,2%\n,100,1.8e-2\n1.5,2000.0\n,2500,\n",
        '"step","natural_rate","debt_limit"\n100,"1,8 %",""\n2000,,"1,5"\n3000,"2%",Inf',
        "step;natural_rate;debt_limit\n100;0,018;\n2.000;;1,500\n3\u00a0000;0,02;inf\n",
        'step,natural_rate,debt_limit\n100,0.018,\n"2,000",,1.500\n"3,000.0",0.02,inf\n',
    ],
)
def test_spreadsheet_habits(saved, content):
    assert read_timeline(saved(content)) == CHANGES


def test_an_until_column(saved):
    content = "step,until,smoothing\n10,22,0.5\n"
    assert read_timeline(saved(content)) == SETTINGS.timeline


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\nstep,theta\n1,2", "line 2: Unknown parameter 'theta'. Did you mean debt_limit"),
        ("step,n_firms\n1,2", "line 2: n_firms cannot change"),
        ("step,debt_limit,Debt_Limit\n1,2,2", "line 1: there are two debt_limit columns"),
        (CSV + "100,0.01,", "line 5: natural_rate is given two values at step 100: 0.01 and"),
        (
            CSV + "200,2,",
            "line 5: natural_rate must be a number in (-1, 1), not 2. Rates are per step",
        ),
        (CSV + "200,nan,", "line 5: natural_rate must be a number"),
        (CSV + "200,#REF!,", "line 5: natural_rate must be a number"),
        (CSV + ",0.01,", "line 5: this row has values but no step"),
        (CSV + "2.5,0.01,", "line 5: step must be a whole number"),
        (CSV + "Source: ours", "line 5: step must be a whole number"),
        (CSV + "200,0.01,2,7", "line 5: '7' is in a column with no name"),
        (CSV + "200,0,01", "line 5: '01' looks like the end of a number"),
        ("step;debt_limit\n1;1,500", "line 2: '1,500' is ambiguous"),
        (CSV + "#REF!,0.01,", "line 5: step must be a whole number"),
        ('step,debt_limit\n1,"1,250"', "line 2: '1,250' is ambiguous"),
        ("step;debt_limit\n1.000;2.5", "line 2: '1.000' is ambiguous"),
        ("50,0.01\n" + CSV, "line 1: these numbers have no header"),
        ("month,natural_rate\n1,0.01", "header"),
        ("step,natural_rate\n", "line 1: there are no values"),
        ("", "is empty"),
        (b"PK\x03\x04", "Save a spreadsheet as CSV"),
        (CSV.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_a_bad_timeline_names_the_file_the_line_and_the_cause(saved, content, message):
    with pytest.raises(InputError, match=r"^f\.csv.*" + re.escape(message)):
        read_timeline(saved(content), PARAMETERS)
    with pytest.raises(InputError, match=r"^f\.csv"):
        read_timeline(saved(content)).resolved(PARAMETERS)


def test_a_rate_that_lost_its_percent_sign_gets_one_warning(saved):
    with pytest.warns(InputWarning, match=r"line 2: natural_rate=0.5 is 50% a step") as said:
        read_timeline(saved("step,natural_rate\n1,0.5\n2,0.75\n"))
    assert len(said) == 1
    assert read_timeline(saved("step,natural_rate\n1,50%\n")).changes[0].value == 0.5


@pytest.mark.parametrize(
    "content",
    [
        TOML.upper(),
        TOML + "[[Timeline]]\nstep = 10\nuntil = 22\nsmoothing = 0.5",
        TOML.replace(" = ", "\u00a0=\t").replace("\n", "  \n  "),
        TOML.replace("0.018", "1.8%").replace("4000", "4e3").replace("0.5", "50 %"),
        TOML.replace("0.018", '" 1.8%"').replace("inf", '"inf"').replace('"numpy"', "' NumPy '"),
        "preset = 'no-policy'\nsteps = 4000\nengine = 'numpy'\nparameters.natural_rate = 18e-3\n"
        'parameters."debt_limit" = +inf\ntimeline = [{step = 10, until = 22, smoothing = 50%}]',
    ],
)
def test_config_habits(saved, content):
    assert read_settings(saved(content, "f.toml")) == SETTINGS


def test_a_config_finds_its_timeline_beside_itself(saved):
    Path("plan").mkdir()
    saved(CSV, "plan/Rates.csv")
    assert read_settings(saved('timeline = "Rates.csv"', "plan/f.toml")).timeline == CHANGES


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("steps", "stpes", "line 3: Unknown key 'stpes'. Did you mean steps?"),
        ("steps", "debt_limit", "line 3: debt_limit belongs under [parameters]"),
        ("[parameters]", "[params]", "line 5: Unknown key 'params'"),
        ("debt_limit", "Θ", "line 7: Unknown parameter 'θ'. Did you mean debt_limit"),
        ("debt_limit", "seed", "line 7: seed must come before the first [section]"),
        (
            "debt_limit",
            "Natural_Rate",
            "line 7: 'natural_rate' is given twice (also f.toml, line 6)",
        ),
        (
            "0.018",
            "2",
            "line 6: natural_rate must be a number in (-1, 1), not 2. Rates are per step",
        ),
        ("0.018", "true", "line 6: natural_rate must be a number"),
        ("0.018", "0,018", "line 6: 'natural_rate = 0,018' is not valid TOML"),
        ('"numpy"', "numpy", "Put words in quotes"),
        ('"numpy"', '"gpu"', "line 4: Unknown engine"),
        ("22", "5", "line 11: until must be"),
        ("step = 10\n", "", "line 9: a change needs a step"),
        ("[[timeline]]", "[timeline]", "line 8: timeline must be a list of tables"),
        ("4000", "[" * 5000, "nested too deeply"),
        (TOML, '{"format": "mark0-run", "version": 3, "novelty": 1}', "format version 3"),
        (TOML, '{"format": "other"}', "Unknown format"),
        (TOML, '{\n"steps": 5,\n"seed', "line 3: not valid JSON"),
    ],
)
def test_a_bad_config_names_the_file_the_line_and_the_cause(saved, old, new, message):
    with pytest.raises(InputError, match=r"^f\.toml.*" + re.escape(message)):
        read_settings(saved(TOML.replace(old, new), "f.toml"))


def test_size_limits(saved):
    with Path("huge").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    for read in (read_timeline, read_settings):
        with pytest.raises(InputError, match="limit of 64 MB"):
            read("huge")
    with pytest.raises(InputError, match="limit of 1,100,000 lines"):
        read_timeline(saved(CSV + "\n" * 1_100_000))
    with pytest.raises(InputError, match="limit of 5 MB"):
        read_settings(saved(TOML + "#" * 5_000_000, "f.toml"))


def test_typed_values():
    typed = ["2%", " 2e-2", ".02", "1.8 %", "−0.5%", "-INF", "6_000", "2**3"]
    assert list(map(as_number, typed)) == [0.02, 0.02, 0.02, 0.018, -0.005, -math.inf, 6000, "2**3"]
    for span in ("10-22", "1e1..22", " 10 - 22 "):
        assert Timeline(parse_changes(f"{span}:Smoothing=50%")) == SETTINGS.timeline
