"""The Challenges view."""

from collections.abc import Callable
from typing import Any

import solara
from reacton import ipyvuetify as v

from mark0_mesa.app.challenges import CHALLENGES, Play
from mark0_mesa.app.controls import Downloads, Field, Text
from mark0_mesa.app.session import Session


@solara.component
def Menu(session: Session) -> None:
    """The three challenges, and the seed."""
    seed, set_seed = solara.use_state(str(session.start["seed"]))
    Text(
        "Set the rate yourself, a quarter at a time. A twin of your economy, with the same luck, "
        "follows a Taylor rule. Can you do better?",
        "briefing",
    )
    with v.Html(tag="div", class_="grid three cards"):
        for name, challenge in CHALLENGES.items():
            with v.Html(tag="div"):
                solara.Button(
                    challenge.title,
                    on_click=lambda n=name: session.challenge(n, seed),
                    color="primary",
                )
                Text(challenge.briefing, tag="p")
    with v.Html(tag="div", class_="row-of seed"):
        Field("Seed", seed, set_seed, True)
        Text("The same seed gives a whole class the same economy.", "meaning")


@solara.component
def Desk(session: Session, go: Play, rate: float, is_over: bool) -> None:
    """The briefing and the rate, or else the debrief."""

    def act(action: Callable[..., None], *arguments: Any) -> Callable[..., None]:
        def handle(*typed: Any) -> None:
            with session.acting():
                action(*arguments, *typed)

        return handle

    def button(label: str, action: Callable[..., None], *arguments: Any, **look: Any) -> None:
        handle = act(action, *arguments)
        solara.Button(label, on_click=lambda: handle(), **look)

    def leave() -> None:
        session.go = None

    Text(go.challenge.title, tag="h2")
    if is_over:
        first, *rest = go.debrief()
        with v.Html(tag="div", class_="debrief", attributes={"role": "status"}):
            Text(first, tag="h3")
            Text(" ".join(rest), tag="p")
        with v.Html(tag="div", class_="row-of desk"):
            again = {
                "color": "primary",
                "on_click": lambda: session.challenge(go.name, go.model.seed),
            }
            solara.Button("Play it again", **again)
            button("Another challenge", leave, outlined=True)
            Downloads(session, True)
        return
    Text(go.challenge.briefing, "briefing")
    with v.Html(tag="div", class_="row-of desk"):
        with v.Html(tag="div", class_="row-of rate"):
            button("Lower", go.nudge, -1, outlined=True)
            Field("Your rate, a year", f"{rate:g}%", act(go.choose), True)
            button("Raise", go.nudge, +1, outlined=True)
        button("Next quarter", go.advance, 1, color="primary")
        button("Next year", go.advance, 4, outlined=True)
        button("Give up", leave, text=True)
