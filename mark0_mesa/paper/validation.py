"""Measure a paper's claims."""

import math
from collections.abc import Iterable
from contextlib import closing
from typing import Any

import pandas as pd

from mark0_mesa._support.checks import Seeds, check_count, check_seeds
from mark0_mesa._support.errors import InputError
from mark0_mesa.experiments.economy import definition_of
from mark0_mesa.experiments.runner.workers import Progress, local_workers
from mark0_mesa.paper.lab import Lab
from mark0_mesa.paper.papers import MAIN, PAPERS, paper_name
from mark0_mesa.paper.study import Study
from mark0_mesa.simulation.engines.compiler import require_numba

HOLDS, FAILS, OPEN = "holds", "FAILS", "not reproduced"
ONE_FIRM_CLAIMS = {15, 19}


def validate(
    claims: Iterable[int] | None = None,
    *,
    paper: str = MAIN,
    quick: bool = False,
    seeds: Seeds = 3,
    workers: int | None = None,
    progress: Progress = None,
    **model: Any,
) -> pd.DataFrame:
    """One row per claim, with the paper's value, ours, and a verdict.

    By default that is all of the `paper`'s claims, or with `quick` the cheap ones, and the
    authors' program's rows.
    `model` takes a `model_class` and options, to put your own agents to the test.
    """
    found = PAPERS[paper := paper_name(paper)]
    if claims is None:
        chosen = [(found.source, c) for c in found.claims.values() if c.quick or not quick]
        chosen += [("authors' program", claim) for claim in found.program_rows()]
    elif quick:
        raise InputError("Name some claims or ask for the quick ones, not both.")
    else:
        last = len(found.claims)
        chosen = [(found.source, found.claims[check_count("claim", n, 1, last)]) for n in claims]
    numbers = {claim.number for source, claim in chosen if source == "paper"}
    definition_of(model := found.options(model))
    if numbers & ONE_FIRM_CLAIMS:
        require_numba("Measuring claims 15 and 19")
    if found.variant:
        require_numba(f"Validating {paper}")

    rows, seeds = [], check_seeds(seeds)
    with closing(local_workers(workers)) as pool:
        lab = Lab(Study(found.scale("default"), None, pool, model=model), seeds)
        for done, (source, claim) in enumerate(chosen, 1):
            finding = claim.measure(lab)
            rows.append(
                {
                    "source": source,
                    **{key: getattr(claim, key) for key in ("number", "where", "paper", "test")},
                    "ours": finding.ours,
                    "verdict": HOLDS if finding.holds else FAILS if claim.expected else OPEN,
                    "values": {
                        name: [float(x) if math.isfinite(x) else None for x in values]
                        for name, values in finding.values.items()
                    },
                }
            )
            if progress:
                progress(done, len(chosen))
    return pd.DataFrame(rows)
