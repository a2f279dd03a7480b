"""Draws that take several steps. Each draws just what Python's or NumPy's own method does."""

import math
from typing import Any

import numpy as np

from mark0_mesa._support.errors import LimitError
from mark0_mesa.compiled.translator.prelude.numeric import running_total, sorted_place
from mark0_mesa.compiled.translator.prelude.primitives import below, float_sum, up_to

# The methods of `random.Random` whose own source does not compile


def random_choice(generator: Any, seq: Any) -> Any:
    if len(seq) == 0:
        raise IndexError("Cannot choose from an empty sequence")
    return seq[below(generator, len(seq))]


def random_randrange(generator: Any, start: int, stop: Any = None, step: int = 1) -> Any:
    low, high = (0, start) if stop is None else (start, stop)
    count = len(range(low, high, step))
    if count == 0:
        raise ValueError("empty range for randrange()")
    return low + step * below(generator, count)


def random_randint(generator: Any, a: int, b: int) -> Any:
    return random_randrange(generator, a, b + 1)


def shuffle(generator: Any, items: Any, is_numpys: bool) -> None:
    for k in range(len(items) - 1, 0, -1):
        other = up_to(generator, k) if is_numpys else below(generator, k + 1)
        items[k], items[other] = items[other], items[k]


def random_sample(generator: Any, population: Any, k: int) -> Any:
    """From a small population, take out each that is drawn. From a large one, reject repeats."""
    count, places = len(population), np.zeros(max(k, 0), int)
    if not 0 <= k <= count:
        raise ValueError("Sample larger than population or is negative")
    if count <= 21 + (4 ** math.ceil(math.log(k * 3, 4)) if k > 5 else 0):
        pool = np.arange(count)
        for turn in range(k):
            drawn = below(generator, count - turn)
            places[turn], pool[drawn] = pool[drawn], pool[count - turn - 1]
    else:
        for turn in range(k):
            drawn = below(generator, count)
            while any(places[earlier] == drawn for earlier in range(turn)):
                drawn = below(generator, count)
            places[turn] = drawn
    return [population[place] for place in places]


def random_choices(generator: Any, population: Any, weights: Any = None, *, k: int = 1) -> Any:
    count = len(population)
    if weights is None:
        return [population[math.floor(generator.random() * count)] for _ in range(k)]
    sums = running_total(np.array(weights, float))
    if len(sums) != count or not 0 < sums[-1] < math.inf:
        raise ValueError("there must be a weight for each item, and their total must be over 0")
    places = [sorted_place(sums, generator.random() * sums[-1], True) for _ in range(k)]
    return [population[min(place, count - 1)] for place in places]


def random_triangular(generator: Any, low: Any = 0.0, high: Any = 1.0, mode: Any = None) -> Any:
    drawn = generator.random()
    if mode is not None and high == low:
        return low
    peak = 0.5 if mode is None else (mode - low) / (high - low)
    if drawn > peak:
        return high + (low - high) * math.sqrt((1.0 - drawn) * (1.0 - peak))
    return low + (high - low) * math.sqrt(drawn * peak)


def scaled_normal(drawn: float, mu: Any = 0.0, sigma: Any = 1.0) -> Any:
    """The rest of `gauss`."""
    return mu + drawn * sigma


# Those of a NumPy generator


def weighted_places(rng: Any, count: int, shares: Any, size: int) -> Any:
    """`rng.choice(count, size, p=shares)`."""
    sums = running_total(np.array(shares, float))
    is_valid = len(sums) == count > 0 and not any(share < 0 for share in shares)
    if not (is_valid and abs(sums[-1] - 1) <= 2.0**-26):
        raise ValueError("p must have a share for each choice, and sum to 1")
    sums = sums / sums[-1]
    return [sorted_place(sums, rng.random(), True) for _ in range(size)]


def distinct_places(rng: Any, count: int, size: int) -> Any:
    """`rng.choice(count, size, replace=False)`: Floyd's algorithm, and then a shuffle."""
    if not 0 <= size <= count:
        raise ValueError("Cannot take a larger sample than population when replace is False")
    if count > 10_000 and size > count // 50:  # then NumPy shuffles the end of all the places
        places, first = np.arange(count), max(count - size, 1)
    else:
        places, first = np.zeros(size, int), 1
        for turn in range(size):
            drawn = rng.integers(count - size + turn + 1)
            is_taken = any(places[earlier] == drawn for earlier in range(turn))
            places[turn] = count - size + turn if is_taken else drawn
    for k in range(len(places) - 1, first - 1, -1):
        other = rng.integers(k + 1)
        places[k], places[other] = places[other], places[k]
    return places[len(places) - size :]


def dirichlet(rng: Any, alpha: Any) -> Any:
    if not any(each >= 0.1 for each in alpha) or not all(each > 0 for each in alpha):
        raise LimitError("rng.dirichlet got an alpha that only NumPy handles")
    draws = np.array([rng.gamma(each) for each in alpha])
    return draws * (1 / float_sum(draws))
