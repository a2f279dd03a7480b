"""Start the page and a real Chromium, with nothing but loopback in reach of either."""

import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil
import pytest

CHROMIUM = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
NEEDS_CHROMIUM = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"),
    reason="no Chromium: put one on the PATH, or name it in the CHROMIUM variable",
)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
DESKTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 700}
MARK0_SERVE = ("mark0_mesa", "serve", "--no-open")


def solara_run(script):
    flags = ("--host", "127.0.0.1", "--production", "--no-open", "--no-check-version")
    return ("solara", "run", str(script), *flags)


@contextmanager
def served(command, log_path, strict=True, port=0, **environment):
    """Yield the server's address and process. Fail if it asks the CDN for anything, or crashes.

    Mesa's stock page is not `strict`: it asks for a script that the offline bundle lacks.
    """
    asked = []

    class NotFound(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        def log_message(self, *_):
            pass

    with socket.create_server(("127.0.0.1", port)) as probe:
        port = probe.getsockname()[1]
    with ThreadingHTTPServer(("127.0.0.1", 0), NotFound) as cdn, log_path.open("wb") as log:
        threading.Thread(target=cdn.serve_forever, daemon=True).start()
        env = os.environ | {
            "SOLARA_ASSETS_CDN": f"http://127.0.0.1:{cdn.server_port}/",
            "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
            **environment,
        }
        arguments = [sys.executable, "-m", *command, "--port", str(port)]
        with subprocess.Popen(
            arguments, env=env, stdout=log, stderr=log, cwd=log_path.parent
        ) as process:
            try:
                deadline = time.monotonic() + 150
                while not _listening(port):
                    assert process.poll() is None and time.monotonic() < deadline, (
                        log_path.read_bytes()
                    )
                    time.sleep(0.2)
                yield f"http://127.0.0.1:{port}", process
            finally:
                children = (
                    psutil.Process(process.pid).children(True) if process.poll() is None else []
                )
                for each in (process, *children):
                    with suppress(psutil.NoSuchProcess):
                        each.kill()
                cdn.shutdown()
    assert not (strict and asked), asked
    log = log_path.read_text("utf-8")
    assert not any(map(is_ours, re.findall(r"Traceback .*\n(?:\s.*\n)*", log))), log


def is_ours(traceback):
    """Whether it counts. Jupyter's server, Tornado, logs one of its own when a browser leaves."""
    files = re.findall(r'File "(.*?)"', traceback)
    is_jupyters = any(re.search(r"[/\\](tornado|jupyter_server)[/\\]", file) for file in files)
    return not is_jupyters or any("mark0_mesa" in file for file in files)


def _listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def visit(browser, address, strict=True, path="", size=DESKTOP):
    """A new visitor's page. Fail on any console error, or any request that leaves the server."""
    problems = []

    def block(route):
        problems.append(f"outside request: {route.request.url}")
        route.abort()

    with browser.new_context(viewport=size) as context:
        context.route(lambda url: not url.startswith(address), block)
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on(
            "console", lambda m: m.type == "error" and problems.append(f"{m.text} {m.location}")
        )
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto(address + path)
        yield page
    assert not (strict and problems), problems


def clock(page):
    return int(page.locator(".clock").inner_text().split()[1].replace(",", ""))


def press(page, name):
    page.locator("button", has_text=name).click()


def choose(page, selector, option):
    page.locator(selector).click()
    page.get_by_role("option", name=option).click()


def tile(page, name):
    return page.locator(".tiles div", has_text=name).locator("b")


def tab(page, name):
    page.get_by_role("tab", name=name).click()


def type_in(page, selector, text):
    box = page.locator(f"{selector} .v-text-field input").first
    box.fill(text)
    box.press("Enter")
