"""Turns generated text into machine code. It knows no economics. All but `layout` needs Numba.

layout       the memory that Python and compiled code share
jit          compiles a generated module, by way of `lowering`, and `cache` keeps the result
lookups      checks guards and copies slots in machine code, for a model that is called often
threads      shares a pass over the tiles among threads
operations   all that generated code calls as `op`, mostly from the files below
  intrinsics               single instructions
  accessors, sorting       sequences, and the firms behind references
  distributions, twister   the draws of `self.rng`, and those of `self.random`
"""
