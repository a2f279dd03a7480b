"""Compare with the authors' own program.

authors-program.csv holds means of three seeds, measured from the authors' C++
(github.com/KarlNaumann/Mark0, MIT licence; by S. Gualdi, extended by D. Sharma,
K. Naumann-Woleske and M. Knicker). docs/departures.md says how that program was run.
"""

import csv
from functools import partial
from importlib import resources

from mark0_mesa.paper.claims import Claim, near
from mark0_mesa.paper.lab import Finding, Lab
from mark0_mesa.simulation.scenarios.typed_input import parse_assignments


def _compare(row: dict[str, str], lab: Lab) -> Finding:
    runs = lab.runs(**parse_assignments(row["parameters"].split()))  # type: ignore[arg-type]
    u, pi = float(row["mean_unemployment"]), float(row["mean_inflation"])
    return near(runs, (u, 0.008), (pi, 0.00005))


def rows() -> list[Claim]:
    """One claim for each setting that was measured."""
    text = resources.files(__package__).joinpath("authors-program.csv").read_text(encoding="utf-8")
    claims = []
    for number, row in enumerate(csv.DictReader(text.splitlines()), 1):
        u, pi = float(row["mean_unemployment"]), float(row["mean_inflation"])
        theirs, test = f"u = {u:.1%}, π = {pi:z.3%}", "±0.8% and ±0.005%"
        claims.append(
            Claim(number, row["parameters"], theirs, test, partial(_compare, row), True, True)
        )
    return claims
