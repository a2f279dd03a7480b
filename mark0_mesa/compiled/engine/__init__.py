"""The numba engine: runs the program from `codegen/` on one model.

creation   makes the firms
firms      the markets between the firms, in terms of kernels
calls      runs a kernel, or whole steps
storage    keeps the firms and a program that fits the model, or else falls back
launch     calls the machine code, and turns its faults into exceptions
guards     finds a program that fits the model, and fills its record before each call
tiles      the arrays that hold the firms' numbers
"""
