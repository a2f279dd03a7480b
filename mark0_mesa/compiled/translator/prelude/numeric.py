"""NumPy's reductions, sorting and indexing of vectors, and the module `statistics`."""

import math
from statistics import StatisticsError
from typing import Any

import numpy as np

from mark0_mesa._support.errors import LimitError
from mark0_mesa.compiled.translator.prelude.primitives import (
    RADIX,
    float_sum,
    select_kth,
    sort_by,
    warn_if,
)
from mark0_mesa.compiled.translator.prelude.sequences import (
    has_nan,
    order_of,
    product,
    refuse_nan,
    total,
)

# Reductions


def array_sum(values: Any) -> Any:
    return total(values)


def array_product(values: Any) -> Any:
    return product(values)


def count_nonzero(values: Any) -> int:
    return sum(1 for value in values if value)


def mean(values: Any) -> Any:
    warn_if(len(values) == 0, "Mean of empty slice")
    return float_sum(values) / len(values) if len(values) else math.nan


def weighted_mean(values: Any, weights: Any) -> Any:
    if len(values) != len(weights):
        raise TypeError("the values and the weights differ in length")
    return (values @ (1.0 * weights)) / float_sum(weights)


def variance(values: Any, *, ddof: Any = 0) -> Any:
    if len(values) <= ddof:
        warn_if(True, "Degrees of freedom <= 0 for slice")
        return math.nan
    centre = mean(values)
    return sum((value - centre) * (value - centre) for value in values) / (len(values) - ddof)


def deviation(values: Any, *, ddof: Any = 0) -> Any:
    return math.sqrt(variance(values, ddof=ddof))


def norm(values: Any) -> Any:
    return math.sqrt(sum(1.0 * value * value for value in values))


def argmax(values: Any) -> Any:
    return _place_of_extreme(values, True)


def argmin(values: Any) -> Any:
    return _place_of_extreme(values, False)


def _place_of_extreme(values: Any, is_largest: bool) -> Any:
    """Of equal ones, the first. A NaN beats all numbers."""
    if len(values) == 0:
        raise ValueError("an empty array has no largest or smallest item")
    place, best = 0, values[0]
    for k, value in enumerate(values):
        if math.isnan(value):
            return k
        if value > best if is_largest else value < best:
            place, best = k, value
    return place


def array_max(values: Any) -> Any:
    return values[argmax(values)]


def array_min(values: Any) -> Any:
    return values[argmin(values)]


def spread(values: Any) -> Any:
    return array_max(values) - array_min(values)


# Order statistics


def _neighbours(values: Any, place: int) -> tuple[Any, Any]:
    """The values that sorting would put at this place and at the next, if there is one."""
    copy = np.array(values, float)
    low = select_kth(copy, len(copy), place)
    high = low if place + 1 == len(copy) else math.inf
    for k, value in enumerate(copy):
        high = min(high, value if k > place else math.inf)
    return low, high


def median(values: Any) -> Any:
    if len(values) == 0 or has_nan(values):
        return mean(values)
    low, high = _neighbours(values, (len(values) - 1) // 2)
    return low if len(values) % 2 else (low + high) / 2


def quantile(values: Any, q: Any) -> Any:
    """By linear interpolation, from the nearer end, as NumPy's default does it."""
    if not 0 <= q <= 1:
        raise ValueError("Quantiles must be in the range [0, 1]")
    if len(values) == 0:
        raise LimitError("it takes a quantile of nothing: test the length first")
    if has_nan(values):
        return math.nan
    position = (len(values) - 1) * float(q)
    low, high = _neighbours(values, math.floor(position))
    share = position - math.floor(position)
    return low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share)


def percentile(values: Any, q: Any) -> Any:
    return quantile(values, q / 100)


# Vectors


def sorted_values(values: Any) -> Any:
    copy = np.array(values)
    refuse_nan(copy)
    sort_by(np.array(values), copy, np.empty(2 * len(copy) + RADIX), len(copy))
    return copy


def argsort(values: Any, *, kind: Any = None) -> Any:
    order = order_of(values)
    if kind not in ("stable", "mergesort"):
        for k in range(1, len(order)):
            if values[order[k]] == values[order[k - 1]]:
                raise LimitError('argsort met equal values, whose order needs kind="stable"')
    return order


def running_total(values: Any) -> Any:
    sums, so_far = values + 0, 0
    for k, value in enumerate(values):
        so_far = so_far + value
        sums[k] = so_far
    return sums


def running_product(values: Any) -> Any:
    products, so_far = values + 0, 1
    for k, value in enumerate(values):
        so_far = so_far * value
        products[k] = so_far
    return products


def differences(values: Any) -> Any:
    return [values[k] - values[k - 1] for k in range(1, len(values))]


def rolled(values: Any, shift: int) -> Any:
    return [values[(k - shift) % len(values)] for k in range(len(values))]


def taken(values: Any, places: Any) -> Any:
    return [values[place] for place in places]


def masked(values: Any, mask: Any) -> Any:
    if len(mask) != len(values):
        raise IndexError("boolean index did not match the array")
    return [value for value, is_chosen in zip(values, mask, strict=False) if is_chosen]


def places_of_nonzero(values: Any) -> Any:
    return [k for k, value in enumerate(values) if value]


def flipped(values: Any) -> Any:
    return [values[k] for k in range(len(values) - 1, -1, -1)]


def evenly_spaced(start: float, stop: float, count: int) -> Any:
    if count < 0:
        raise ValueError("the number of samples must be non-negative")
    step = (stop - start) / max(count - 1, 1)
    return [1.0 * stop if k == count - 1 > 0 else k * step + start for k in range(count)]


def bin_counts(bins: Any, weights: Any = None, minlength: int = 0) -> Any:
    if any(each < 0 for each in bins) or (weights is not None and len(weights) != len(bins)):
        raise ValueError("bincount needs bins from 0, and a weight for each if it has any")
    length = max(minlength, max(bins, default=-1) + 1)
    counts = np.zeros(length, int) if weights is None else np.zeros(length)
    for k, each in enumerate(bins):
        counts[each] += 1 if weights is None else weights[k]
    return counts


def sorted_place(values: Any, value: float, is_right: bool) -> int:
    """Bisection."""
    if math.isnan(value) or (len(values) > 0 and math.isnan(values[-1])):
        raise LimitError("it searches among NaNs: leave the NaNs out")
    low, high = 0, len(values)
    for _ in range(64):  # which is enough, and unlike `while` is known to end
        if low == high:
            break
        middle = (low + high) // 2
        if values[middle] <= value if is_right else values[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


def fitted_line(x: Any, y: Any) -> Any:
    """The slope and the intercept, by least squares."""
    if len(x) != len(y) or len(x) < 2 or not variance(x) > 0 or not math.isfinite(float_sum(y)):
        raise LimitError("it fits a line to points that only NumPy can handle")
    gaps = x - mean(x)
    slope = (gaps @ (y - mean(y))) / (gaps @ gaps)
    return slope, mean(y) - slope * mean(x)


def solve_in_place(matrix: Any, right: Any, count: int) -> None:
    """Gaussian elimination with partial pivoting. The solution is left in `right`."""
    for k in range(count):
        pivot = k
        for row in range(k + 1, count):
            pivot = row if abs(matrix[row, k]) > abs(matrix[pivot, k]) else pivot
        if matrix[pivot, k] == 0:
            raise LimitError("it solves a singular system")
        for column in range(k, count):
            matrix[k, column], matrix[pivot, column] = matrix[pivot, column], matrix[k, column]
        right[k], right[pivot] = right[pivot], right[k]
        for row in range(k + 1, count):
            factor = matrix[row, k] / matrix[k, k]
            for column in range(k, count):
                matrix[row, column] -= factor * matrix[k, column]
            right[row] -= factor * right[k]
    for k in range(count):
        row = count - 1 - k
        known = sum(matrix[row, column] * right[column] for column in range(row + 1, count))
        right[row] = (right[row] - known) / matrix[row, row]


# The module statistics, which raises a kind of ValueError where NumPy warns


def check_enough(values: Any, least: int) -> None:
    if len(values) < least:
        raise StatisticsError("too few data points")


def statistics_mean(values: Any) -> Any:
    check_enough(values, 1)
    return float(mean(values))


def statistics_median(values: Any) -> Any:
    check_enough(values, 1)
    refuse_nan(values)
    return float(median(values))


def statistics_stdev(values: Any) -> Any:
    check_enough(values, 2)
    return deviation(values, ddof=1)


def statistics_pstdev(values: Any) -> Any:
    check_enough(values, 1)
    return deviation(values)
