"""The page: a side panel, a toolbar, and one of four views of the visitor's own economy."""

import itertools
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import solara
from reacton import ipyvuetify as v
from solara.server import kernel_context

from mark0_mesa.app import views
from mark0_mesa.app.controls import COMPACT, Panel, Text, Toolbar
from mark0_mesa.app.phase_map import CELLS
from mark0_mesa.app.session import MOST_STEPS, Session
from mark0_mesa.app.stages import timeline_html

TABS = ("Economy", "Firms", "Timeline", "Phase map")
WINDOWS = {
    "Last 500 steps": 500,
    "Last 3,000": 3000,
    "Last 10,000": 10_000,
    "Whole run": MOST_STEPS,
}
CSS = Path(__file__).with_name("page.css").read_text(encoding="utf-8")


@solara.component_vue("picture.vue")
def Picture(html: str, event_pick: Callable[[str], None] | None = None) -> None:
    """HTML of our own making. A click on anything with `data-cell` reports that value."""


def use_session() -> Session:
    """This visitor's session. Its thread redraws the page, and ends when the tab is closed."""
    session: Session = solara.use_memo(Session, [])
    _, set_frame = solara.use_state(0)

    def start() -> Callable[[], None]:
        frames = itertools.count(1)
        session.changed = lambda: set_frame(next(frames))
        if kernel_context.has_current_context():  # a browser that vanished sends no goodbye
            pages = kernel_context.get_current_context().page_status
            session.watched = lambda: kernel_context.PageStatus.CONNECTED in list(pages.values())
        threading.Thread(target=session.serve, daemon=True).start()
        return session.close

    solara.use_effect(start, [])
    return session


@solara.component
def MapControls(session: Session, done: int, working: bool) -> None:
    """Choose two parameters, and start or cancel the map."""
    first, second = session.map.keys if session.map else ("policy", "debt_limit")
    across = solara.use_reactive(first)
    up = solara.use_reactive(second)
    keys = (across, up)
    names = ["policy", *(p.name for p in session.economy.defaults.table.values() if not p.whole)]
    items = [{"text": views.axis_title(key), "value": key} for key in names]
    with v.Html(tag="div", class_="row-of map-controls"):
        for label, key in zip(("Across", "Up"), keys, strict=True):
            v.Select(label=label, items=items, v_model=key.value, on_v_model=key.set, **COMPACT)
        if working:
            solara.Button("Cancel", on_click=session.cancel_map, outlined=True)
        else:
            solara.Button(
                "Compute",
                on_click=lambda: session.compute_map(*(key.value for key in keys)),
                color="primary",
            )
        v.ProgressLinear(
            value=100 * done / CELLS**2,
            height=20,
            color="#9cc9e6",
            children=[f"{done} of {CELLS**2}"],
        )


def _draw(session: Session, tab: str, window: int) -> str:
    model = session.model
    if tab == "Economy":
        return views.economy_html(model, window)
    if tab == "Phase map":
        prompt = "<p>Which phase would each setting end in? Choose two parameters, and compute.</p>"
        return views.map_html(session.map, session.parameters()) if session.map else prompt
    if not model.running:
        return "<p>The economy has diverged, so there is nothing to show here.</p>"
    return views.firms_html(model) if tab == "Firms" else timeline_html(model, session.stage_log)


@solara.component
def Tabs(index: int, set_index: Callable[[int], None], window: str, set_window: Any) -> None:
    """The four views, and how much history the first one shows."""
    with v.Html(tag="div", class_="row-of tabs"):
        v.Tabs(
            v_model=index,
            on_v_model=set_index,
            height=40,
            children=[v.Tab(children=[name]) for name in TABS],
        )
        if index == 0:
            v.Select(
                items=list(WINDOWS),
                v_model=window,
                on_v_model=set_window,
                attributes={"aria-label": "History"},
                **COMPACT,
            )


@solara.component
def Page() -> None:
    """The browser laboratory."""
    session = use_session()
    index, set_index = solara.use_state(0)
    window, set_window = solara.use_state("Last 3,000")
    tab = TABS[index]
    with session.lock:
        html, values = _draw(session, tab, WINDOWS[window]), session.parameters()
        clock = f"Step {session.model.steps:,}" + (", skipping…" if session.skipping else "")
        moving, chosen = session.playing or session.skipping, session.map
        stage = session.model.schedule.next_stage.replace("_", " ")

    def move_to(cell: str) -> None:
        if session.map:
            session.set(**session.map.point(*map(int, cell.split(","))))

    solara.Title("Mark-0: be the central banker")
    solara.Style(CSS)
    with v.Html(tag="div", class_="lab"):
        with v.Html(tag="aside"):
            Text("Mark-0", tag="h1")
            Panel(session, session.preset, values, session.start)
        with v.Html(tag="main"):
            with v.Html(tag="header", class_="row-of"):
                Toolbar(session, moving, session.speed)
                Text(clock, "clock")
            Tabs(index, set_index, window, set_window)
            Text(session.message, "message")
            with v.Html(tag="div"):
                if tab == "Timeline":
                    solara.Button(
                        f"Run the next stage: {stage}",
                        on_click=lambda: session.step(one_stage=True),
                        color="primary",
                        classes=["next-stage"],
                    )
                elif tab == "Phase map":
                    MapControls(
                        session,
                        len(chosen.phases) if chosen else 0,
                        bool(chosen and chosen.working),
                    )
            Picture(html=html, event_pick=move_to)


@solara.component
def Layout(children: Any = ()) -> None:
    """No frame around the page."""
    v.Html(tag="div", children=list(children))
