"""Small charts as SVG text. A redraw takes about a millisecond, and needs no script."""

import math
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import numpy as np

from mark0_mesa.plots import style

LEFT, RIGHT, TOP, BOTTOM = 62, 24, 8, 42
Format = Callable[[float], str]


def percent(value: float) -> str:
    """A tick label."""
    return f"{value * 100:z.4g}%".replace("-", "−")


def number(value: float) -> str:
    """A tick label."""
    return (f"{value:z,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:z.4g}").replace("-", "−")


def year(value: float) -> str:
    """A tick label. Ticks between two years get none."""
    return f"{value:.0f}" * (abs(value - round(value)) < 1e-6)


def _round_step(extent: float, count: int) -> float:
    """The least of 1, 2 or 5 times a power of ten that cuts `extent` into at most `count`."""
    power = 10.0 ** math.floor(math.log10(extent / count))
    return next(k * power for k in (1, 2, 5, 10) if k * power * count >= extent * (1 - 1e-9))


def span(values: Iterable[float], least: float) -> tuple[float, float]:
    """Round limits around some values, so that an axis does not jitter as they move."""
    listed = [float(value) for value in values if abs(value) < 1e300] or [0.0]
    low = min(listed)
    high = max(*listed, low + max(least, 0.05 * abs(low)))  # so that no two ticks read the same
    step = _round_step(high - low, 4)
    return math.floor(low / step + 1e-9) * step, math.ceil(high / step - 1e-9) * step


def _ticks(low: float, high: float) -> list[float]:
    step = _round_step(high - low, 5)
    return [
        k * step for k in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    ]


def _share(value: Any, low: float, high: float) -> Any:
    share = (value - low) / (high - low)
    return min(max(share, 0), 1) if isinstance(share, float) else share.clip(0, 1)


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
            for tick in _ticks(*limits):
                self._tick(tick, formats[vertical](tick), vertical)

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
        return LEFT + _share(x, *self.x) * (self.size[0] - LEFT - RIGHT)

    def py(self, y: Any) -> Any:
        """The vertical position of a value, kept inside the frame."""
        return self.size[1] - BOTTOM - _share(y, *self.y) * (self.size[1] - TOP - BOTTOM)

    @staticmethod
    def text(x: float, y: float, text: str, anchor: str = "start", more: str = "") -> str:
        """A label, at a position in pixels."""
        return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {more}>{escape(text)}</text>'

    def _path(self, x: Any, y: Any, form: str = "%d %d ") -> str:
        """In tenths of a pixel, since whole numbers are much quicker to write."""
        points = np.column_stack([self.px(np.asarray(x)), self.py(np.asarray(y))])
        points = 10 * points[~np.isnan(points[:, 1])]
        return form * len(points) % tuple(points.astype(int).ravel().tolist())

    def _add(self, path: str, look: str) -> None:
        if path.strip("M"):
            self.marks.append(f'<path transform="scale(.1)" d="{path}" {look}/>')

    def line(self, x: Any, y: Any, color: str, label: str = "", dashed: bool = False) -> None:
        """A line through points."""
        look = 'stroke-width="13" stroke-dasharray="60 40"' if dashed else 'stroke-width="18"'
        self._add(
            f"M{self._path(x, y)}", f'fill="none" stroke="{color}" stroke-linejoin="round" {look}'
        )
        self.key(color, label, "╍" if dashed else "━")

    def dots(self, x: Any, y: Any, color: str) -> None:
        """A cloud of points."""
        look = f'stroke="{color}" stroke-width="35" stroke-linecap="round" opacity=".45"'
        self._add(self._path(x, y, "M%d %dh0"), look)

    def bars(self, edges: Any, heights: Any, color: str) -> None:
        """A histogram."""
        outline = self._path(np.repeat(edges, 2), [0, *np.repeat(heights, 2), 0])
        self._add(f"M{outline}", f'fill="{color}"')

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
