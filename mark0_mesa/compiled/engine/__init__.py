"""The numba engine: the model's own agents and stages, compiled by `compiler/`.

firms     the markets between the firms, in terms of kernels
creation   makes the firms
storage    keeps the firms and a program that fits the model, or else falls back
analysis   asks the compiler about a model that is on any engine
"""

from mark0_mesa.compiled.engine.firms import CompiledFirms

__all__ = ["CompiledFirms"]
