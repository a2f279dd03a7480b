"""What a class hands in is kept, limited, and stays text."""

import csv
import io
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from mark0_mesa import InputError, Mark0Error
from mark0_mesa.app.lecturer import answer, results_html
from mark0_mesa.challenges import gradebook
from mark0_mesa.challenges.gradebook import Gradebook
from mark0_mesa.challenges.play import Play
from tests.helpers import DATA

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("variants")]


def finished(rate, seed=1):
    return Play("cycle", seed, [rate] * 60)


@pytest.fixture
def book(tmp_path):
    return Gradebook(tmp_path / "results/class.json")


def test_results_and_the_secret_survive_a_restart_and_nothing_is_replaced(book):
    assert not book.path.parent.exists() and "Nobody" in results_html(book)
    good, bad = finished(6), finished(15)
    for name, play in (("Ann", bad), (" ann ", good), ("Ann", good), ("Bo", finished(6, seed=2))):
        book.hand_in(name, play)
    again = Gradebook(book.path)
    assert again.secret == book.secret
    assert [(r.name, r.seed, r.attempt) for r in again.results()] == [
        *(("ann", 1, 2), ("Ann", 1, 1), ("Bo", 2, 1))
    ]
    assert [r.score for r in again.results()[:2]] == [good.score, bad.score]
    assert results_html(again).count("<table>") == 2


def test_the_secret_can_be_kept_before_any_result(book):
    book.create()
    assert Gradebook(book.path).secret == book.secret


def test_servers_that_share_a_file_lose_no_result_and_keep_its_secret(book):
    servers, play = [Gradebook(book.path) for _ in range(4)], finished(6)
    book.hand_in("First", play)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda i: servers[i % 4].hand_in(f"Student {i}", play), range(40)))
    assert len(book.results()) == 41
    servers[0].create()
    assert servers[0].secret == Gradebook(book.path).secret == book.secret


def test_names_stay_text(book):
    names = ["=1+1", "<b>x</b>", "+49", "@a", "007", 'a";=1,2', "Zoë 李"]
    for name in names:
        book.hand_in(name, finished(6))
    assert "<b>" not in results_html(book) and "&lt;b&gt;x" in results_html(book)
    rows = list(csv.reader(io.StringIO(book.as_csv().decode("utf-8-sig"))))[1:]
    assert [row[0] for row in rows] == [f"'{name}" for name in names[:5]] + names[5:]


@pytest.mark.parametrize("name", ["", "  ", "x" * 41, "a\0b", "a\u202eb", "\ud800", None, ["a"]])
def test_a_bad_name_is_refused(book, name):
    with pytest.raises(InputError, match="name"):
        book.hand_in(name, finished(6))


def test_the_limits(book, monkeypatch):
    monkeypatch.setattr(gradebook, "MOST_NAMES", 1)
    with pytest.raises(InputError, match="to the end"):
        book.hand_in("Ann", Play("cycle", 1, [5]))
    for rate in range(5):
        book.hand_in("Ann", finished(rate + 4))
    with pytest.raises(InputError, match="already handed in 5"):
        book.hand_in("ANN", finished(12))
    with pytest.raises(InputError, match="table is full"):
        book.hand_in("Bo", finished(6))
    assert len(book.results()) == 5


def refusal(book):
    with pytest.raises(Mark0Error, match=r"Download play\.json") as raised:
        book.hand_in("Ann", finished(6))
    assert not re.search(r"[/\\]|class\.json", str(raised.value))
    return str(raised.value)


def assert_only_the_lecturer_sees_the_path(book):
    refusal(book)
    with pytest.raises(InputError, match=r"class\.json"):  # as the server starts
        Gradebook(book.path)
    request = SimpleNamespace(path_params={"secret": book.secret}, query_params={})
    assert str(book.path) in answer(book, request).body.decode()


@pytest.mark.parametrize(
    "text", ["", "[]", "{", "\0", *(f'{{"format": "mark0-class", "version": {v}}}' for v in (1, 2))]
)
def test_another_file_is_never_overwritten(book, text):
    book.path.parent.mkdir()
    book.path.write_text(text, "utf-8")
    assert_only_the_lecturer_sees_the_path(book)
    assert book.path.read_text("utf-8") == text


def test_a_file_that_cannot_be_opened_or_locked_shows_a_student_no_path(book):
    book.path.mkdir(parents=True)
    assert_only_the_lecturer_sees_the_path(book)
    shutil.rmtree(book.path.parent)
    book.path.parent.touch()
    assert "results" not in refusal(book)


def test_a_stored_class_opens(tmp_path):
    book = Gradebook(tmp_path / shutil.copy(DATA / "class-v1.json", tmp_path))
    (result,) = book.results()
    assert (result.name, result.seed, book.secret) == ("A student", 1, "an-example")
    assert Play(result.challenge, 1, result.rates).score == pytest.approx(result.score, abs=5)
