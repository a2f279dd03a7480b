"""Source is parsed safely beside other threads, and beside finalizers that parse too."""

import ast
import gc

from mark0_mesa._support.code.parsing import no_garbage_collection, syntax_tree


def test_a_collection_in_mid_parse_does_no_harm():
    """With plain `ast.parse`, Python 3.11.7 raises a SystemError here."""

    def parse_too(*_):
        compile("x = 1", "", "exec", ast.PyCF_ONLY_AST)

    thresholds = gc.get_threshold()
    gc.callbacks.append(parse_too)
    gc.set_threshold(50)
    try:
        tree = syntax_tree("x = [f(1), g(2)]\n" * 200)
    finally:
        gc.callbacks.remove(parse_too)
        gc.set_threshold(*thresholds)
    assert len(tree.body) == 200


def test_pauses_may_end_in_any_order():
    first, second = no_garbage_collection(), no_garbage_collection()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    is_still_paused = not gc.isenabled()
    second.__exit__(None, None, None)
    assert is_still_paused
    assert gc.isenabled()
