"""The back end: all that needs Numba.

jit          compiles a generated module, by way of `lowering`, and `cache` keeps the result
launch       calls the machine code, and turns its faults into exceptions
lookups      checks guards and copies slots in machine code, for a model that is called often
threads      shares a pass over the tiles among threads
operations   all that generated code calls as `op`, from the files below
  exp, intrinsics          an exponential that vectorises, and single instructions
  memory, sorting          sequences, and the firms behind references
  distributions, twister   the draws of `self.rng`, and those of `self.random`
"""
