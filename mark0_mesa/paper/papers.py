"""The papers by name, and the two things to do with one: `reproduce` and `validate`."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mark0_mesa._support.checks import Seeds, check_choice, check_count, check_seeds
from mark0_mesa._support.errors import InputError
from mark0_mesa._support.files.writing import together, write_csv
from mark0_mesa.experiments.economy import definition_of
from mark0_mesa.experiments.runner.fingerprint import Fingerprints, digest
from mark0_mesa.experiments.runner.folder import Folder
from mark0_mesa.experiments.runner.workers import Progress, local_workers
from mark0_mesa.paper import appendices, main_text
from mark0_mesa.paper.business_cycle import claims as cycle_claims
from mark0_mesa.paper.business_cycle import figures as cycle_figures
from mark0_mesa.paper.claims import CLAIMS, Claim, program_rows
from mark0_mesa.paper.lab import Lab
from mark0_mesa.paper.sequels import inflation_target, pandemic, post_covid, tipping_points
from mark0_mesa.paper.study import SCALES, PaperFigure, Scale, Study
from mark0_mesa.plots import save_figure
from mark0_mesa.simulation.engines.compiler import require_numba

MAIN = "dark-corners"
HOLDS, FAILS, OPEN = "holds", "FAILS", "not reproduced"
ONE_FIRM_CLAIMS = {15, 19}

Watch = Callable[[str], AbstractContextManager[Progress]]


class Paper(NamedTuple):
    """Its figures and claims, the rows measured from its authors' program, and its model."""

    figures: Sequence[Callable[[Study], PaperFigure]]
    claims: Mapping[int, Claim]
    program_rows: Callable[[], list[Claim]] = list
    variant: str | None = None
    n_firms: int | None = None
    source: str = "paper"  # of the claims

    def scale(self, name: str) -> Scale:
        """A paper with more firms has coarser maps."""
        usual = SCALES[check_choice("scale", name, SCALES)]
        if self.n_firms is None:
            return usual
        firms = self.n_firms // 10 if name == "quick" else self.n_firms
        return usual._replace(n_firms=firms, grid=usual.grid // 2 + 1)

    def options(self, model: dict[str, Any]) -> dict[str, Any]:
        """Options for its runs. A user's class takes the variant's place."""
        return ({"model_class": self.variant} if self.variant else {}) | model


PAPERS = {
    MAIN: Paper(main_text.FIGURES + appendices.FIGURES, CLAIMS, program_rows),
    "tipping-points": Paper(
        tipping_points.FIGURES, tipping_points.CLAIMS, list, "profit-dividends"
    ),
    "inflation-target": Paper(
        inflation_target.FIGURES, inflation_target.CLAIMS, list, "inflation-target"
    ),
    "pandemic": Paper(pandemic.FIGURES, pandemic.CLAIMS, list, "pandemic", 10_000),
    "post-covid": Paper(
        post_covid.FIGURES, post_covid.CLAIMS, post_covid.program_rows, "post-covid", 10_000
    ),
    "business-cycle": Paper(
        cycle_figures.FIGURES, cycle_claims.CLAIMS, variant="business-cycle", source="study"
    ),
}
ALIASES = {"profit-dividends": "tipping-points", "optimal-inflation-target": "inflation-target"}


def paper_name(name: object) -> str:
    """A paper's own name, which may be given as that of its variant."""
    return check_choice("paper", ALIASES.get(str(name), name), PAPERS)


def reproduce(
    out: str | os.PathLike[str],
    figures: Iterable[int] | None = None,
    *,
    paper: str = MAIN,
    scale: str = "default",
    workers: int | None = None,
    watch: Watch = lambda _: nullcontext(),
    model_class: type | None = None,
) -> list[Path]:
    """Write each figure as PNG and PDF, with its data as CSV, and return the PNGs' paths.

    `scale` is "quick", "default" or "full". Runs already in `out` are not done again.
    `watch(title)` is entered for each figure, and may yield a progress function.
    """
    found = PAPERS[paper := paper_name(paper)]
    every, size = range(1, len(found.figures) + 1), found.scale(scale)
    numbers = [check_count("figure", number, 1, every[-1]) for number in figures or every]
    if found.variant:
        require_numba(f"Reproducing {paper}")
    if max(numbers) > 8:  # millions of steps of one firm would take days in Python
        require_numba("Drawing figures 9 and 10")
    paths, model = [], found.options({"model_class": model_class} if model_class else {})
    identity, definition = {"kind": "reproduce", "scale": scale}, definition_of(model)
    identity |= {} if paper == MAIN else {"paper": paper}
    code = Fingerprints()
    if not definition.is_built_in:  # one digest of its classes and its defaults
        parts = [*definition.user_roles.values(), *definition.defaults.as_dict().values()]
        code = Fingerprints({"model": digest(parts)}, roots={"model": parts})
    with (
        closing(local_workers(workers)) as pool,
        closing(Folder(out, identity | code.identity, code=code)),
    ):
        study = Study(size, Path(out), pool, model=model)
        for number in dict.fromkeys(numbers):
            with watch(f"Figure {number}") as study.progress:
                figure, tables = found.figures[number - 1](study)
            with together(Path(out)) as new:
                for name, table in tables.items():
                    write_csv(new / f"figure-{number}-{name}.csv", table, index=False)
                save_figure(figure, new / f"figure-{number}.png")
                save_figure(figure, new / f"figure-{number}.pdf", dpi=300)
            paths.append(Path(out, f"figure-{number}.png"))
    return paths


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
