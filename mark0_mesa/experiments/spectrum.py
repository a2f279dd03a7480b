"""The power spectrum of employment, and its Lorentzian fit (Eq. 31)."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import check_count, check_memory, refuse_options
from mark0_mesa._support.errors import InputError, StoppedError
from mark0_mesa.experiments.economy import create

BINS_PER_DECADE = 30


def power_spectrum(
    steps: int, *, burn_in: int = 0, segments: int = 8, **model: Any
) -> pd.DataFrame:
    """The spectrum of `steps` steps after the burn-in, in bins of equal logarithmic width.

    It is the mean of the periodograms of some segments, each with a Hann window, so only one
    segment is ever in memory. `omega` is in radians per step, `power` integrates over omega to
    the variance, and `count` is how many periodogram values a bin averages.
    """
    from scipy import signal

    segments = check_count("segments", segments, 1)
    length, left_over = divmod(check_count("steps", steps, 16 * segments), segments)
    if left_over:
        raise InputError(f"steps must be a multiple of segments, which is {segments:,}.")
    check_memory(80 * length, f"A segment of {length:,} steps", "Use more segments.")
    refuse_options(model, "record", "record_every")
    economy = create(record=["unemployment"], **model)
    economy.warns_of_divergence = False
    for _ in economy.run_in_chunks(check_count("burn_in", burn_in)):
        pass

    power = np.zeros(length // 2)
    for chunk in economy.run_in_chunks(steps, length) if economy.running else ():
        if economy.running:
            power += signal.periodogram(chunk["unemployment"], fs=2 * np.pi, window="hann")[1][1:]
    if not economy.running:
        raise StoppedError(f"The run did not finish. {economy.stop_reason}")

    number = np.arange(1, len(power) + 1)
    bins = np.floor(BINS_PER_DECADE * np.log10(number)).astype(int)
    counts = np.bincount(bins)
    used = counts > 0
    omega, mean = (np.bincount(bins, x)[used] / counts[used] for x in (number, power / segments))
    table = {"omega": omega * 2 * np.pi / length, "power": mean, "count": counts[used] * segments}
    return pd.DataFrame(table)


class Lorentzian(NamedTuple):
    """I(ω) = height · ω₀² / (ω₀² + ω²). `misfit` is the root mean square error in log₁₀ I."""

    height: float
    omega_0: float
    misfit: float

    def at(self, omega: Any) -> Any:
        """The fitted power."""
        return self.height / (1 + (omega / self.omega_0) ** 2)


def fit_lorentzian(spectrum: pd.DataFrame, below: float = np.inf) -> Lorentzian:
    """Least squares on the logarithm of a `power_spectrum`, at frequencies under `below`.

    The lowest bin is left out, since removing each segment's mean depresses it.
    """
    from scipy import optimize, special

    part = spectrum.iloc[1:].query("omega < @below")
    omega, count = part["omega"].to_numpy(), part["count"].to_numpy()
    if len(part) < 5 or not (part["power"] > 0).all():
        raise InputError("A fit needs at least five frequencies, all with some power.")
    # The logarithm of a mean of n exponential values is low, on average, by log n - ψ(n).
    log_power = np.log(part["power"].to_numpy()) + np.log(count) - special.digamma(count)

    def errors(log_omega_0: float) -> Any:
        return log_power + np.log1p((omega / np.exp(log_omega_0)) ** 2)

    bounds = (np.log(omega[0] / 10), np.log(omega[-1] * 10))
    best = optimize.minimize_scalar(lambda x: errors(x).var(), bounds=bounds).x
    height, misfit = np.exp(errors(best).mean()), errors(best).std() / np.log(10)
    return Lorentzian(float(height), float(np.exp(best)), float(misfit))
