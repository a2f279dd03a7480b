"""Narrows Solara's server to what our page needs. All reliance on its inner workings is here.

Left alone, it deletes a folder of scripts that is asked for, fetches and stores any other name,
serves the folders beside the clone, and lets a browser name a Python function to call.
"""

import re
import sys
import warnings
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import solara
from solara import checks
from solara.server import settings

_FILE = r"[\w-]+(\.min)?\.(js|css|svg|png|woff2?|ttf|eot)"
SCRIPTS = "/_solara/cdn"

# For each of Solara's routes, what may follow it. None lets the route answer for itself.
NEEDED: dict[str, str | None] = {
    **dict.fromkeys(("/", "/{fullpath}", "/{fullpath:path}", "/readyz")),
    **dict.fromkeys(("/jupyter/api/kernels/{id}", "/jupyter/api/kernels/{kernel_id}/{name}")),
    "/_solara/api/close/{kernel_id}": None,
    SCRIPTS: (
        rf"@widgetti/solara-vuetify-app@10\.1\.1/dist/{_FILE}|requirejs@2\.3\.6/require\.js"
        r"|font-awesome@4\.5\.0/(css/font-awesome\.min\.css|fonts/fontawesome-webfont\.\w+)"
    ),
    "/static/assets": _FILE,
    "/jupyter/nbextensions": rf"jupyter-vue(tify)?/(?!index){_FILE}",
}
_COMMS = ("solara.control", "jupyter.widget.control")
_CALLS = {"create_widget", "update_ref"}  # ipyvue would import and call what these name
_PROXIES = (b"script-name", b"x-script-name")  # the first request's would hold for all visitors


def install() -> None:
    """Guard the server, if this process is one."""
    if "solara.server.flask" in sys.modules:
        warnings.warn("Solara's Flask server is not guarded. Use mark0 serve.", stacklevel=2)
    if not (web := sys.modules.get("solara.server.starlette")) or hasattr(web, "is_guarded"):
        return
    vars(web)["is_guarded"] = True
    for route in web.routes:
        route.app = _gate(route.path, route.app)
    process, extensions = web.server.process_kernel_messages, web.server.get_nbextension_names
    web.server.process_kernel_messages = lambda kernel, message: (
        process(kernel, message) if _is_harmless(message) or not _is_ours() else True
    )
    web.server.get_nbextension_names = lambda: [
        name for name in extensions() if name.startswith("jupyter-vue") or not _is_ours()
    ]
    checks.should_perform_solara_check = lambda: False  # it calls Solara's makers


def add_route(path: str, answer: Callable[..., Any]) -> None:
    """Answer a path of our own, ahead of Solara's route for every path."""
    from starlette.routing import Route

    sys.modules["solara.server.starlette"].app.router.routes.insert(0, Route(path, answer))


def _is_ours() -> bool:
    """Whether the app is our page alone. One that only borrows the page keeps its own routes."""
    script = sys.modules["solara.server.app"].apps.get("__default__")
    pages = [getattr(route.module, "Page", None) for route in getattr(script, "routes", ())]
    if [getattr(getattr(page, "f", None), "__module__", "") for page in pages] != [
        f"{__package__}.page"
    ]:
        return False
    script.directory = Path(__file__).parent  # Solara looks beside it for assets and templates
    return True


@cache
def _is_offline() -> bool:
    return any(metadata.distributions(name="solara-assets"))


def _is_harmless(message: Any) -> bool:
    try:
        kind, content = message["header"]["msg_type"], message["content"]
        if kind == "comm_open":
            return content["target_name"] in _COMMS
        return kind != "comm_msg" or _CALLS.isdisjoint(content["data"].get("content", ()))
    except (AttributeError, LookupError, TypeError):
        return False


def _gate(route: str, answer: Callable[..., Any]) -> Callable[..., Any]:
    from starlette.responses import RedirectResponse, Response

    async def gate(scope: Any, receive: Any, send: Any) -> None:
        rest, reply = scope["path"].removeprefix(scope.get("root_path", "")).lstrip("/"), answer
        script = settings.assets.proxy_cache_dir / rest
        if not _is_ours():
            if route == SCRIPTS and ("\0" in rest or ".." in rest or _is_folder(script)):
                reply = Response(status_code=404)
        elif not _is_needed(route, rest, scope):
            reply = Response(status_code=404)
        elif route == SCRIPTS and not script.is_file():  # the browser fetches it, and we keep none
            outside = RedirectResponse(solara.settings.assets.cdn + rest)
            reply = Response(status_code=404) if _is_offline() else outside
        else:
            scope["headers"] = [pair for pair in scope["headers"] if pair[0] not in _PROXIES]
        await reply(scope, receive, send)

    return gate


def _is_needed(route: str, rest: str, scope: Any) -> bool:
    if route not in NEEDED or len(rest) > 200:
        return False
    if route.startswith("/_solara/api/close"):
        return b"session_id=" in scope["query_string"]
    return (pattern := NEEDED[route]) is None or bool(re.fullmatch(pattern, rest, re.ASCII))


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return True
