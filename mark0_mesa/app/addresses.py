"""Open a link in a session, and give the link to what a session shows."""

from typing import Any

from mark0_mesa._support.checks import check_choice, located
from mark0_mesa._support.errors import InputError
from mark0_mesa.app.catalogue import first_scenario, scenarios
from mark0_mesa.app.free_play import MOST_CHANGES, MOST_STEPS
from mark0_mesa.app.links import BUILT_IN_NAME, VIEWS, Link, exact_text, query_of
from mark0_mesa.app.session import Session
from mark0_mesa.app.units import from_page_units
from mark0_mesa.challenges.play import Play
from mark0_mesa.parameters import POLICY
from mark0_mesa.simulation.scenarios.typed_input import parse_count


def open_link(session: Session, query: Any) -> None:
    """A bad link gives a message, and leaves the session as it was."""
    with session.acting(), located("This link cannot be opened"):
        _open(session, Link.parse(query))


def restore(session: Session, saved: Any, step: Any) -> None:
    """Go back to what `saved_state` gave, and to the step that the browser last showed."""
    of_economy, _, of_challenge = str(saved).partition("#")
    with session.acting(), located("Your earlier work cannot be restored"):
        session.game = None
        try:
            _open(session, Link.parse(f"{of_economy}&{query_of({'step': str(step)})}"))
        finally:  # a challenge is restored even if free play cannot be
            if of_challenge:
                _open(session, Link.parse(of_challenge))


def _open(session: Session, link: Link) -> None:
    settings = link.settings
    if link.challenge is not None:
        rates = settings["rates"].split(",") if settings.get("rates") else []
        play = Play(link.challenge, settings.get("seed", 1), rates)
        play.choose(settings.get("rate", play.rate))
        session.game = play
    elif link.changes or link.parameters or settings.keys() - {"view"}:
        _open_economy(session, link)
    session.view = settings.get("view", VIEWS[0] if link.challenge is None else VIEWS[-1])


def _open_economy(session: Session, link: Link) -> None:
    settings, catalogue = link.settings, session.catalogue
    name = settings.get("model", catalogue.first.name)
    economy = catalogue.economy("" if name == BUILT_IN_NAME else name)
    offered = scenarios(economy)
    preset = check_choice("scenario", settings.get("scenario", first_scenario(economy)), offered)
    is_yearly = bool(getattr(economy.model_class, "calendar", None) and offered[preset].timeline)
    known = dict.fromkeys([*(name for name in economy.table if name != "n_firms"), "policy"])

    def checked(typed: dict[str, str]) -> dict[str, Any]:
        values = {}
        for key, text in typed.items():
            for name in POLICY if check_choice("setting", key, known) == "policy" else [key]:
                values[name], warning = from_page_units(economy.table[name], text, is_yearly)
                session.message = f"{name}: {warning}" if warning else session.message
        return values

    def checked_step(typed: str) -> int:
        return parse_count("step", typed, 0, MOST_STEPS)

    if len(link.changes) > MOST_CHANGES:
        raise InputError(f"It has more than {MOST_CHANGES:,} changes.")
    changes = [{"step": checked_step(step), **checked(typed)} for step, typed in link.changes]
    step = checked_step(settings["step"]) if "step" in settings else None
    start: dict[str, Any] = {k: settings[k] for k in ("n_firms", "seed", "engine") if k in settings}
    session.start_model(economy, preset, start, settings.get("chart"), checked(link.parameters))
    session.compares = settings.get("twin") == "1"
    session.replay(sorted(changes, key=lambda row: row["step"]), step)


def _economy_query(session: Session, view: str | None) -> str:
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
        changes.append(f"{row['step']}:{','.join(values)}")
    return query_of(settings | {"at": changes})


def link_query(session: Session) -> str:
    """For others: a challenge from its start, or free play with its changes so far."""
    if game := session.game:
        return query_of({"challenge": game.name, "seed": game.seed})
    return _economy_query(session, session.view)


def saved_state(session: Session) -> str:
    """For the visitor's own browser: free play, and then any challenge with its rates."""
    if not (game := session.game):
        return link_query(session)
    played = {"rates": ",".join(map(repr, game.rates)), "rate": game.rate, "view": session.view}
    return f"{_economy_query(session, None)}#{link_query(session)}&{query_of(played)}"
