"""The controls of the Challenges view."""

import solara
from reacton import ipyvuetify as v

from mark0_mesa.app.controls import Downloads
from mark0_mesa.app.notes import Control, Note, Notes
from mark0_mesa.app.session import Session
from mark0_mesa.app.widgets import CarefulButton, Field, Message, NoteAt, Text
from mark0_mesa.challenges.catalogue import CHALLENGES
from mark0_mesa.challenges.debrief import debrief
from mark0_mesa.challenges.gradebook import Result
from mark0_mesa.challenges.play import Play


@solara.component
def Menu(session: Session, seed: int, notes: Notes) -> None:
    """The seed, and the challenges."""
    Message(
        text="Set the rate yourself, a quarter at a time. A twin of your economy, with the same "
        "luck, follows a Taylor rule. Can you do better?",
        kind="briefing",
    )
    place = Control.CHALLENGE_SEED
    with v.Html(tag="div", class_="row-of seed"):
        Field(session, place, notes.get(place), "Seed", str(seed), session.choose_seed)
        Text("The same seed gives a whole class the same economy.", "meaning")
        NoteAt(session, place, notes.get(place))
        NoteAt(session, Control.MENU, notes.get(Control.MENU))
    with v.Html(tag="div", class_="grid cards"):
        for name, challenge in CHALLENGES.items():
            with v.Html(tag="div"):
                solara.Button(
                    challenge.title, on_click=lambda n=name: session.challenge(n), color="primary"
                )
                Text(challenge.briefing, tag="p")


@solara.component
def Briefing(game: Play, has_begun: bool) -> None:
    """It folds away after the first move, to leave room for the charts."""
    with v.Html(tag="details", class_="briefing", attributes={"open": not has_begun}):
        Text("The briefing", tag="summary")
        for paragraph in game.briefing():
            Text(paragraph, tag="p")


@solara.component
def Desk(session: Session, game: Play, rate: float, has_begun: bool, note: Note | None) -> None:
    """The rate, and the buttons that move time on."""

    def nudge(notches: int) -> None:
        session.choose_rate(game.nudged(notches))

    with v.Html(tag="div", class_="row-of desk playing"):
        with v.Html(tag="div", class_="row-of rate"):
            solara.Button("Lower", on_click=lambda: nudge(-1), outlined=True)
            text = f"{rate:g}%"
            Field(session, Control.RATE, note, "Your rate, a year", text, session.choose_rate)
            solara.Button("Raise", on_click=lambda: nudge(+1), outlined=True)
        solara.Button("Next quarter", on_click=lambda: session.play_quarters(1), color="primary")
        solara.Button("Next year", on_click=lambda: session.play_quarters(4), outlined=True)
        CarefulButton(
            label="Give up",
            question="Really give up? This play will be lost." if has_begun else "",
            event_confirm=lambda _: session.leave_challenge(),
        )
        NoteAt(session, Control.RATE, note)


@solara.component
def HandIn(session: Session, name: str, receipt: Result | None, note: Note | None) -> None:
    """A name, under which the server keeps the result for the lecturer."""
    with v.Html(tag="div", class_="row-of hand-in"):
        Field(
            session, Control.NAME, note, "Your name", name, session.set_name, submit=session.hand_in
        )
        solara.Button("Hand in", on_click=session.hand_in, color="primary")
        NoteAt(session, Control.NAME, note and note._replace(text=f"Not handed in. {note.text}"))
        Message(text=_in_words(receipt) if receipt else "", kind="message success")


def _in_words(receipt: Result) -> str:
    return (
        f"Handed in under the name {receipt.name}, as attempt {receipt.attempt}, with a score of "
        f"{receipt.score}."
    )


@solara.component
def Debrief(session: Session, game: Play, name: str, receipt: Result | None, notes: Notes) -> None:
    """What happened, and what to do next."""
    verdict, *paragraphs = solara.use_memo(lambda: debrief(game), [game])
    is_due = session.catalogue.gradebook is not None and receipt is None
    question = "You have not handed in this play. Discard it?" if is_due else ""
    with v.Html(tag="div", class_="debrief"):
        Message(text=verdict, kind="verdict", tag="h3")
        if session.catalogue.gradebook:
            HandIn(session, name, receipt, notes.get(Control.NAME))
        with v.Html(tag="div", class_="paragraphs"):
            for paragraph in paragraphs:
                Text(paragraph, tag="p")
    with v.Html(tag="div", class_="row-of desk"):
        for label, action in (
            ("Play it again", lambda _: session.challenge(game.name)),
            ("Another challenge", lambda _: session.leave_challenge()),
        ):
            CarefulButton(label=label, question=question, event_confirm=action)
        Downloads(session, True)
        NoteAt(session, Control.MENU, notes.get(Control.MENU))


def Steering(session: Session, game: Play, notes: Notes) -> None:
    """The briefing and the rate, or else the debrief."""
    title = f"{game.challenge.title}, seed {game.seed}"
    Message(text=title, kind="heading", tag="h2").key(
        f"play {session.plays}"
    )  # each play scrolls to it
    if game.is_over:
        Debrief(session, game, session.name, session.receipt, notes)
    else:
        Desk(session, game, game.rate, bool(game.rates), notes.get(Control.RATE))
        Briefing(game, bool(game.rates))
