"""What a session shows: the picture and the time, which each frame redraws, and the rest."""

from typing import Any

from mark0_mesa.app import views
from mark0_mesa.app.challenge_view import challenge_html
from mark0_mesa.app.history import economy_html
from mark0_mesa.app.links import VIEWS
from mark0_mesa.app.session import Session
from mark0_mesa.app.stages import timeline_html
from mark0_mesa.challenges.catalogue import QUARTER

TABS = ("Economy", "Firms", "Timeline", "Phase map", "Challenges")  # one for each of VIEWS
FREE_PLAY_ONLY = ("Timeline", "Phase map")


def open_tab(session: Session) -> str:
    """During a challenge, the views of free play give way to the challenge's own."""
    tab = TABS[VIEWS.index(session.view)]
    return TABS[-1] if session.game and tab in FREE_PLAY_ONLY else tab


def picture_html(session: Session) -> str:
    """The picture. It carries the step, which the browser keeps for a reload."""
    return f'{_view_html(session)}<i data-step="{session.destination[0]}"></i>'


def _view_html(session: Session) -> str:
    """During a challenge, every view shows the challenge's economy."""
    tab, game = open_tab(session), session.game
    model = game.model if game else session.model
    if tab == "Challenges":
        return challenge_html(game) if game else ""
    if tab == "Economy" and game:
        return economy_html(model, model.steps - game.challenge.start, clock=game.clock)
    if tab == "Economy":
        window, twin = session.window, session.twin if session.compares else None
        return economy_html(
            model, window, session.marks, session.clock, twin, session.extra, session.is_dated
        )
    if tab == "Phase map" and session.map:
        return views.map_html(session.map, session.lasting_parameters(), session.is_dated)
    if tab == "Phase map":
        return "<p>Which phase would each setting end in? Choose two parameters, and compute.</p>"
    if not model.running:
        return "<p>The economy has diverged, so there is nothing to show here.</p>"
    if tab == "Firms":
        return views.firms_html(model)
    return timeline_html(model, session.stage_log, session.is_dated)


def time_words(session: Session) -> str:
    """The step or the month."""
    if game := session.game:
        left = (game.end - game.model.steps) // QUARTER
        month = game.clock.words(
            game.model.steps + (not game.rates and not game.challenge.is_history)
        )
        return month + f" · {left} to go" * (not game.is_over)
    if open_tab(session) == "Challenges":
        return ""
    steps, clock = session.model.steps, session.clock
    return clock.words(steps) if clock else f"Step {steps:,}" + ", skipping…" * session.skipping


def controls_state(session: Session) -> tuple[Any, ...]:
    """All that the page shows besides the picture and the time. What is not here is not redrawn."""
    chosen, game = session.map, session.game
    return (
        *(session.model, session.model.parameters, session.changes[-1:], dict(session.notes)),
        *(session.playing or session.skipping, session.speed, session.compares, session.extra),
        *(session.model.schedule.position, session.window, session.hint, session.controllers),
        *(session.menu_seed, session.name, session.receipt),
        len(session.findings),
        chosen and (chosen, len(chosen.phases), chosen.working),
        game and (game, game.rate, len(game.rates)),
        session.view,
    )
