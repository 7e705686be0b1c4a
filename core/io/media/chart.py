"""Line charts, drawn with Pillow."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ...base.arrays import Array

Colour = tuple[int, int, int]
INK, FAINT = (40, 40, 45), (222, 222, 226)
PANEL = 460, 420  # pixels
OVERSAMPLING = 2  # Pillow's lines have no antialiasing, so they are drawn larger and reduced


@dataclass(frozen=True)
class Plot:
    """One panel. Each line is its x values, its y values and its colour."""

    title: str
    x_label: str
    lines: list[tuple[Array, Array, Colour]]
    logarithmic: bool = False


def draw_chart(plots: list[Plot], legend: list[tuple[str, Colour]]) -> Image.Image:
    """Return the plots side by side, under one legend."""
    picture = Image.new("RGB", (OVERSAMPLING * PANEL[0] * len(plots), OVERSAMPLING * PANEL[1]), "white")
    pen = ImageDraw.Draw(picture)

    def write(text: str, x: float, y: float, size: int, anchor: str = "mm", colour: Colour = INK) -> None:
        pen.text(
            (OVERSAMPLING * x, OVERSAMPLING * y), text, colour, ImageFont.load_default(OVERSAMPLING * size), anchor
        )

    def stroke(line: Array, colour: Colour, width: float) -> None:
        pen.line((OVERSAMPLING * line.T).ravel().tolist(), colour, round(OVERSAMPLING * width), "curve")

    for index, plot in enumerate(plots):
        left, bottom, width, height = index * PANEL[0] + 70, PANEL[1] - 60, PANEL[0] - 95, PANEL[1] - 140
        write(plot.title, left + width / 2, bottom - height - 20, 17)
        write(plot.x_label, left + width / 2, bottom + 42, 14)
        scale = np.log10 if plot.logarithmic else np.asarray
        lines = [(scale(np.array([x, y], float)), colour) for x, y, colour in plot.lines if len(x) > 1]
        everything = np.concatenate([line for line, _ in lines], axis=1) if lines else np.eye(2)
        low, span = everything.min(axis=1), np.maximum(np.ptp(everything, axis=1), 1e-9)
        origin, stretch = np.array([left, bottom]), np.array([width, -height]) / span
        for axis, (east, down, anchor) in enumerate(((0, 15, "mm"), (-8, 0, "rm"))):
            for value in _choose_ticks(low[axis], span[axis], plot.logarithmic):
                ends = np.array([[left, left + width], [bottom, bottom - height]], float)
                ends[axis] = origin[axis] + (scale(value) - low[axis]) * stretch[axis]
                stroke(ends, FAINT, 1)
                write(f"{value:,.7g}", ends[0, 0] + east, ends[1, 0] + down, 12, anchor)
        for line, colour in lines:
            stroke(((line.T - low) * stretch + origin).T, colour, 2.6)
    for index, (text, colour) in enumerate(legend):
        write(text, (index + 1) * PANEL[0] * len(plots) / (len(legend) + 1), 24, 18, colour=colour)
    return picture.reduce(OVERSAMPLING)


def _choose_ticks(low: float, span: float, logarithmic: bool) -> Array:
    """Return round values along an axis. `low` and `span` are powers of ten if it is logarithmic."""
    if logarithmic:
        values = np.outer(10 ** np.arange(np.floor(low), low + span + 1), [1, 2, 5] if span < 2.2 else [1]).ravel()
        return values[(values >= 10**low) & (values <= 10 ** (low + span))]
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(span / 6))
    step = steps[np.argmax(steps >= span / 6)]
    return np.arange(np.ceil(low / step), np.floor((low + span) / step) + 1) * step + 0
