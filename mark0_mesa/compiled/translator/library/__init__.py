"""A rule for each library function that compiles. `visitor/functions.py` looks them up.

number_rules     functions of numbers, and of short sequences that are unrolled
object_rules     `getattr`, `isinstance` and the like
sequence_rules   Python's functions of sequences in memory
array_rules      NumPy's functions of arrays
methods          the methods of lists, dicts, arrays and AgentSets
draws            those of a NumPy generator, and of a `random.Random`
"""
