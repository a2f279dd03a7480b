"""The controls of the Challenges view."""

import solara
from reacton import ipyvuetify as v

from mark0_mesa.app.controls import COMPACT, Downloads, Field, Text
from mark0_mesa.app.session import Session
from mark0_mesa.challenges.catalogue import CHALLENGES
from mark0_mesa.challenges.debrief import debrief
from mark0_mesa.challenges.gradebook import LONGEST_NAME
from mark0_mesa.challenges.play import Play


@solara.component
def Menu(session: Session) -> None:
    """The challenges, and the seed."""
    seed, set_seed = solara.use_state(str(session.start["seed"]))
    Text(
        "Set the rate yourself, a quarter at a time. A twin of your economy, with the same luck, "
        "follows a Taylor rule. Can you do better?",
        "briefing",
    )
    with v.Html(tag="div", class_="grid cards"):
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
def Briefing(game: Play, has_begun: bool) -> None:
    """It folds away after the first move, to leave room for the charts."""
    with v.Html(tag="details", class_="briefing", attributes={"open": not has_begun}):
        Text("The briefing", tag="summary")
        for paragraph in game.briefing():
            Text(paragraph, tag="p")


@solara.component
def Desk(session: Session, game: Play, rate: float, played: int) -> None:
    """The rate, and the buttons that move time on."""
    asked_at, set_asked_at = solara.use_state(None)  # the moment of the first press on Give up
    moment = played, rate

    def nudge(notches: int) -> None:
        session.choose_rate(game.nudged(notches))

    def give_up() -> None:
        if asked_at == moment or not played:
            session.leave_challenge()
        else:
            set_asked_at(moment)

    with v.Html(tag="div", class_="row-of desk playing"):
        with v.Html(tag="div", class_="row-of rate"):
            solara.Button("Lower", on_click=lambda: nudge(-1), outlined=True)
            Field("Your rate, a year", f"{rate:g}%", session.choose_rate, True)
            solara.Button("Raise", on_click=lambda: nudge(+1), outlined=True)
        solara.Button("Next quarter", on_click=lambda: session.play_quarters(1), color="primary")
        solara.Button("Next year", on_click=lambda: session.play_quarters(4), outlined=True)
        label = "Really give up?" if asked_at == moment else "Give up"
        solara.Button(label, on_click=give_up, text=True)


@solara.component
def HandIn(session: Session) -> None:
    """A name, under which the server keeps the result for the lecturer."""
    name, set_name = solara.use_state("")
    with v.Html(tag="div", class_="row-of hand-in"):
        limit = {"maxlength": LONGEST_NAME}
        v.TextField(
            label="Your name", v_model=name, on_v_model=set_name, attributes=limit, **COMPACT
        )
        solara.Button("Hand in", on_click=lambda: session.hand_in(name), color="primary")


@solara.component
def Debrief(session: Session, game: Play) -> None:
    """What happened, and what to do next."""
    verdict, *paragraphs = solara.use_memo(lambda: debrief(game), [game])
    with v.Html(tag="div", class_="debrief", attributes={"role": "status"}):
        Text(verdict, tag="h3")
        with v.Html(tag="div"):
            for paragraph in paragraphs:
                Text(paragraph, tag="p")
    with v.Html(tag="div", class_="row-of desk"):
        if session.catalogue.gradebook:
            HandIn(session)
        again = {"outlined": True, "on_click": lambda: session.challenge(game.name, game.seed)}
        solara.Button("Play it again", **again)
        solara.Button("Another challenge", on_click=session.leave_challenge, outlined=True)
        Downloads(session, True)


@solara.component
def Steering(session: Session, game: Play, rate: float, played: int, is_over: bool) -> None:
    """The briefing and the rate, or else the debrief."""
    Text(f"{game.challenge.title}, seed {game.seed}", tag="h2")
    if is_over:
        Debrief(session, game)
    else:
        Desk(session, game, rate, played)
        Briefing(game, played > 0)
