"""The side panel and the toolbar. They redraw only when what they show has changed."""

import math
from functools import partial
from typing import Any

import solara
from reacton import ipyvuetify as v

from mark0_mesa._support.numbers import yearly
from mark0_mesa.app.catalogue import YOURS, scenarios
from mark0_mesa.app.free_play import RESTARTS, SKIP, SPEEDS
from mark0_mesa.app.notes import Control, Note, Notes
from mark0_mesa.app.session import Session
from mark0_mesa.app.stages import agent_title
from mark0_mesa.app.units import in_page_units, symbol_of, usual_range
from mark0_mesa.app.widgets import Choice, Field, NoteAt, Text
from mark0_mesa.parameters import PARAMETERS, POLICY, Parameter, by_owner
from mark0_mesa.presets import PRESETS
from mark0_mesa.simulation.variant_names import VARIANTS

FIRST = ("natural_rate", "debt_limit", "hire_fire_ratio")
STORY = {"1 · No policy": 0.0, "2 · Mild": 0.5, "3 · Aggressive": 1.0}


@solara.component
def Knob(
    session: Session,
    names: tuple[str, ...],
    value: float,
    title: str,
    meaning: str,
    controller: str,
    note: Note | None,
) -> None:
    """A slider over a parameter's usual range, and a box that takes any allowed value."""
    parameter, is_yearly = session.economy.table[names[0]], session.is_dated
    low, high, step = _slider_range(parameter, is_yearly)
    slider = {"value": min(max(value, low), high), "min": low, "max": high, "step": step}
    text = in_page_units(parameter, value, is_yearly).replace(",", "")
    if note and note.kind == "refusal":
        note = note._replace(text=f"{note.text} It stays at {text}.")

    def commit(typed: Any) -> None:
        session.set(**dict.fromkeys(names, typed))

    with v.Html(tag="div", class_=f"knob knob-{'-'.join(names)}"):
        Text(title, "name")
        Text(meaning, "meaning")
        with v.Html(tag="div", class_="row-of"):
            Field(session, names, note, title, text, commit, slider)
            if parameter.is_rate:
                Text("a year" if is_yearly else "a step", "unit")
        Text(controller, "controller")
        NoteAt(session, names, note)


def _slider_range(parameter: Parameter, is_yearly: bool) -> tuple[float, float, float]:
    """Its ends and its step."""
    low, high = usual_range(parameter, is_yearly)
    if parameter.is_rate and is_yearly:
        return low, high, yearly(0.0012)
    if parameter.name not in PARAMETERS:
        return low, high, 1 if parameter.whole else 10 ** math.floor(math.log10((high - low) / 50))
    steps_of_rates = {0.04: 0.0005, 0.01: 0.0001}
    return low, high, steps_of_rates.get(round(high - low, 6), 0.01 if high <= 2 else 0.1)


def _restart_with(session: Session, name: str, typed: Any) -> None:
    session.reset(None, **{name: typed})


def _by_agent(session: Session) -> dict[str, list[Parameter]]:
    """A parameter that a class declares joins those of the agent whose role the class plays."""
    groups: dict[str, list[Parameter]] = {}
    for owner, rows in by_owner(session.economy.table).items():
        groups.setdefault(agent_title(session.model, owner), []).extend(rows)
    return groups


@solara.component
def Panel(
    session: Session,
    scenario: tuple[str, str, str],
    values: dict[str, float],
    start: dict[str, Any],
    has_one_policy: bool,
    controllers: dict[str, str],
    notes: Notes,
) -> None:
    """The model and its scenario, the few parameters that matter most, and then all, by agent."""
    model, preset, caption = scenario
    opened, set_opened = solara.use_state(None)
    table = session.economy.table

    def knob(*names: str, group: str = "") -> None:
        p, value = table[names[0]], values[names[0]]
        title, meaning = f"{p.name.replace('_', ' ').capitalize()}  {symbol_of(p)}", p.meaning
        if names == POLICY:
            title, meaning = (
                "Policy strength  φ",
                "How hard the rate reacts to inflation and to jobs",
            )
        elif p.is_rate and not session.is_dated and 0 < abs(value) < 1:
            meaning += f": {p.in_words(value)}"
        controller = controllers.get(p.name, "")
        Knob(session, names, value, title, meaning, controller, notes.get(names)).key(
            f"{group} {names} {model} {session.is_dated}"
        )

    titles = {name: p.title for name, p in scenarios(session.economy).items()}
    models = session.catalogue.titles
    Choice("Model", models, model, session.choose_model, outlined=True, class_="model")
    NoteAt(session, Control.MODEL, notes.get(Control.MODEL))
    Choice("Started from", titles, preset, session.reset, outlined=True, class_="scenario")
    NoteAt(session, Control.SCENARIO, notes.get(Control.SCENARIO))
    Text(caption, "watch")

    Text("You are the central banker", tag="h3")

    def adopt(strength: float) -> None:
        session.set(**dict.fromkeys(POLICY, strength))
        session.play(True)

    if preset in PRESETS or preset in ("", YOURS):
        Text("Try these in turn, and watch unemployment.", "meaning")
        with v.Html(tag="div", class_="row-of story"):
            for label, strength in STORY.items():
                chosen = all(values[name] == strength for name in POLICY)
                solara.Button(
                    label,
                    on_click=lambda s=strength: adopt(s),
                    color="primary",
                    outlined=not chosen,
                    small=True,
                )
    if has_one_policy:
        knob(*POLICY)
    else:
        for name in POLICY:
            knob(name)
    for name in (*FIRST, *[name for name in table if name not in PARAMETERS][:4]):
        knob(name)

    with v.ExpansionPanels(accordion=True, flat=True, v_model=opened, on_v_model=set_opened):
        for number, (owner, group) in enumerate(_by_agent(session).items()):
            with v.ExpansionPanel():
                v.ExpansionPanelHeader(children=[owner])
                with v.ExpansionPanelContent():
                    for p in group if number == opened else ():  # they are slow to create
                        if p.name != "n_firms":
                            knob(p.name, group=owner)

    Text("Changing these restarts the economy", tag="h3")
    with v.Html(tag="div", class_="row-of restart"):
        for name, label in (("n_firms", "Firms"), ("seed", "Seed")):
            place, restart = RESTARTS[name], partial(_restart_with, session, name)
            Field(session, place, notes.get(place), label, str(start[name]), restart)
        engines = {name: name for name in session.engines}
        restart = partial(_restart_with, session, "engine")
        Choice("Engine", engines, start["engine"], restart, class_="engine")
    for place in RESTARTS.values():
        NoteAt(session, place, notes.get(place))
    Downloads(session).key(f"downloads {model}")


@solara.component
def Downloads(session: Session, of_challenge: bool = False) -> None:
    """The run so far, and what repeats it."""
    files = {"play.json": session.play_json} if of_challenge else {}
    files["series.csv"] = partial(session.series_csv, of_challenge)
    files["run.json"] = partial(session.run_json, of_challenge)
    with v.Html(tag="div", class_="row-of downloads"):
        for name, data in files.items():
            with solara.FileDownload(data, filename=name):
                solara.Button(name, icon_name="mdi-download", text=True, small=True)
    if not of_challenge:
        model = "" if session.economy.name in ("", *VARIANTS) else " --model FILE.py"
        Text(f"To repeat it, changes and all: mark0 run run.json{model}", "meaning")


@solara.component
def Toolbar(session: Session, moving: bool, speed: int) -> None:
    """Play, step, skip, reset and speed."""
    with v.Html(tag="div", class_="row-of toolbar"):
        label, icon = ("Pause", "mdi-pause") if moving else ("Play", "mdi-play")
        solara.Button(
            label,
            icon_name=icon,
            on_click=lambda: session.play(not moving),
            color="primary",
            style="width: 104px",
        )
        solara.Button("Step", on_click=session.step, text=True)
        solara.Button(f"Skip ahead {SKIP:,}", on_click=session.skip, text=True)
        solara.Button("Reset", on_click=session.reset, text=True)
        speeds = {speed: f"{speed:,} steps/s" for speed in SPEEDS}
        Choice("Speed", speeds, speed, session.set_speed, single_line=True, class_="speed")
