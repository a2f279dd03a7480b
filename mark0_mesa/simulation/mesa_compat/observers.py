"""Those who observe a model's signals, from Mesa 3.5 on. A DataRecorder is one."""

import copy
import inspect
import weakref
from collections import defaultdict
from typing import Any


class Subscribers(defaultdict[Any, list[Any]]):
    """Mesa's table of weak references to handlers, whose copy leads to copies of the handlers.

    With Mesa 3.5.1 or 4, a fork would otherwise send its signals to the original's recorder.
    """

    def __deepcopy__(self, memo: dict[int, Any]) -> "Subscribers":
        twin = Subscribers(list)
        for signal, references in self.items():
            handlers = (copy.deepcopy(reference(), memo) for reference in references)
            twin[signal] = [_weak(handler) for handler in handlers if handler is not None]
        return twin


def _weak(handler: Any) -> Any:
    return weakref.WeakMethod(handler) if inspect.ismethod(handler) else weakref.ref(handler)


def is_observed(model: Any) -> bool:
    """Whether anyone has called `observe` on the model, or `observe_class` on its class."""
    return any(vars(model).get("subscribers", {}).values()) or any(
        getattr(type(model), "_class_subscribers", {}).values()
    )
