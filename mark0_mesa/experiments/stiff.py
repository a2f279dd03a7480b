"""Stiff and sloppy directions: the combinations of parameters that matter most, and least.

They are the eigenvectors of the Gauss-Newton Hessian in the parameters' logarithms, as in
Naumann-Woleske, Knicker, Benzaquen and Bouchaud (2021), arXiv:2111.08654.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import Seeds, check_choice, check_seeds, is_number, located, shown
from mark0_mesa._support.errors import InputError, Mark0Error
from mark0_mesa.experiments.axes import check_distinct, check_size, linked, rounded
from mark0_mesa.experiments.calibration.distance import check_scales, scales_of
from mark0_mesa.experiments.calibration.moments import MOMENTS, moments_of
from mark0_mesa.experiments.runner import Out, Runner, check_all_finished, make_task
from mark0_mesa.experiments.runner.job import Job, Task
from mark0_mesa.experiments.runner.workers import Progress
from mark0_mesa.experiments.statistics import Statistics
from mark0_mesa.parameters import Parameters, find_parameter

FEWEST_SEEDS = 5
RESAMPLES = 400
PINNED_WITHIN = 2.0  # a factor


@dataclass
class StiffDirections:
    """What `stiff_directions` found. Outcomes are counted in their scales.

    Attributes:
        directions: A row for each, stiffest first, with each parameter's weight in it. A step of
            1/√eigenvalue along one, in the logarithms, moves the outcomes by one scale.
        noise_floor: The eigenvalue that the seeds' noise alone stays under, 95 times in 100.
        parameters: A row for each, in the order in which they are worth fitting. `own_effect` is
            the part of its effect that those above it cannot imitate. A parameter is `loose` if,
            by that and its `noise`, doubling it moves the outcomes by less than one scale.
        jacobian: The slope of each outcome against each parameter's logarithm.
        runs: Every run, as in a sweep.
    """

    directions: pd.DataFrame
    noise_floor: float
    parameters: pd.DataFrame
    jacobian: pd.DataFrame
    runs: pd.DataFrame

    @property
    def summary(self) -> str:
        """How many directions matter, and which parameters to fix."""
        above, count = int(self.directions["above_noise"].sum()), len(self.directions)
        said = f"{above} of {count} directions stand above the noise floor, {self.noise_floor:.3g}."
        names, is_loose = self.parameters["parameter"], self.parameters["loose"]
        if self.parameters["pinned_down"].all():
            said += " These outcomes pin down every parameter."
        if is_loose.any():
            loose = ", ".join(names[is_loose])
            said += f" These outcomes do not pin down {loose}, so a fit can fix those."
            said += " That holds near this point only, and not for the chance of a crisis."
        if hidden := ", ".join(names[~is_loose & ~self.parameters["pinned_down"]]):
            said += f" The noise hides whether they pin down {hidden}. More seeds would tell."
        return said

    def __repr__(self) -> str:
        return f"{self.summary}\n{self.parameters.to_string(index=False)}"


def stiff_directions(
    parameters: Iterable[str],
    *,
    outcomes: Iterable[str] | None = None,
    scales: Mapping[str, Any] | None = None,
    difference: float = 0.1,
    steps: int | None = None,
    burn_in: int | None = None,
    seeds: Seeds = 20,
    statistics: Statistics = None,
    out: Out = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress = None,
    **model: Any,
) -> StiffDirections:
    """Move each parameter up and down from its value in the model, with the same seeds.

    Args:
        parameters: Their names. A share above one half is moved by its distance from 1.
        outcomes: Moments of `calibrate`, or numeric columns of a sweep. By default they are all 15
            moments, and any `statistics`.
        scales: For any outcome, the change that counts as 1. By default, as in `calibrate`.
        difference: The step each way, in the logarithm. Much smaller ones give only noise.
        **model: With the remaining arguments, as for `sweep`.
    """
    keys = _check_names("parameters", parameters)
    check_distinct(keys)
    if not (is_number(difference) and 0 < difference <= 1):
        raise InputError(f"difference must be in (0, 1], not {shown(difference)}.")
    if len(seeds := check_seeds(seeds)) < FEWEST_SEEDS:
        raise InputError(f"The noise floor needs at least {FEWEST_SEEDS} seeds.")
    check_size((2 * len(keys) + 1) * len(seeds))
    asked = None if outcomes is None else _check_names("outcomes", outcomes)

    job = Job.create(steps, burn_in, model, statistics=statistics, needed=asked)
    known = MOMENTS | job.statistic_choices
    names = [check_choice("outcome", n, known) for n in asked or MOMENTS | job.names]
    given_scales = check_scales(scales, names)
    job.keeps_window = bool(MOMENTS.keys() & set(names) - job.names.keys())
    sides = [_side(key, job.parameters, difference) for key in keys]
    centre = {name: getattr(job.parameters, name) for key in keys for name in linked(key)}
    job.vary(centre)
    points = [centre, *(centre | moved for side in sides for moved in (side.up, side.down))]
    tasks = [make_task(point.items(), seed) for point in points for seed in seeds]

    identity = job.identity("stiff-directions", axes=sorted(centre))
    with Runner(job, identity, out, workers, client, progress) as runner:
        runs = runner.table(tasks, [*centre])
        runner.warn_of_findings()
        values = _outcomes(runner, tasks, runs, names).reshape(len(points), len(seeds), -1)
        typical = dict(zip(names, np.median(values[0], axis=0).tolist(), strict=True))
        units = scales_of(typical, given_scales, job.steps - job.burn_in).to_numpy()
        slopes = (values[1::2] - values[2::2]) / units / (2 * difference)
        found = analyse(slopes.transpose(1, 2, 0), names, keys)
        found.runs = runs
        for column in ("moved", "value"):
            by_key = {key: getattr(side, column) for key, side in zip(keys, sides, strict=True)}
            found.parameters.insert(1, column, found.parameters["parameter"].map(by_key))
        tables = {"directions": found.directions, "parameters": found.parameters, "results": runs}
        design = {"seeds": seeds, "difference": difference, "noise_floor": found.noise_floor}
        design["scales"] = dict(zip(names, units.tolist(), strict=True))
        runner.write(tables, design)
    return found


def _check_names(what: str, given: Any) -> list[str]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{what} must be a list of names, with no ranges, not {shown(given)}.")
    if not (names := list(given)) or any(names.count(name) > 1 for name in names):
        raise InputError(f"{what} must have at least one name, and no name twice.")
    return names


class _Side(NamedTuple):
    value: float
    moved: str  # the quantity whose logarithm changes
    up: dict[str, float]
    down: dict[str, float]


def _side(key: str, parameters: Parameters, difference: float) -> _Side:
    up, down, moved = {}, {}, key
    for name in linked(key):
        row = find_parameter(name, ("policy",), parameters.table)
        value = getattr(parameters, name)
        if row.whole:
            raise InputError(f"{name} cannot be varied continuously. Use a sweep.")
        origin = 1.0 if row.allowed.high == 1 and value > 0.5 else 0.0
        if not 0 < abs(value - origin) < math.inf:
            raise InputError(
                f"{name} starts at {value:g}, which no factor can move. Set it to another value, "
                "or leave it out."
            )
        with located(f"{name} moved by a difference of {difference:g}"):
            up[name], down[name] = (
                row.check(rounded(origin + (value - origin) * math.exp(step)))
                for step in (difference, -difference)
            )
        moved = f"1 − {key}" if origin else moved
    return _Side(value, moved, up, down)


def _outcomes(runner: Runner, tasks: list[Task], runs: pd.DataFrame, names: list[str]) -> Any:
    check_all_finished(runs, "directions")
    if runner.job.keeps_window:
        moments = moments_of(runner.windows(tasks))
        runs = runs.assign(**{n: moments[n] for n in MOMENTS if n not in runner.job.names})
    for name in names:
        if lacking := int((~np.isfinite(runs[name])).sum()):
            raise Mark0Error(f"{name} has no value in {lacking:,} runs. Choose other outcomes.")
        if name not in MOMENTS and set(runs[name]) <= {0, 1}:
            raise Mark0Error(
                f"{name} is 0 or 1 in every run, so it has no slope. Choose other outcomes, or "
                "compare chances with a sweep."
            )
    return runs[names].to_numpy()


def analyse(slopes: Any, outcomes: list[str], keys: list[str]) -> StiffDirections:
    """From an array of slopes, by seed, outcome and parameter."""
    jacobian = np.median(slopes, axis=0)  # since a crisis in one seed would swamp a mean
    eigenvalues, vectors = np.linalg.eigh(jacobian.T @ jacobian)
    eigenvalues, vectors = eigenvalues[::-1].clip(0), vectors.T[::-1]
    vectors = vectors * np.sign(vectors[np.arange(len(keys)), abs(vectors).argmax(axis=1)])[:, None]

    # The Jacobian's error is like the change that drawing the seeds again would make.
    draws = np.random.default_rng(1).integers(len(slopes), size=(RESAMPLES, len(slopes)))
    errors = np.array([np.median(slopes[draw], axis=0) - jacobian for draw in draws])
    floor = float(np.quantile(np.linalg.norm(errors, 2, axis=(1, 2)) ** 2, 0.95))
    floor = max(floor, 1e-12 * eigenvalues[0])  # or that of rounding
    directions = {
        "direction": 1 + np.arange(len(keys)),
        "eigenvalue": eigenvalues,
        "above_noise": eigenvalues > floor,
    }
    return StiffDirections(
        pd.DataFrame(directions | dict(zip(keys, vectors.T, strict=True))),
        floor,
        _rank_parameters(jacobian, errors, keys),
        pd.DataFrame(jacobian, outcomes, keys),
        pd.DataFrame(),
    )


def _rank_parameters(jacobian: Any, errors: Any, keys: list[str]) -> pd.DataFrame:
    """A pivoted QR takes next the parameter whose effect those before it can least imitate."""
    from scipy import linalg

    triangle, order = linalg.qr(jacobian, mode="r", pivoting=True)
    own = np.zeros(len(keys))
    own[: min(jacobian.shape)] = abs(np.diag(triangle))

    # An own effect is that of a combination of parameters, which has a noise of its own.
    rank = int((own > 1e-9 * own[0]).sum())
    combinations = np.linalg.inv(triangle[:rank, :rank]) * own[:rank]
    moved = errors[:, :, order[:rank]] @ combinations
    noise = np.zeros(len(keys))
    noise[:rank] = np.quantile(np.linalg.norm(moved, axis=1), 0.95, axis=0)
    enough = 1 / math.log(PINNED_WITHIN)
    return pd.DataFrame(
        {
            "parameter": [keys[k] for k in order],
            "effect": np.linalg.norm(jacobian, axis=0)[order],
            "own_effect": own,
            "noise": noise,
            "pinned_down": own > np.maximum(noise, enough),
            "loose": own + noise < enough,
        }
    )
