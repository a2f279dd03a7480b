"""A column of words must not hide a change, or a unit."""

import pytest

from mark0_mesa import InputError, read_timeline


def read(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return [(c.step, c.value) for c in read_timeline(tmp_path / "t.csv").changes]


def test_a_remark_may_start_like_a_comment(tmp_path):
    text = "note,step,natural_rate\n#1 cut,5,1%\n# a comment, of sorts\nhike,10,3%\n"
    assert read(tmp_path, text) == [(5, 0.01), (10, 0.03)]
    assert read(tmp_path, "step,until,natural_rate\n#5,7,1%\n8,,2%\n") == [(8, 0.02)]
    assert read(tmp_path, "natural_rate,step\n#1%,5\n2%,8\n") == [(8, 0.02)]


@pytest.mark.parametrize(
    "text",
    [
        "step,natural_rate,unit\n5,6%,per annum",
        "step,natural_rate,note\n5,6%,per year",
        "step,natural_rate,basis\n5,6,% a year",
        "step,natural_rate (% per quarter)\n5,6",
    ],
)
def test_a_unit_that_is_not_read_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=r"natural_rate \(% a year\)"):
        read(tmp_path, text)
