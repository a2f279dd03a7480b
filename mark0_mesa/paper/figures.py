"""Recompute a paper's figures."""

import os
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path

from mark0_mesa._support.checks import check_count
from mark0_mesa._support.files.writing import together, write_csv
from mark0_mesa.experiments.economy import definition_of
from mark0_mesa.experiments.runner.fingerprint import Fingerprints
from mark0_mesa.experiments.runner.folder import Folder
from mark0_mesa.experiments.runner.workers import Progress, local_workers
from mark0_mesa.paper.papers import MAIN, PAPERS, paper_name
from mark0_mesa.paper.study import Study
from mark0_mesa.plots import save_figure
from mark0_mesa.simulation.engines.compiler import require_numba

Watch = Callable[[str], AbstractContextManager[Progress]]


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
    parts = [*definition.user_roles.values(), *definition.defaults.as_dict().values()]
    code = Fingerprints() if definition.is_built_in else Fingerprints.of_model(parts)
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
