"""Small charts as SVG text. A redraw takes about a millisecond, and needs no script."""

import math
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import numpy as np

from mark0_mesa.plots import style

UNITS = 4000  # along each axis, in which paths are written
MOST_DOTS = 1000
ARROWS = 25  # along an edge, at most
EDGES = ((1, 1, "▲"), (1, -1, "▼"), (0, 1, "►"), (0, -1, "◄"))  # an axis, its end, and the arrow
Format = Callable[[float], str]


def percent(value: float) -> str:
    """A tick label."""
    return f"{value * 100:z.4g}%".replace("-", "−")


def number(value: float) -> str:
    """A tick label."""
    return (f"{value:z,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:z.4g}").replace("-", "−")


def fixed(value: float, form: str) -> str:
    """A figure in a format such as ".1%". One that would be too long gets an exponent."""
    if len(text := format(value, f"z{form}")) <= 12:
        return text
    return f"{100 * value:.2e}%" if form.endswith("%") else f"{value:.2e}"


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


def _at(across: float, up: float, names: tuple[str, str] = ("x", "y")) -> str:
    """The attributes of a position, given in shares of the two axes."""
    return f'{names[0]}="{across:.2%}" {names[1]}="{1 - up:.2%}"'


class Chart:
    """A frame with two axes, to which marks are added in the data's coordinates.

    The marks stretch with the frame, while the text keeps the page's size. Whatever lies beyond an
    axis gets arrows at that edge, and a note of how far it goes.
    """

    def __init__(
        self,
        x: tuple[float, float],
        y: tuple[float, float],
        x_label: str,
        formats: tuple[Format, Format] = (number, number),
    ) -> None:
        self.limits, self.formats, self.x_label = (x, y), formats, x_label
        self.paths: list[str] = []  # which are cut off at the frame
        self.marks: list[str] = []  # which lie over them
        self.labels: list[str] = []
        self.keys: list[str] = []
        self.notes: list[str] = []

    def _share(self, values: Any, axis: int) -> Any:
        """From 0 at the low end of an axis to 1 at its high end."""
        low, high = self.limits[axis]
        return (values - low) / (high - low)

    def _inside(self, value: float, axis: int) -> float:
        return float(min(max(self._share(value, axis), 0), 1))

    def _path(self, x: Any, y: Any, form: str = "%d %d ") -> str:
        """In whole numbers, since they are much quicker to write."""
        shares = np.column_stack([self._share(np.asarray(x), 0), 1 - self._share(np.asarray(y), 1)])
        points = UNITS * shares[~np.isnan(shares[:, 1])].clip(-10, 10)
        return form * len(points) % tuple(points.astype(int).ravel().tolist())

    def _add(self, path: str, kind: str, color: str) -> None:
        if path.strip("M"):
            self.paths.append(f'<path class="{kind}" d="{path}" color="{color}"/>')

    def mark_beyond(self, x: Any, y: Any, color: str, name: str) -> None:
        """Show where these points leave the frame, if they do, and say how far they go."""
        values = np.array([x, y], float)
        shares = np.array([self._share(values[axis], axis) for axis in (0, 1)])
        for axis, side, arrow in EDGES:
            is_beyond = side * (shares[axis] - 0.5) > 0.5 + 1e-6
            if not is_beyond.any():
                continue
            places = np.round(np.nan_to_num(shares[:, is_beyond]).clip(0, 1) * ARROWS) / ARROWS
            self.marks += [
                f'<text class="edge" {_at(*place)} color="{color}">{arrow}</text>'
                for place in sorted({*zip(*places.tolist(), strict=True)})
            ]
            extreme = self.formats[axis](side * (side * values[axis, is_beyond]).max())
            words = f"{name} {'up' if side > 0 else 'down'} to {extreme.replace('inf', '∞')}"
            self.notes.append(_key(color, words, arrow))

    def line(self, x: Any, y: Any, color: str, label: str = "", dashed: bool = False) -> None:
        """A line through points."""
        if len(y) == 1:
            self._add(self._path(x, y, "M%d %dh0"), "point", color)
        else:
            self._add(f"M{self._path(x, y)}", "dashed" if dashed else "line", color)
        self.key(color, label, "╍" if dashed else "━")
        self.mark_beyond(x, y, color, label)

    def dots(self, x: Any, y: Any, color: str, name: str) -> None:
        """A cloud of points. Of very many, only a sample is drawn."""
        every = len(x) // MOST_DOTS + 1
        self._add(self._path(x[::every], y[::every], "M%d %dh0"), "dots", color)
        self.mark_beyond(x, y, color, name)

    def bars(self, edges: Any, heights: Any, color: str) -> None:
        """A histogram."""
        outline = self._path(np.repeat(edges, 2), [0, *np.repeat(heights, 2), 0])
        self._add(f"M{outline}", "area", color)

    def band(self, left: float, right: float, label: str) -> None:
        """Shade a stretch of the horizontal axis."""
        outline = self._path([left, left, right, right], [*self.limits[1], *self.limits[1][::-1]])
        self._add(f"M{outline}", "area", "#00000018")
        self.notes.insert(0, _key("#ccc", label, "■"))

    def rule(self, x: float, color: str = style.PINK, label: str = "") -> None:
        """A vertical line. Its label goes below any others, on whichever side has more room."""
        at = self._inside(x, 0)
        self._add(f"M{UNITS * at:.0f} 0V{UNITS}", "mark", color)
        if label:
            side = f"left:{at:.1%}" if at < 0.5 else f"right:{1 - at:.1%};text-align:right"
            self.labels.append(f'<p style="margin-{side}">{escape(label)}</p>')

    def ring(self, x: float, y: float, label: str) -> None:
        """Single out a point. One beyond the frame stands at its edge, and its label says so."""
        place = self._inside(x, 0), self._inside(y, 1)
        ring = f'{_at(*place, ("cx", "cy"))} r="10" fill="none"'
        self.marks.append(f'<circle class="here" {ring} stroke="white" stroke-width="7"/>')
        self.marks.append(f'<circle {ring} stroke="black" stroke-width="3"/>')
        is_beyond = place != (self._share(x, 0), self._share(y, 1))
        self.key("black", label + ", beyond this edge" * is_beyond, "◯")

    def key(self, color: str, label: str, sign: str = "■") -> None:
        """An entry in the legend."""
        if label:
            self.keys.append(_key(color, label, sign))

    def _axes(self) -> tuple[str, str, int]:
        """The grid lines, the ticks' labels, and the length of the longest at the left."""
        across, up = (
            {self._share(tick, axis): self.formats[axis](tick) for tick in _ticks(*limits)}
            for axis, limits in enumerate(self.limits)
        )
        grid = "".join(f"M0 {UNITS * (1 - at):.0f}H{UNITS}" for at in up)
        ticks = [f'<text class="x" {_at(at, 0)} dy="1.4em">{s}</text>' for at, s in across.items()]
        ticks += [f'<text class="y" {_at(0, at)} dx="-.6em">{s}</text>' for at, s in up.items()]
        return f'<path class="level" d="{grid}"/>', "".join(ticks), max(map(len, up.values()))

    def html(self, title: str, y_label: str = "") -> str:
        """The chart under its title and legend, and over its notes."""
        grid, ticks, longest = self._axes()
        edge = UNITS // 100  # so that a line along the frame is drawn whole
        box = f'viewBox="-{edge} -{edge} {UNITS + 2 * edge} {UNITS + 2 * edge}"'
        stretched = f'x="-1%" y="-1%" width="102%" height="102%" {box} preserveAspectRatio="none"'
        upright = f"<p>↑ {escape(y_label)}</p>" if y_label else ""
        return f"""<figure>
        <figcaption><h3>{escape(title)}</h3><div>{"".join(self.keys)}</div>{upright}</figcaption>
        <div class="plot" style="margin-left:{max(longest, 5) + 1.5}ch">
        <svg role="img" aria-label="{escape(title)}">{ticks}
        <svg {stretched}>{grid}{"".join(self.paths)}</svg>{"".join(self.marks)}</svg>
        {"".join(self.labels)}</div>
        <footer>{"".join(self.notes)}<p>{escape(self.x_label)}</p></footer></figure>"""


def _key(color: str, label: str, sign: str) -> str:
    return f'<span><b style="color:{color}">{sign}</b> {escape(label)}</span>'
