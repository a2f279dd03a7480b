"""Open a link in a session, and give the link to what a session shows."""

from typing import Any

from mark0_mesa.app.catalogue import scenarios
from mark0_mesa.app.links import STOCK_NAME, VIEWS, Link, query_of
from mark0_mesa.app.session import MOST_CHANGES, MOST_STEPS, Session
from mark0_mesa.challenges.play import Play
from mark0_mesa.files.values import parse_count
from mark0_mesa.inputs.checks import located
from mark0_mesa.inputs.errors import InputError


def open_link(session: Session, query: Any) -> None:
    """A bad link gives a message, and leaves the session as it was."""
    with session.acting(), located("This link cannot be opened"):
        _open(session, Link.parse(query))


def restore(session: Session, saved: Any, step: Any) -> None:
    """Go back to what `saved_state` gave, and to the step that the browser last showed."""
    with session.acting(), located("Your earlier work cannot be restored"):
        if saved:
            of_economy, _, of_challenge = str(saved).partition("#")
            link = Link.parse(of_economy)
            link.settings["step"] = str(step)
            _open(session, link)
            session.go = None
            if of_challenge:
                _open(session, Link.parse(of_challenge))


def _open(session: Session, link: Link) -> None:
    settings = link.settings
    if link.challenge is not None:
        rates = settings["rates"].split(",") if settings.get("rates") else []
        play = Play(link.challenge, settings.get("seed", 1), rates)
        play.choose(settings.get("rate", play.rate))
        session.go = play
    elif link.changes or settings.keys() - {"view"}:
        _open_economy(session, link)
    session.view = settings.get("view", VIEWS[0] if link.challenge is None else VIEWS[-1])


def _open_economy(session: Session, link: Link) -> None:
    settings, catalogue = link.settings, session.catalogue
    name = settings.get("model", catalogue.first.name)
    economy = catalogue.economy("" if name == STOCK_NAME else name)
    changes = link.checked_changes(economy.table, MOST_STEPS)
    if len(changes) > MOST_CHANGES:
        raise InputError(f"It has more than {MOST_CHANGES:,} changes.")
    step = parse_count("step", settings.get("step", 0), 0, MOST_STEPS)
    start: dict[str, Any] = {
        key: settings[key] for key in ("n_firms", "seed", "engine") if key in settings
    }
    session.take_up(economy, settings.get("scenario"), start, settings.get("chart"))
    session.compares = settings.get("twin") == "1"
    session.replay(changes, step)


def _economy_query(session: Session, view: str | None) -> str:
    economy, start = session.economy, session.start
    is_first = economy.name == session.catalogue.first.name
    settings = {
        "model": None if is_first else economy.name or STOCK_NAME,
        "scenario": session.preset if session.preset in scenarios(economy) else None,
        "seed": start["seed"],
        "n_firms": start["n_firms"],
        "engine": None if start["engine"] == session.engines[-1] else start["engine"],
        "chart": None if session.extra == session.usual_extra else session.extra,
        "twin": 1 if session.compares else None,
        "view": None if view == VIEWS[0] else view,
    }
    return query_of(settings, [*session.changes, *session.changes_to_replay])


def link_query(session: Session) -> str:
    """For others: a challenge from its start, or free play with its changes so far."""
    if go := session.go:
        return query_of({"challenge": go.name, "seed": go.seed})
    return _economy_query(session, session.view)


def saved_state(session: Session) -> str:
    """For the visitor's own browser: free play, and then any challenge with its rates."""
    if not (go := session.go):
        return link_query(session)
    played = {"rates": ",".join(map(repr, go.rates)), "rate": go.rate, "view": session.view}
    return f"{_economy_query(session, None)}#{link_query(session)}&{query_of(played)}"
