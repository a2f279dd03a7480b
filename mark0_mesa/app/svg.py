"""Small charts as SVG text. A redraw takes a millisecond or two, and needs no script."""

import math
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from mark0_mesa.plots import style

LEFT, RIGHT, TOP, BOTTOM = 62, 24, 8, 42
Format = Callable[[float], str]


def percent(value: float) -> str:
    """A tick label."""
    return f"{value * 100:z.4g}%".replace("-", "−")


def number(value: float) -> str:
    """A tick label."""
    return (f"{value:z,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:z.4g}").replace("-", "−")


def span(values: Iterable[float], least: float) -> tuple[float, float]:
    """Round limits around some values, so that an axis does not jitter as they move."""
    listed = list(values)
    low, high = min(listed), max(listed)
    ticks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, max(high, low + least))
    return float(ticks[0]), float(ticks[-1])


class Chart:
    """A frame with two axes, to which marks are added in the data's coordinates."""

    def __init__(
        self,
        x: tuple[float, float],
        y: tuple[float, float],
        x_label: str,
        formats: tuple[Format, Format] = (number, number),
        size: tuple[int, int] = (480, 250),
    ) -> None:
        self.x, self.y, self.size = x, y, size
        self.marks: list[str] = []
        self.keys: list[str] = []
        width, height = size
        self.frame = [self.text((LEFT + width - RIGHT) / 2, height - 5, x_label, "middle")]
        for limits, vertical in ((x, False), (y, True)):
            for tick in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(*limits):
                if min(limits) - 1e-12 <= tick <= max(limits) + 1e-12:
                    self._tick(float(tick), formats[vertical](float(tick)), vertical)

    def _tick(self, value: float, label: str, vertical: bool) -> None:
        width, height = self.size
        if vertical:
            y = self.py(value)
            self.frame.append(f'<path d="M{LEFT} {y:.1f}H{width - RIGHT}" stroke="#e4e4e4"/>')
            self.frame.append(self.text(LEFT - 6, y + 5, label, "end"))
        else:
            self.frame.append(self.text(self.px(value), height - BOTTOM + 18, label, "middle"))

    def px(self, x: Any) -> Any:
        """The horizontal position of a value, kept inside the frame."""
        share = np.clip((x - self.x[0]) / (self.x[1] - self.x[0]), 0, 1)
        return LEFT + share * (self.size[0] - LEFT - RIGHT)

    def py(self, y: Any) -> Any:
        """The vertical position of a value, kept inside the frame."""
        share = np.clip((y - self.y[0]) / (self.y[1] - self.y[0]), 0, 1)
        return self.size[1] - BOTTOM - share * (self.size[1] - TOP - BOTTOM)

    @staticmethod
    def text(x: float, y: float, text: str, anchor: str = "start", more: str = "") -> str:
        """A label, at a position in pixels."""
        return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {more}>{escape(text)}</text>'

    def _points(self, x: Any, y: Any) -> Iterable[tuple[float, float]]:
        return zip(self.px(np.asarray(x)).tolist(), self.py(np.asarray(y)).tolist(), strict=True)

    def line(self, x: Any, y: Any, color: str, label: str = "", dashed: bool = False) -> None:
        """A line through points."""
        path = " ".join(f"{a:.0f} {b:.1f}" for a, b in self._points(x, y))
        look = 'stroke-dasharray="6 4"' if dashed else 'stroke-width="1.8" stroke-linejoin="round"'
        self.marks.append(f'<path d="M{path}" fill="none" stroke="{color}" {look}/>')
        self.key(color, label, "╍" if dashed else "━")

    def dots(self, x: Any, y: Any, color: str) -> None:
        """A cloud of points."""
        path = "".join(f"M{a:.0f} {b:.0f}h0" for a, b in self._points(x, y))
        look = 'stroke-width="3.5" stroke-linecap="round" opacity=".45"'
        self.marks.append(f'<path d="{path}" stroke="{color}" {look}/>')

    def bars(self, edges: Any, heights: Any, color: str) -> None:
        """A histogram."""
        points = self._points(np.repeat(edges, 2), [0, *np.repeat(heights, 2), 0])
        path = " ".join(f"{a:.1f} {b:.1f}" for a, b in points)
        self.marks.append(f'<path d="M{path}" fill="{color}"/>')

    def rule(self, x: float, color: str = style.PINK, label: str = "", row: int = 0) -> None:
        """A vertical line, with a label on whichever side has more room."""
        at = self.px(x)
        shape = f"M{at:.1f} {TOP}V{self.size[1] - BOTTOM}"
        self.marks.append(f'<path class="mark" d="{shape}" stroke="{color}" stroke-width="2"/>')
        if label:
            side = math.copysign(5, self.size[0] * 0.6 - at)
            anchor = "start" if side > 0 else "end"
            self.marks.append(self.text(at + side, 23 + 17 * row, label, anchor, 'class="halo"'))

    def key(self, color: str, label: str, sign: str = "■") -> None:
        """An entry in the legend."""
        if label:
            self.keys.append(f'<span><b style="color:{color}">{sign}</b> {escape(label)}</span>')

    def html(self, title: str) -> str:
        """The chart under its title and legend."""
        box = f'viewBox="0 0 {self.size[0]} {self.size[1]}" role="img" aria-label="{escape(title)}"'
        caption = f"<figcaption><h3>{escape(title)}</h3>{''.join(self.keys)}</figcaption>"
        return f"<figure>{caption}<svg {box}>{''.join(self.frame + self.marks)}</svg></figure>"
