"""One Chromium and one server for each module that asks for them."""

import pytest

from tests import browser as web


@pytest.fixture(scope="module")
def browser():
    assert web.CHROMIUM, "CI must install Chromium"
    with web.chromium() as started:
        yield started


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with web.served(web.MARK0_SERVE, tmp_path_factory.mktemp("server") / "log") as started:
        yield started
