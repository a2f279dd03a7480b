"""Print what the examples of docs/guide/gallery.md cost: `python benchmarks/gallery.py`.

Each is timed against the built-in model with the same built-in parameters.
"""

import importlib
import re
import sys
import tempfile
from functools import partial
from pathlib import Path
from types import ModuleType

from timing import by_turns, header, machine, ratio, row

from mark0_mesa import Mark0Model

PAGE = Path(__file__).parents[1] / "docs/guide/gallery.md"
CRISES = {"preset": "endogenous-crises"}

# For each class: the built-in parameters, and its own.
CASES = {
    "SupplyChain": ({"debt_limit": 0.7}, {"bad_debt": 0.3}),
    "Herd": (CRISES, {"copying": 0.01}),
    "Planning": (CRISES, {"memory": 4}),
    "Mixed": (CRISES, {"prudent_share": 0.4}),
    "Ratings": (CRISES, {"junk_share": 0.1}),
}


def examples(folder: str) -> ModuleType:
    """The page's code, less its sweeps, as a module in this folder."""
    blocks = re.findall(r"^```python\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.S | re.M)
    code = "\n".join(re.split(r"^\w+ = study\(", block, flags=re.M)[0] for block in blocks)
    Path(folder, "gallery_examples.py").write_text(code, encoding="utf-8")
    sys.path.insert(0, folder)
    return importlib.import_module("gallery_examples")


def main() -> None:
    print(machine())
    header("The gallery, 2,000 firms", "Economy", "Cost against built-in")
    with tempfile.TemporaryDirectory() as folder:
        page = examples(folder)
        for name, (setting, own) in CASES.items():
            models = {
                "built-in": Mark0Model(seed=1, **setting),
                "own": getattr(page, name)(seed=1, **setting, **own),
            }
            seconds = by_turns(9, {key: partial(model.run, 1000) for key, model in models.items()})
            row(name, f"{ratio(seconds['own'], seconds['built-in']):.1f}")


if __name__ == "__main__":
    main()
