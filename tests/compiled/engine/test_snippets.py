"""Code with memory, other firms, kinds and draws does when compiled what it does in Python."""

import os
import warnings

import pytest
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st

from mark0_mesa import InputError
from tests.compiled.engine import snippets
from tests.compiled.engine.snippet_economy import (
    assert_same_outcome,
    economy_with,
    outcome,
    state_of,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("topic", snippets.TOPICS)
def test_snippets(topic, tmp_path):
    economy = economy_with(snippets.TOPICS[topic], is_mixed=topic in ("classes", "errors"))
    for economy.which, snippet in enumerate(snippets.TOPICS[topic]):
        for economy.in_model in (1, 0):
            (_, expected), (model, got) = (outcome(economy, x) for x in ("agents", "numba"))
            assert_same_outcome(got, expected, snippet)
        assert isinstance(expected, list) != (topic == "errors"), snippet
        if isinstance(expected, list):
            assert model.compilation.steps, model.compilation
        if isinstance(expected, list) and (economy.which % 3 == 0 or topic == "replaced"):
            assert_copies_go_on_alike(model, tmp_path / "saved.npz", snippet)


def assert_copies_go_on_alike(model, path, snippet):
    """A loaded model takes a whole step, and a fork takes it stage by stage."""
    model.save(path)
    loaded, fork = type(model).load(path), model.fork()
    with warnings.catch_warnings(action="ignore"):
        fork.schedule.advance()
        for each in (model, loaded, fork):
            each.step()
    expected = state_of(model)
    for copy in (loaded, fork):
        assert_same_outcome(state_of(copy), expected, snippet)


@st.composite
def texts(draw, sort, depth):
    """Code of one sort, from the grammar. Each `{sort}` in a template is filled in the same way."""
    leaves, branches = (part.replace("\n", "").split(";") for part in snippets.GRAMMAR[sort])
    template = draw(st.sampled_from(leaves + 2 * branches if depth else leaves))
    first, *rest = template.split("{")
    parts = (piece.split("}") for piece in rest)
    return first + "".join(draw(texts(name, max(depth - 1, 0))) + after for name, after in parts)


@pytest.mark.parametrize("batch", range(int(os.environ.get("MARK0_BATCHES", 1))))
def test_generated_snippets(batch):
    bodies = []

    @seed(batch)
    @settings(max_examples=10, phases=[Phase.generate], derandomize=False)
    @given(st.tuples(texts("statement", 2), texts("statement", 2), texts("value", 2)))
    def collect(lines):
        bodies.append("\n".join(lines).replace("\\n", "\n"))

    collect()
    economy, finished = economy_with(bodies, is_mixed=batch % 2), 0
    assert economy(engine="numba", n_firms=19).compilation.steps
    for economy.which, body in enumerate(bodies):
        for economy.in_model in (0, 1):
            _, got = outcome(economy, "numba")
            if isinstance(got, type) and issubclass(got, InputError):  # at a limit, it refuses
                continue
            _, expected = outcome(economy, "agents")
            if isinstance(expected, type) and not economy.in_model:  # any firm's error may win
                assert isinstance(got, type), body
                continue
            assert_same_outcome(got, expected, body)
            finished += isinstance(got, list)
    assert finished >= len(bodies) / 2
