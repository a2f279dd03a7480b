import gc

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from mark0_mesa.cli import main
from tests.helpers import ENGINES

matplotlib.use("agg")  # on Windows, the scripts that use pyplot would need Tk

# Importing and compiling make millions of objects, which the collector would go through too often.
gc.set_threshold(100_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(params=ENGINES)
def engine(request):
    return request.param


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run `mark0` in an empty folder, and return its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return ended.value.code, printed.out + printed.err

    return invoke
