"""`--model`: the one way in which a command runs a user's code."""

import importlib
import re
import sys
import traceback
from pathlib import Path
from types import ModuleType

from mark0_mesa._support.checks import check_choice, nearest, shown
from mark0_mesa._support.errors import InputError
from mark0_mesa.experiments.economy import BUILT_IN, Economy, economy_of
from mark0_mesa.simulation.variant_names import VARIANTS


def load(spec: str | None) -> Economy:
    """Import the class that `--model` names. A file with just one needs no class name."""
    if spec is None:
        return BUILT_IN
    if (name := spec.strip().lower()) in VARIANTS:
        return economy_of(name)
    is_bare = not re.search(r"[:./\\]", name) and not Path(f"{spec}.py").exists()
    if is_bare and ("-" in name or nearest(name, VARIANTS)):
        check_choice("model", name, VARIANTS)
    source, _, name = spec.strip().rpartition(":")
    if not (source and name.isidentifier()):  # no class, but perhaps a drive letter
        source, name = spec.strip(), ""
    from mark0_mesa.model import Mark0Model

    try:
        module = _from_file(Path(source)) if source.endswith(".py") else _from_module(source)
    except InputError as error:
        raise InputError(f"{place_of(error)}{error}") from None
    except (Exception, SystemExit) as error:
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(f"{place_of(error)}{type(error).__name__}: {cause}") from None
    found = {
        key: kind
        for key, kind in vars(module).items()
        if isinstance(kind, type) and issubclass(kind, Mark0Model)
    }
    defined = [key for key, kind in found.items() if kind.__module__ == module.__name__]
    if name not in found and (not defined or name in vars(module)):
        raise InputError(
            f"--model needs a subclass of Mark0Model, and {shown(spec)} gives none. To use an "
            "agent of your own, name it in one: `central_bank_class = MyBank`."
        )
    if not name and len(defined) > 1:
        raise InputError(f"{source} has several models. Add one of :{', :'.join(defined)}.")
    name = name if name in found else check_choice("model class", name or defined[0], defined)
    return economy_of(found[name], f"{source}:{name}")


def _from_module(name: str) -> ModuleType:
    if not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"--model takes FILE.py:CLASS or MODULE:CLASS, not {shown(name)}.")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return importlib.import_module(name)


def _from_file(path: Path) -> ModuleType:
    """Its classes travel to workers whole, since those may not have the file."""
    import cloudpickle

    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    module = sys.modules["mark0_own_model"] = ModuleType("mark0_own_model")
    module.__file__ = str(path.resolve())
    exec(compile(path.read_bytes(), module.__file__, "exec", dont_inherit=True), vars(module))
    cloudpickle.register_pickle_by_value(module)
    return module


def place_of(error: BaseException) -> str:
    """The last line of the user's code that an error passed through, or else nothing."""
    from mark0_mesa._support.code.user_code import is_user_code

    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}: "
    frames = traceback.extract_tb(error.__traceback__)[1:]
    users = [frame for frame in frames if is_user_code(frame.filename) and frame.filename[0] != "<"]
    return f"{users[-1].filename}, line {users[-1].lineno}: " if users else ""
