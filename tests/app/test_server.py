"""What the server answers to requests that the page never makes, on a copy of its scripts."""

import http.client
import os
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest

from mark0_mesa.app import guard
from tests import browser as web
from tests.helpers import ROOT
from tests.visitor import Visitor

pytestmark = pytest.mark.slow

INSTALLED = Path(sys.prefix, "share/solara/cdn")
BUNDLE = "@widgetti/solara-vuetify-app@10.1.1/dist"
REFUSED = [
    *(f"/_solara/cdn/{name}" for name in ("requirejs@2.3.6/", "requirejs@2.3.6/bin", BUNDLE)),
    *(f"/_solara/cdn/{name}" for name in ("", "unknown", "unknown@1/a.js", f"{BUNDLE}/absent.js")),
    "/_solara/cdn/requirejs@2.3.6/package.json",
    "/_solara/cdn/requirejs@2.3.6/require.js/../bin",
    "/_solara/cdn/requirejs@2.3.6/require.js%00",
    f"/_solara/cdn/{BUNDLE}/{'a' * 300}.js",
    *("/static/public/secret.js", "/static/assets/secret.js", "/static/solara_bootstrap.py"),
    *("/static/assets/../public/secret.js", "/jupyter/nbextensions/jupyter-vue/index.js.map"),
    "/resourcez?verbose",
]


def ask(address, path, method="GET", **headers):
    connection = http.client.HTTPConnection(address.removeprefix("http://"), timeout=60)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        answer = response.status, response.read()
    connection.close()
    return answer


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def name_a_function(visitor):
    """Ask the page's picture to import the module `bait`, as ipyvue would."""
    visitor.tell(visitor.find("html"), create_widget=["bait", "dict"], props={}, id="x")
    visitor.sync()


def take_the_seats(address, first):
    """There are two. A hidden tab is not drawn."""
    first.wait(lambda: first.step == 2000 and first.find("children", "'Play'"))
    first.press("Play")
    with Visitor(address) as second, Visitor(address) as third:
        assert second.find("html") and not third.find("html")
        assert third.find("children", "all seats are taken")
    first.wait(lambda: first.step > 2100)
    first.tell(first.find("html"), event="seen", data=False)
    time.sleep(1)
    first.sync()
    before = first.redraws, first.step
    time.sleep(1)
    assert (first.redraws, first.step) == before
    with Visitor(address) as fourth:
        assert fourth.find("html")
    first.tell(first.find("html"), event="seen", data=True)
    first.wait(lambda: first.step > before[1])


@pytest.mark.parametrize("way", ["mark0 serve", "solara run"])
def test_no_request_changes_a_file_or_reads_a_strangers(tmp_path, way):
    site, scripts = tmp_path / "site", tmp_path / "site/scripts"
    shutil.copytree(INSTALLED / "requirejs@2.3.6", scripts / "requirejs@2.3.6")
    (scripts / BUNDLE).mkdir(parents=True)
    for name in ("public/secret.js", "assets/secret.js", "assets/custom.js", "clone/README"):
        (site / name).parent.mkdir(exist_ok=True)
        (site / name).write_text("a secret")
    (site / "templates").mkdir()
    (site / "templates/index.html.j2").write_text("a secret")
    (site / "bait.py").write_text("open(__file__ + '.ran', 'w').close()")
    server = shutil.copy(ROOT / "server.py", site / "clone")
    in_development = [word for word in web.solara_run(server) if word != "--production"]
    environment = {
        "SOLARA_ASSETS_PROXY_CACHE_DIR": str(scripts),
        "PYTHONPATH": os.pathsep.join([str(site), str(ROOT)]),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    before = contents(site)
    command = (*web.MARK0_SERVE, "--seats", "2") if way == "mark0 serve" else in_development
    with web.served(command, tmp_path / "log", **environment) as (address, process):
        status, page = ask(address, "/", **{"X-Script-Name": "/elsewhere"})
        assert status == 200
        assert not any(word in page for word in (b"a secret", b"/elsewhere", b"success.html"))
        assert ask(address, "/_solara/cdn/requirejs@2.3.6/require.js")[0] == 200
        assert {path: ask(address, path)[0] for path in REFUSED} == dict.fromkeys(REFUSED, 404)
        assert ask(address, "/_solara/api/close/k", "POST")[0] == 404
        with Visitor(address) as visitor:
            name_a_function(visitor)
            if way == "mark0 serve":
                take_the_seats(address, visitor)
        if way == "mark0 serve":
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
    assert contents(site) == before


@pytest.mark.parametrize(("ours", "path", "status"), [(True, "require.js", 307), (False, "", 404)])
def test_without_the_scripts_or_in_anothers_app(tmp_path, monkeypatch, ours, path, status):
    """The browser is sent for a missing script. No app that imports ours loses a folder."""
    (tmp_path / "requirejs@2.3.6").mkdir()
    monkeypatch.setattr(guard.settings.assets, "proxy_cache_dir", tmp_path)
    monkeypatch.setattr(guard, "_is_ours", lambda: ours)
    monkeypatch.setattr(guard, "_is_offline", lambda: False)
    sent = []

    async def send(event):
        sent.append(event)

    scope = {"type": "http", "path": f"/requirejs@2.3.6/{path}", "headers": []}
    with pytest.raises(StopIteration):
        guard._gate(guard.SCRIPTS, None)(scope, None, send).send(None)
    assert sent[0]["status"] == status
