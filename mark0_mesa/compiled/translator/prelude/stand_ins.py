"""Library functions that can be written in terms of others, and so need no rule of their own.

A call of a function in `TABLE` is translated as a call of the one that it maps to.
"""

import bisect
import math
import statistics
from typing import Any

import numpy as np

from mark0_mesa._support.errors import LimitError
from mark0_mesa.compiled.translator.prelude.numeric import check_enough, sorted_place

# NumPy, item by item


def clip(a: Any, a_min: Any = None, a_max: Any = None, *, out: Any = None) -> Any:
    if out is None:
        return np.clip(a, a_min, a_max)
    out[:] = np.clip(a, a_min, a_max)
    return out


def _operand(x: Any) -> Any:
    """As NumPy takes it: a list is an array, and a number is one of its own."""
    return np.asarray(x) if isinstance(x, (list, tuple, np.ndarray)) else np.asarray([x])[0]


def isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    a, b = _operand(a), _operand(b)
    return ((np.abs(a - b) <= atol + rtol * np.abs(b)) & np.isfinite(b)) | (a == b)


# NumPy, on vectors


def _vector(x: Any) -> Any:
    """An array, by a function that is refused for a matrix."""
    return np.concatenate([np.array(x)])


def nanmean(a: Any) -> Any:
    values = np.array(a).flatten()
    return np.mean(values[~np.isnan(values)])


def interp(x: float, xp: Any, fp: Any) -> Any:
    xs, ys = np.array(xp, float), np.array(fp, float)
    if len(xs) != len(ys) or not (np.all(np.diff(xs) > 0) and np.all(np.isfinite(ys))):
        raise LimitError("it interpolates between points that only NumPy can handle")
    k = sorted_place(xs, x, True)
    if k == 0 or k == len(xs):
        return ys[0] if k == 0 else ys[-1]
    return (ys[k] - ys[k - 1]) / (xs[k] - xs[k - 1]) * (x - xs[k - 1]) + ys[k - 1]


def digitize(x: Any, bins: Any) -> Any:
    if not np.all(np.diff(bins) >= 0):
        raise LimitError("its bins do not rise")
    return np.searchsorted(bins, x, side="right")


def unique(a: Any) -> Any:
    values = np.sort(np.array(a).flatten())
    return values[np.array([k == 0 or x != values[k - 1] for k, x in enumerate(values)], bool)]


def delete(a: Any, place: int) -> Any:
    is_kept = np.ones(len(a), bool)
    is_kept[place] = False
    return np.array(a)[is_kept]


def cov(m: Any, y: Any) -> Any:
    one, other = _vector(m) - np.mean(m), _vector(y) - np.mean(y)
    if len(one) < 2 or len(one) != len(other):
        raise LimitError("it takes a covariance that only NumPy can handle")
    both = np.sum(one * other)
    return np.array([[np.sum(one * one), both], [both, np.sum(other * other)]]) / (len(one) - 1)


def corrcoef(x: Any, y: Any) -> Any:
    matrix = cov(x, y)
    deviations = np.sqrt(np.diag(matrix))
    return np.clip(matrix / deviations[:, None] / deviations, -1, 1)


def inv(a: Any) -> Any:
    result = np.eye(len(a))
    for k in range(len(a)):
        result[:, k] = np.linalg.solve(a, np.eye(len(a))[k])
    return result


# The standard library


def bisect_left(a: Any, x: float) -> Any:
    return sorted_place(np.array(a), x, False)


def bisect_right(a: Any, x: float) -> Any:
    return sorted_place(np.array(a), x, True)


def sample_variance(data: Any) -> Any:
    check_enough(data, 2)
    return float(np.var(data, ddof=1))


def population_variance(data: Any) -> Any:
    check_enough(data, 1)
    return float(np.var(data))


def dist(p: Any, q: Any) -> Any:
    return math.sqrt(sum((a - b) * (a - b) for a, b in zip(p, q, strict=True)))


def dict_of(pairs: Any) -> Any:
    return {key: value for key, value in pairs}  # noqa: C416


def dict_from_keys(keys: Any, value: Any) -> Any:
    return {key: value for key in keys}  # noqa: C420


TABLE: dict[Any, Any] = {
    np.add: lambda a, b: _operand(a) + _operand(b),
    np.subtract: lambda a, b: _operand(a) - _operand(b),
    np.multiply: lambda a, b: _operand(a) * _operand(b),
    np.divide: lambda a, b: _operand(a) / _operand(b),
    np.isclose: isclose,
    np.int64: lambda x: _operand(int(x)),
    np.empty_like: lambda a: np.zeros_like(a),
    np.hstack: lambda parts: np.concatenate(parts),
    np.stack: lambda rows: np.array(rows),
    np.corrcoef: corrcoef,
    np.cov: cov,
    np.delete: delete,
    np.digitize: digitize,
    np.interp: interp,
    np.linalg.inv: inv,
    np.nanmean: nanmean,
    np.unique: unique,
    bisect.bisect_left: bisect_left,
    bisect.bisect_right: bisect_right,
    dict: dict_of,
    math.dist: dist,
    statistics.pvariance: population_variance,
    statistics.variance: sample_variance,
}
