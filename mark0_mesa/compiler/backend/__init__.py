"""The back end: all that needs Numba.

jit          compiles a generated module, and `cache` keeps the result
launch       calls the machine code, and turns its faults into exceptions
threads      shares a pass over the tiles among threads
operations   what generated code calls, with `exp` and `intrinsics`
"""
