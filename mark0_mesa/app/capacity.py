"""What the visitors share: the seats, and the time for drawing."""

import threading
from typing import Any
from weakref import WeakSet

from mark0_mesa._support.checks import SEATS

QUICKEST_FRAME = 0.125  # seconds
FRAMES_A_SECOND = 70  # for all visitors together


class Capacity:
    """The sessions that are open. One whose browser has gone holds no seat."""

    def __init__(self) -> None:
        self.seats = SEATS
        self._sessions: WeakSet[Any] = WeakSet()
        self._lock = threading.Lock()
        # Frames take turns, so that a click competes with only one.
        self.drawing_lock = threading.Lock()

    def admit(self, session: Any) -> bool:
        """Give this session a seat, if one is free."""
        with self._lock:
            if is_free := sum(other.watched() for other in self._sessions) < self.seats:
                self._sessions.add(session)
        return is_free

    def leave(self, session: Any) -> None:
        """Free its seat."""
        with self._lock:
            self._sessions.discard(session)

    def frame_seconds(self) -> float:
        """The more visitors play, the less often each is drawn, at the same speed."""
        with self._lock:
            busy = sum(other.playing and other.is_seen for other in self._sessions)
        return max(QUICKEST_FRAME, busy / FRAMES_A_SECOND)


CAPACITY = Capacity()
