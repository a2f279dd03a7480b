"""The numba engine: the model's own agents and stages, translated and compiled.

sector, jobs        the markets between the firms, and what each firm does in them
program, binding    the translation of one set of classes, and its tie to one model
firm_loops, time_loop
                    the loops that are written around the translated functions
tiles, team         how the firms are stored, and shared among threads
jit, cache, machine, operations, exp
                    Numba, and what generated code calls
"""

from mark0_mesa.engines.compiled.sector import CompiledFirms

__all__ = ["CompiledFirms"]
