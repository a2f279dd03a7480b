"""Compiles a model's own agents and stages. docs/compiler.md follows a method through the passes.

kernels, primitives   what one firm does in each pass over the firms
frontend/             translation: methods become flat functions on two records
prelude/              library functions on sequences, in Python that the front end translates
program, kernel_code  drives the translation of one set of classes, and infers its types
codegen/              writes the loops around the translated functions
guards, slots         check that a program still fits a model, and fill `m`, before each call
buffers, loans        copies Python's sequences into compiled code, and back
pcg                   finds the state of NumPy's generator
layout, tiles         the memory that Python and compiled code share
backend/              Numba, the cache and the threads. Nothing else imports Numba.
"""
