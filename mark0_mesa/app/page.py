"""The page: a side panel, a toolbar, and one of five views of the visitor's own economy."""

import itertools
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import solara
from reacton import ipyvuetify as v
from solara.server import kernel_context

from mark0_mesa.app import addresses, screen, views
from mark0_mesa.app.capacity import CAPACITY
from mark0_mesa.app.catalogue import Catalogue, catalogue_of
from mark0_mesa.app.controls import Panel, Toolbar
from mark0_mesa.app.free_play import MOST_STEPS, USUAL_WINDOW
from mark0_mesa.app.links import VIEWS
from mark0_mesa.app.notes import Control, Note
from mark0_mesa.app.phase_map import CELLS
from mark0_mesa.app.screen import FREE_PLAY_ONLY, TABS
from mark0_mesa.app.session import Session
from mark0_mesa.app.steering import Menu, Steering
from mark0_mesa.app.widgets import COMPACT, Choice, Handler, NoteAt, Text
from mark0_mesa.experiments.economy import economy_of
from mark0_mesa.simulation.accounting.audit import RUN_IS_WRONG

WINDOWS = {
    500: "Last 500 steps",
    USUAL_WINDOW: f"Last {USUAL_WINDOW:,}",
    10_000: "Last 10,000",
    MOST_STEPS: "Whole run",
}
CSS = "".join(
    Path(__file__).with_name(name).read_text(encoding="utf-8")
    for name in ("page.css", "picture.css")
)

# Sizes follow the window's width, so that the page fills a laptop and a projector alike.
WHOLE_WINDOW = """
html { font-size: clamp(14px, 1.1vw, 26px) !important; overflow-y: auto !important; }
@media (min-width: 901px) { body .lab { height: 100vh; } }"""
SERVED = [Catalogue()]  # set by whoever starts the server, and never by a visitor
_FRAMES = itertools.count(1)


@solara.component_vue("picture.vue")
def Picture(
    html: str,
    event_pick: Callable[[str], None] | None = None,
    event_seen: Callable[[bool], None] | None = None,
) -> None:
    """HTML of our own making. It reports a click on a `data-cell`, and whether it can be seen."""


@solara.component_vue("address.vue")
def Address(
    query: str, state: str, event_restore: Handler = None, event_go_back: Handler = None
) -> None:
    """The button that copies a link. It also keeps `state` in the tab, and returns it on reload.

    If a link is opened anew, it offers to go back to the tab's earlier state.
    """


def use_session(catalogue: Catalogue, query: str) -> Session | None:
    """This visitor's session, if there is a seat. Its thread ends when the tab is closed."""

    def seated() -> Session | None:
        session = Session(catalogue)
        if kernel_context.has_current_context():  # a browser that vanished sends no goodbye
            pages = kernel_context.get_current_context().page_status
            session.watched = lambda: kernel_context.PageStatus.CONNECTED in list(pages.values())
        if not CAPACITY.admit(session):
            return None
        if query:
            addresses.open_link(session, query)
        return session

    def start() -> Callable[[], None] | None:
        if session:
            threading.Thread(target=session.serve, daemon=True).start()
        return session.close if session else None

    session: Session | None = solara.use_memo(seated, [])
    solara.use_effect(start, [])
    return session


@solara.component
def MapControls(session: Session, done: int, working: bool, note: Note | None) -> None:
    """Choose two parameters, and start or cancel the map."""
    usual = "policy" if session.has_one_policy else "inflation_response"
    first, second = session.map.keys if session.map else (usual, "debt_limit")
    across = solara.use_reactive(first)
    up = solara.use_reactive(second)
    keys = (across, up)
    table = session.economy.table
    names = ["policy", *(p.name for p in table.values() if not p.whole)]
    items = [
        {"text": views.axis_title(key, table, session.is_dated), "value": key} for key in names
    ]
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
    NoteAt(session, Control.MAP, note)


@solara.component
def Options(session: Session, window: int, extra: str, _model: str) -> None:
    """What the Economy view shows."""
    with v.Html(tag="div", class_="row-of options"):
        names = {name: name.replace("_", " ") for name in session.model._definition.series}
        names = {"": "debt, bankruptcies"} | names
        Choice("Fourth chart", names, extra, lambda name: session.show(extra=name), class_="extra")
        Choice(
            "History", WINDOWS, window, lambda steps: session.show(window=steps), class_="window"
        )


@solara.component
def Tabs(session: Session, tab: str, compares: bool, in_challenge: bool) -> None:
    """The five views, and the switch for the twin."""

    def choose_tab(number: Any) -> None:
        if number in range(len(TABS)) and TABS[number] != screen.open_tab(session):
            session.open_view(VIEWS[number])

    switch = v.Switch(label="What did my change do?", v_model=compares, **COMPACT)
    v.use_event(switch, "change", lambda _widget, _event, on: session.show(compares=on))
    names = [v.Tab(children=[n], disabled=in_challenge and n in FREE_PLAY_ONLY) for n in TABS]
    tabs = v.Tabs(v_model=TABS.index(tab), on_v_model=choose_tab, height=40, children=names)
    row = "row-of tabs" + " plain" * (in_challenge or tab != "Economy")
    v.Html(tag="div", class_=row, children=[tabs, switch])


@solara.component
def Bookmark(session: Session, query: str, state: str) -> None:
    """The browser's copy of the state is overwritten only once it has been restored from."""
    is_restored, set_restored = solara.use_state(False)

    def go_back(saved: Any) -> None:
        if isinstance(saved, list) and len(saved) == 2 and saved[0]:
            addresses.restore(session, *saved)

    def restore(saved: Any) -> None:
        if not is_restored:
            go_back(saved)
        set_restored(True)

    kept = state if is_restored else ""
    Address(query=query, state=kept, event_restore=restore, event_go_back=go_back)


@solara.component
def Findings(findings: list[str]) -> None:
    """What the audit has found. Unlike a message, it stays for as long as the run does."""
    with v.Html(tag="div", class_="findings", attributes={"role": "alert"}):
        for finding in findings:
            Text(finding, "finding wrong" if RUN_IS_WRONG in finding else "finding")


@solara.component
def Laboratory(session: Session, has_address: bool) -> None:
    """A frame of play changes only the picture and the time, and so it leaves Solara out."""
    _, set_frame = solara.use_state(0)
    with session.lock:
        tab, game = screen.open_tab(session), session.game
        address = addresses.link_query(session), addresses.saved_state(session)
        shown, values, chosen = screen.controls_state(session), session.parameters(), session.map
        html, words = screen.picture_html(session), screen.time_words(session)
        scenario = session.economy.name, session.preset, session.caption
        stage = session.model.schedule.next_stage.replace("_", " ")
        findings, notes, controllers = session.findings, dict(session.notes), session.controllers
        hint = "" if game or tab in ("Timeline", "Challenges") else session.hint

    def move_to(cell: str) -> None:
        session.move_to(*map(int, cell.split(",")))

    with v.Html(tag="div", class_="lab" + " steering" * bool(game or tab == "Challenges")):
        with v.Html(tag="main"):
            with v.Html(tag="header", class_="row-of"):
                Toolbar(session, session.playing or session.skipping, session.speed)
                if has_address:
                    Bookmark(session, *address)
                clock = v.Html(tag="div", class_="clock", children=[words])
            Tabs(session, tab, session.compares, bool(game))
            Findings(findings)
            for place in (Control.LINK, Control.TOOLBAR):
                NoteAt(session, place, notes.get(place))
            with v.Html(tag="div"):
                if game and (tab == "Challenges" or not game.is_over):
                    Steering(session, game, notes)
                elif tab == "Timeline":
                    solara.Button(
                        f"Run the next stage: {stage}",
                        on_click=lambda: session.step(one_stage=True),
                        color="primary",
                        classes=["next-stage"],
                    )
                elif tab == "Phase map":
                    done = len(chosen.phases) if chosen else 0
                    working = bool(chosen and chosen.working)
                    MapControls(session, done, working, notes.get(Control.MAP)).key(
                        session.economy.name
                    )
                elif tab == "Challenges":
                    Menu(session, session.menu_seed, notes)
            picture = Picture(html=html, event_pick=move_to, event_seen=session.set_seen).key(
                "picture"
            )
            with v.Html(tag="div"):
                if tab == "Economy" and not game:
                    Options(session, session.window, session.extra, scenario[0])
            v.Html(tag="div", class_="hint", children=[hint], attributes={"role": "status"})
        with v.Html(tag="aside"):
            Text("Mark-0", tag="h1")
            Panel(
                session, scenario, values, session.start, session.has_one_policy, controllers, notes
            )

    def connect() -> None:
        chart, time = solara.get_widget(picture), solara.get_widget(clock)

        def changed() -> None:
            with session.lock, CAPACITY.drawing_lock:
                is_same = screen.controls_state(session) == shown
                drawn = is_same and (screen.picture_html(session), [screen.time_words(session)])
            if drawn:
                chart.html, time.children = drawn
            else:
                set_frame(next(_FRAMES))

        chart.html, time.children, session.changed = html, [words], changed
        if screen.controls_state(session) != shown or screen.time_words(session) != words:
            changed()

    solara.use_effect(connect)


@solara.component
def Visit(catalogue: Catalogue, query: str | None = None) -> None:
    """The laboratory, or a polite refusal. `query` is that of its address, if it has one."""
    session = use_session(catalogue, query or "")
    solara.Style(CSS)
    if session:
        Laboratory(session, query is not None)
    else:
        Text(
            "Sorry, all seats are taken. Please look over a neighbour's shoulder, "
            "or reload this page in a little while.",
            "full",
        )


@solara.component
def FullWindow(catalogue: Catalogue) -> None:
    """The laboratory as a whole web page, which opens what its address asks for."""
    solara.Title("Mark-0: be the central banker")
    solara.Style(WHOLE_WINDOW)
    Visit(catalogue, solara.use_router().search or "")


@solara.component
def Page() -> None:
    """The browser laboratory."""
    FullWindow(SERVED[0])


def laboratory_page(model_class: Any) -> Any:
    """A `Page` for `solara run` that opens on this model class, or on the variant of this name."""
    catalogue = Catalogue(economy_of(model_class))

    @solara.component
    def ModelPage() -> None:
        FullWindow(catalogue)

    return ModelPage


def laboratory(model: Any = None) -> Any:
    """The laboratory in a notebook's cell: on a model, its class, or a variant's name.

    It plays a fork of a model, which itself stays as it is.
    """
    return Visit(catalogue_of(model))


@solara.component
def Layout(children: Any = ()) -> None:
    """No frame around the page."""
    v.Html(tag="div", children=list(children))
