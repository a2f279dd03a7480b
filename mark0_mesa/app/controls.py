"""The side panel and the toolbar. They redraw only when what they show has changed."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import solara
from reacton import ipyvuetify as v

from mark0_mesa._support.numbers import yearly
from mark0_mesa.app.catalogue import YOURS, scenarios
from mark0_mesa.app.free_play import SKIP, SPEEDS
from mark0_mesa.app.session import Session
from mark0_mesa.app.stages import agent_title
from mark0_mesa.app.units import in_page_units
from mark0_mesa.parameters import PARAMETERS, POLICY, Parameter, by_owner
from mark0_mesa.presets import PRESETS
from mark0_mesa.simulation.variant_names import VARIANTS

FIRST = ("natural_rate", "debt_limit", "hire_fire_ratio")
STORY = {"1 · No policy": 0.0, "2 · Mild": 0.5, "3 · Aggressive": 1.0}
COMPACT = {"dense": True, "hide_details": True}


def Text(text: str, kind: str = "", tag: str = "div") -> Any:
    """Plain text, which is never read as HTML."""
    return v.Html(tag=tag, class_=kind, children=[text])


@solara.component
def Field(label: str, text: str, commit: Callable[[str], None], titled: bool = False) -> None:
    """A text box that acts on Enter or on leaving it, and then shows the value in force."""
    edits, set_edits = solara.use_state(0)

    def entered(_widget: Any, _event: str, typed: str) -> None:
        commit(typed or "")
        set_edits(edits + 1)

    Box(label, text, entered, titled).key(f"{edits}")


@solara.component
def Box(label: str, text: str, entered: Callable[..., None], titled: bool) -> None:
    """A component of its own, since `use_event` binds once, and a new key makes a new widget."""
    box = v.TextField(
        v_model=text, label=label if titled else "", attributes={"aria-label": label}, **COMPACT
    )
    v.use_event(box, "change", entered)


@solara.component
def Choice(
    label: str, items: dict[Any, str], value: Any, commit: Callable[[Any], None], **look: Any
) -> None:
    """A drop-down list, which reports only what the visitor picks."""
    listed = [{"value": key, "text": text} for key, text in items.items()]
    box = v.Select(label=label, items=listed, v_model=value, **COMPACT, **look)
    v.use_event(box, "change", lambda _widget, _event, picked: commit(picked))


@solara.component
def Knob(session: Session, names: tuple[str, ...], value: float, title: str, meaning: str) -> None:
    """A slider over a parameter's usual range, and a box that takes any allowed value."""
    parameter, is_yearly = session.economy.table[names[0]], session.is_dated
    low, high, step = _slider_range(parameter, is_yearly)

    def commit(typed: Any) -> None:
        session.set(**dict.fromkeys(names, typed))

    with v.Html(tag="div", class_=f"knob knob-{'-'.join(names)}"):
        Text(title, "name")
        Text(meaning, "meaning")
        with v.Html(tag="div", class_="row-of"):
            slider = v.Slider(
                v_model=min(max(value, low), high),
                min=low,
                max=high,
                step=step,
                thumb_label=False,
                attributes={"aria-label": title},
                **COMPACT,
            )
            v.use_event(slider, "change", lambda _widget, _event, value: commit(value))
            Field(title, in_page_units(parameter, value, is_yearly).replace(",", ""), commit)
            if parameter.is_rate:
                Text("a year" if is_yearly else "a step", "unit")


def _slider_range(parameter: Parameter, is_yearly: bool) -> tuple[float, float, float]:
    """Its ends and its step. Yearly rates keep to those of real economies."""
    low, high = parameter.usual
    if parameter.is_rate and is_yearly:
        return max(low, yearly(-0.06)), min(high, yearly(0.24)), yearly(0.0012)
    if parameter.name not in PARAMETERS:
        return low, high, 1 if parameter.whole else 10 ** math.floor(math.log10((high - low) / 50))
    steps_of_rates = {0.04: 0.0005, 0.01: 0.0001}
    return low, high, steps_of_rates.get(round(high - low, 6), 0.01 if high <= 2 else 0.1)


def _knob(session: Session, name: str, values: dict[str, float]) -> None:
    p = session.economy.table[name]
    title = f"{name.replace('_', ' ').capitalize()}  {p.symbol.replace('_', '')}"
    value = values[name]
    meaning = p.meaning
    if p.is_rate and not session.is_dated and 0 < abs(value) < 1:
        meaning += f": {p.in_words(value)}"
    Knob(session, (name,), value, title, meaning).key(
        f"{name} {session.economy.name} {session.is_dated}"
    )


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
) -> None:
    """The model and its scenario, the few parameters that matter most, and then all, by agent."""
    model, preset, caption = scenario
    opened, set_opened = solara.use_state(None)
    titles = {name: p.title for name, p in scenarios(session.economy).items()}
    Choice(
        "Model",
        session.catalogue.titles,
        model,
        session.choose_model,
        outlined=True,
        class_="model",
    )
    Choice("Started from", titles, preset, session.reset, outlined=True, class_="scenario")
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
    if values[POLICY[0]] == values[POLICY[1]]:
        meaning = "How hard the rate reacts to inflation and to jobs"
        Knob(session, POLICY, values[POLICY[0]], "Policy strength  φ", meaning).key(f"φ {model}")
    else:
        for name in POLICY:
            _knob(session, name, values)
    table = session.economy.table
    for name in (*FIRST, *[name for name in table if name not in PARAMETERS][:4]):
        _knob(session, name, values)

    with v.ExpansionPanels(accordion=True, flat=True, v_model=opened, on_v_model=set_opened):
        for number, (owner, group) in enumerate(_by_agent(session).items()):
            with v.ExpansionPanel():
                v.ExpansionPanelHeader(children=[owner])
                with v.ExpansionPanelContent():
                    for p in group if number == opened else ():  # they are slow to create
                        if p.name != "n_firms":
                            _knob(session, p.name, values)

    Text("Changing these restarts the economy", tag="h3")
    with v.Html(tag="div", class_="row-of restart"):
        Field("Firms", str(start["n_firms"]), lambda typed: session.reset(n_firms=typed), True)
        Field("Seed", str(start["seed"]), lambda typed: session.reset(seed=typed), True)
        engines = {name: name for name in session.engines}
        Choice(
            "Engine",
            engines,
            start["engine"],
            lambda name: session.reset(engine=name),
            class_="engine",
        )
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
