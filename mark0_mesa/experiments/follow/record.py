"""What a filter was given and what it found, and the file that holds that: `follow.json`."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa._support.checks import check_version, located
from mark0_mesa._support.errors import InputError, InputWarning
from mark0_mesa._support.files.software import software_versions
from mark0_mesa._support.files.text import read_text
from mark0_mesa._support.files.writing import plain
from mark0_mesa._support.numbers import as_number
from mark0_mesa.experiments.follow.kalman import Filter
from mark0_mesa.experiments.follow.members import MemberJob, member_job
from mark0_mesa.experiments.follow.observations import Observations
from mark0_mesa.experiments.follow.state import OBSERVED
from mark0_mesa.experiments.runner import make_task, series_file
from mark0_mesa.simulation.variant_names import VARIANTS

FORMAT, VERSION, NAME = "mark0-follow", 1, "follow.json"


@dataclass
class Record:
    """All from which a result is worked out.

    Attributes:
        economy: The model's name, its engine, parameters and timeline, the steps for which it
            settles, the names of any further keywords of its `own`, and the digests of its code.
        names: Those of the state's entries.
        arrays: By an ensemble's seed, what `Filter` gave.
    """

    filter: Filter
    economy: dict[str, Any]
    names: list[str]
    arrays: dict[int, Any]

    def as_data(self) -> dict[str, Any]:
        """For the file. The arrays are those that the runner has kept in the folder."""
        table, periods = self.filter.observations.table, self.filter.observations.periods
        values = {name: [None if np.isnan(x) else x for x in table[name]] for name in OBSERVED}
        return {
            "format": FORMAT,
            "version": VERSION,
            "economy": self.economy,
            "state": self.names,
            "ensembles": {seed: series_file(make_task((), seed), "npy") for seed in self.arrays},
            "model_error": self.filter.model_error,
            "measurement_error": self.filter.measurement_error,
            "data": {"first": str(table.index[0]), "periods": periods, "values": values},
            "software": software_versions(),
        }

    @classmethod
    def read(cls, folder: Path) -> "Record":
        """From a folder that `follow` has written."""
        if not (path := folder / NAME).is_file():
            raise InputError(f"{folder} has no {NAME}, so it holds no finished result of follow.")
        text = read_text(path)
        with located(str(path)):
            try:
                stored = json.loads(text)
                if stored["format"] != FORMAT:
                    raise ValueError
                check_version(stored["version"], VERSION)
                return cls._from_data(stored, folder)
            except InputError:
                raise
            except (AttributeError, EOFError, LookupError, OSError, TypeError, ValueError):
                raise InputError("This is damaged, or so are the files that it names.") from None

    @classmethod
    def _from_data(cls, stored: dict[str, Any], folder: Path) -> "Record":
        data, names = stored["data"], list(stored["state"])
        table = pd.DataFrame(data["values"], dtype=float)[list(OBSERVED)]
        table.index = pd.period_range(data["first"], periods=len(table), freq="M", name="month")
        files = stored["ensembles"].items()
        arrays = {int(seed): np.load(folder / "series" / Path(name).name) for seed, name in files}
        ((_, members, *shape),) = {array.shape for array in arrays.values()}
        if shape != [len(table), len(names)]:
            raise ValueError
        errors = ([*map(float, stored[key])] for key in ("model_error", "measurement_error"))
        kalman = Filter(Observations(table, dict(data["periods"])), members, *errors)
        return cls(kalman, dict(stored["economy"]), names, arrays)

    def job(self, classes: dict[str, Any]) -> MemberJob:
        """That of the same economy. A file holds no code, so the user's classes come again."""
        economy = self.economy
        if economy["model"] in VARIANTS:
            classes = {"model_class": economy["model"]} | classes
        elif economy["model"] and "model_class" not in classes:
            raise InputError(f"This needs the model {economy['model']}. Pass it as model_class.")
        if missing := [name for name in economy["own"] if name not in classes]:
            raise InputError(f"This economy was followed with {missing[0]}. Pass that again.")
        values = {name: as_number(value) for name, value in economy["parameters"].items()}
        rows = [{key: as_number(x) for key, x in row.items()} for row in economy["timeline"]]
        keywords = values | {"timeline": rows, "engine": economy["engine"]} | classes
        job = member_job(keywords, economy["settle"], self.filter.observations)
        if plain(job.fingerprints.identity) != economy["code"]:
            message = "These classes are not those that were followed, or they have been edited."
            warnings.warn(message, InputWarning, stacklevel=4)
        return job
