"""The controls that the views are built from."""

from collections.abc import Callable
from typing import Any

import solara
from reacton import ipyvuetify as v

from mark0_mesa.app.notes import Note, Place
from mark0_mesa.app.session import Session

COMPACT = {"dense": True, "hide_details": True}
Handler = Callable[[Any], None] | None


def Text(text: str, kind: str = "", tag: str = "div") -> Any:
    """Plain text, which is never read as HTML."""
    return v.Html(tag=tag, class_=kind, children=[text])


@solara.component_vue("message.vue")
def Message(
    text: str,
    kind: str,
    tag: str = "span",
    can_dismiss: bool = False,
    event_dismiss: Handler = None,
) -> None:
    """Words that must be seen. If they appear off the screen, the page scrolls to them."""


def NoteAt(session: Session, place: Place, note: Note | None) -> Any:
    """The note of a control, if it has one."""
    text, kind, _ = note or Note("")
    return Message(
        text=text,
        kind=f"message {kind}",
        can_dismiss=True,
        event_dismiss=lambda _: session.dismiss(place),
    )


@solara.component_vue("careful_button.vue")
def CarefulButton(label: str, question: str, event_confirm: Handler = None) -> None:
    """A button that discards a play. If there is a question, it asks that first."""


@solara.component_vue("field.vue")
def Box(
    label: str,
    text: str,
    slider: dict[str, float] | None,
    is_refused: bool,
    answered: int,
    event_edit: Handler = None,
    event_submit: Handler = None,
    event_dismiss: Handler = None,
) -> None:
    """The browser's side of `Field`."""


@solara.component
def Field(
    session: Session,
    place: Place,
    note: Note | None,
    label: str,
    text: str,
    commit: Callable[[Any], None],
    slider: dict[str, float] | None = None,
    submit: Callable[[], None] = lambda: None,
) -> None:
    """A text box that acts on Enter or on leaving it, and then shows the value in force.

    Args:
        slider: The `value`, `min`, `max` and `step` of a slider beside it, which commits numbers.
        submit: What else Enter does.
    """
    answered, set_answered = solara.use_state(0)
    latest = solara.use_ref(0)

    def receive(edit: Any) -> None:
        if edit["number"] > latest.current:  # and so it is not one that was sent again
            latest.current = edit["number"]
            commit(edit["value"])
            set_answered(latest.current)

    Box(
        label=label,
        text=text if note is None or note.typed is None else note.typed,
        slider=slider,
        is_refused=note is not None and note.kind == "refusal",
        answered=answered,
        event_edit=receive,
        event_submit=lambda _: submit(),
        event_dismiss=lambda _: session.dismiss(place),
    )


@solara.component
def Choice(
    label: str, items: dict[Any, str], value: Any, commit: Callable[[Any], None], **look: Any
) -> None:
    """A drop-down list, which reports only what the visitor picks."""
    listed = [{"value": key, "text": text} for key, text in items.items()]
    box = v.Select(label=label, items=listed, v_model=value, **COMPACT, **look)
    v.use_event(box, "change", lambda _widget, _event, picked: commit(picked))
