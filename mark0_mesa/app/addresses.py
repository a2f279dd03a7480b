"""Open a link in a session, and give the link to what a session shows."""

from typing import Any
from urllib.parse import parse_qsl

from mark0_mesa._support.checks import MAX_SEED, check_choice, located
from mark0_mesa._support.errors import InputError
from mark0_mesa.app.catalogue import first_scenario, scenarios
from mark0_mesa.app.free_play import MOST_CHANGES, MOST_STEPS, SPEEDS
from mark0_mesa.app.links import BUILT_IN_NAME, VIEWS, Link, exact_text, query_of
from mark0_mesa.app.notes import Control, Note
from mark0_mesa.app.session import Session
from mark0_mesa.app.units import from_page_units
from mark0_mesa.challenges.play import Play
from mark0_mesa.parameters import POLICY
from mark0_mesa.simulation.scenarios.typed_input import parse_count


def open_link(session: Session, query: Any) -> None:
    """A bad link gives a note, and leaves the session as it was."""
    with session.acting(Control.LINK), located("This link cannot be opened"):
        _open(session, Link.parse(query))


def restore(session: Session, saved: Any, step: Any) -> None:
    """Go back to what `saved_state` gave, and to the step that the browser last showed."""
    of_economy, of_challenge, of_page, *_ = f"{saved}##".split("#")
    page = dict(parse_qsl(of_page))
    with session.acting(Control.LINK), located("Your earlier work cannot be restored"):
        session.set_game(None)
        try:
            _open(session, Link.parse(of_economy))
            session.speed = parse_count("speed", page.get("speed", session.speed), 1, max(SPEEDS))
            session.has_one_policy &= "two_responses" not in page
            session.window = _checked_step(page.get("history", session.window))
            stages = parse_count(
                "stage", page.get("stage", 0), 0, len(session.model.schedule.stages)
            )
            session.replay(list(session.changes_to_replay), _checked_step(step), stages)
        finally:  # a challenge is restored even if free play cannot be
            if "seed" in page:
                session.challenge_seed = parse_count("seed", page["seed"], 0, MAX_SEED)
            if of_challenge:
                _open(session, Link.parse(of_challenge))
            session.name = page.get("name", "")
            if "handed_in" in page:
                session.find_receipt(page["handed_in"])


def _open(session: Session, link: Link) -> None:
    settings = link.settings
    if link.challenge is not None:
        rates = settings["rates"].split(",") if settings.get("rates") else []
        play = Play(link.challenge, settings.get("seed", 1), rates)
        play.choose(settings.get("rate", play.rate))
        session.set_game(play)
    elif link.changes or link.parameters or settings.keys() - {"view"}:
        _open_economy(session, link)
    session.view = settings.get("view", VIEWS[0] if link.challenge is None else VIEWS[-1])


def _checked_step(typed: Any) -> int:
    return parse_count("step", typed, 0, MOST_STEPS)


def _open_economy(session: Session, link: Link) -> None:
    settings, catalogue = link.settings, session.catalogue
    name = settings.get("model", catalogue.first.name)
    economy = catalogue.economy("" if name == BUILT_IN_NAME else name)
    offered = scenarios(economy)
    preset = check_choice("scenario", settings.get("scenario", first_scenario(economy)), offered)
    is_yearly = bool(getattr(economy.model_class, "calendar", None) and offered[preset].timeline)
    known = dict.fromkeys([*(name for name in economy.table if name != "n_firms"), "policy"])
    warnings = {}

    def checked(typed: dict[str, str]) -> dict[str, Any]:
        values = {}
        for key, text in typed.items():
            for name in POLICY if check_choice("setting", key, known) == "policy" else [key]:
                values[name], warning = from_page_units(economy.table[name], text, is_yearly)
                if warning:
                    warnings[name] = f"{name}: {warning}"
        return values

    if len(link.changes) > MOST_CHANGES:
        raise InputError(f"It has more than {MOST_CHANGES:,} changes.")
    changes: dict[int, dict[str, Any]] = {}  # all edits at one step are one change
    for when, typed in link.changes:
        changes.setdefault(_checked_step(when), {}).update(checked(typed))
    step = _checked_step(settings["step"]) if "step" in settings else None
    start: dict[str, Any] = {k: settings[k] for k in ("n_firms", "seed", "engine") if k in settings}
    session.start_model(economy, preset, start, settings.get("chart"), checked(link.parameters))
    session.compares = settings.get("twin") == "1"
    rows = [{"step": when, **changes[when]} for when in sorted(changes)]
    session.replay(rows, max([session.skip_to if step is None else step, *changes]))
    if warnings:
        session.notes[Control.LINK] = Note(" ".join(warnings.values()))


def _economy_query(session: Session, view: str | None, last_step: int = MOST_STEPS) -> str:
    economy, start = session.economy, session.start
    is_first = economy.name == session.catalogue.first.name
    settings = {
        "model": None if is_first else economy.name or BUILT_IN_NAME,
        "scenario": session.preset,
        "seed": start["seed"],
        "n_firms": start["n_firms"],
        "engine": None if start["engine"] == session.engines[-1] else start["engine"],
        "chart": None if session.extra == session.usual_extra else session.extra,
        "twin": 1 if session.compares else None,
        "view": None if view == VIEWS[0] else view,
    }
    settings |= {name: exact_text(name, x, economy.table) for name, x in session.prepared.items()}
    changes = []
    for row in (*session.changes, *session.changes_to_replay):
        values = (f"{n}={exact_text(n, x, economy.table)}" for n, x in row.items() if n != "step")
        if row["step"] <= last_step:
            changes.append(f"{row['step']}:{','.join(values)}")
    return query_of(settings | {"at": changes})


def link_query(session: Session) -> str:
    """For others: a challenge from its start, or free play with its changes so far."""
    if game := session.game:
        return query_of({"challenge": game.name, "seed": game.seed})
    return _economy_query(session, session.view, max(session.now, session.skip_to))


def saved_state(session: Session) -> str:
    """For the visitor's own browser: free play, any challenge with its rates, and the rest."""
    game, of_challenge = session.game, ""
    if game:
        rates = ",".join(map(repr, game.rates))
        played = {"rates": rates, "rate": game.rate, "view": session.view}
        of_challenge = f"{link_query(session)}&{query_of(played)}"
    page = {
        "speed": session.speed,
        "history": session.window,
        "stage": session.destination[1] or None,
        "two_responses": None if session.has_one_policy else 1,
        "seed": session.challenge_seed,
        "name": session.name or None,
        "handed_in": session.receipt.name if session.receipt else None,
    }
    of_economy = _economy_query(session, None if game else session.view)
    return f"{of_economy}#{of_challenge}#{query_of(page)}"
