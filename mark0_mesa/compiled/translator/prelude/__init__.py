"""Python's, NumPy's and Mesa's functions on sequences, written in the Python that compiles.

Python never runs these. The translator translates them where they are called, as it would a user's
helper, and reports their errors at the user's line. Each must give what the function that it stands
for gives, draw the same random numbers, and call its callbacks in the same order.

    sequences    lists, deques, and Python's built-in functions
    numeric      NumPy's reductions, sorting and statistics
    randomness   the methods of `random.Random`
    agent_sets   the methods of Mesa's AgentSet
    stand_ins    other library functions, in terms of those that compile
    primitives   the few operations that the others need, and that Python cannot say
"""

from inspect import isfunction

from mark0_mesa.compiled.translator.prelude import (
    agent_sets,
    numeric,
    primitives,
    randomness,
    sequences,
    stand_ins,
)

_MODULES = (stand_ins, sequences, numeric, randomness, agent_sets, primitives)

FUNCTIONS = {name: f for each in _MODULES for name, f in vars(each).items() if isfunction(f)}
FILES = {function.__code__.co_filename for function in FUNCTIONS.values()}
