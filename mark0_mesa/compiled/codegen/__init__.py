"""Code generation: the loops around the translated functions, as Python text for Numba.

emitter      writes indented lines, and the head of a module
firm_loops   the function that runs any set of kernels on one tile of firms
step_loop    the function that takes whole steps
"""
