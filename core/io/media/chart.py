"""Line charts as pixels. Everything is drawn as triangles, so no font or drawing library is needed here."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...mesh.tin import Tin
from ...raster.grid import Lattice

Lettering = Callable[[str], Array]  # text as triangles, (2, 3, triangles), one unit high and starting at the origin
Colour = tuple[int, int, int]
INK, FAINT = (40, 40, 45), (222, 222, 226)
PANEL = 460, 420  # pixels
FINER = 2  # samples across a pixel


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    lines: list[tuple[Array, Array, Colour]]
    logarithmic: bool = False


def draw_chart(plots: list[Plot], legend: list[tuple[str, Colour]], lettering: Lettering) -> Array:
    """Bytes, (3, rows, columns), top row first."""
    layers: dict[Colour, list[Array]] = {FAINT: [], INK: []}

    def write(text: str, x: float, y: float, size: float, anchor: float = 0.5, colour: Colour = INK) -> None:
        letters = lettering(text) * size
        layers.setdefault(colour, []).append(letters + np.reshape([x - anchor * letters[0].max(), y], (2, 1, 1)))

    for index, plot in enumerate(plots):
        left, bottom, width, height = index * PANEL[0] + 70, 60, PANEL[0] - 95, PANEL[1] - 140
        write(plot.title, left + width / 2, bottom + height + 14, 20)
        write(plot.x_label, left + width / 2, 12, 16)
        scale = np.log10 if plot.logarithmic else np.asarray
        lines = [(scale(np.array([x, y], float)), colour) for x, y, colour in plot.lines if len(x) > 1]
        everything = np.concatenate([line for line, _ in lines], axis=1) if lines else np.eye(2)
        low, span = everything.min(axis=1), np.maximum(np.ptp(everything, axis=1), 1e-9)
        origin, stretch = np.array([left, bottom]), np.array([width, height]) / span
        for axis in (0, 1):
            for value in _ticks(low[axis], span[axis], plot.logarithmic):
                ends = np.array([[left, left + width], [bottom, bottom + height]], float)
                ends[axis] = origin[axis] + (scale(value) - low[axis]) * stretch[axis]
                layers[FAINT].append(_stroke(ends, 1))
                write(f"{value:,.7g}", ends[0, 0] - 8 * axis, ends[1, 0] - (4 if axis else 20), 14, 1 if axis else 0.5)
        for line, colour in lines:
            layers.setdefault(colour, []).append(_stroke(((line.T - low) * stretch + origin).T, 2.6))
    for index, (text, colour) in enumerate(legend):
        write(text, (index + 1) * PANEL[0] * len(plots) / (len(legend) + 1), PANEL[1] - 30, 21, colour=colour)
    return _painted(layers, PANEL[0] * len(plots), PANEL[1])


def _ticks(low: float, span: float, logarithmic: bool) -> Array:
    if logarithmic:
        values = np.outer(10 ** np.arange(np.floor(low), low + span + 1), [1, 2, 5] if span < 2.2 else [1]).ravel()
        return values[(values >= 10**low) & (values <= 10 ** (low + span))]
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(span / 6))
    step = steps[np.argmax(steps >= span / 6)]
    return np.arange(np.ceil(low / step), np.floor((low + span) / step) + 1) * step + 0


def _stroke(line: Array, width: float) -> Array:
    start, end = line[:, :-1], line[:, 1:]
    along = (end - start) / np.maximum(np.hypot(*(end - start)), 1e-9) * width / 2
    side, start, end = np.array([-along[1], along[0]]), start - along / 2, end + along / 2
    halves = [start - side, end - side, end + side], [start - side, end + side, start + side]
    return np.concatenate([np.stack(half, axis=1) for half in halves], axis=2)


def _painted(layers: dict[Colour, list[Array]], width: int, height: int) -> Array:
    pixels, samples = (
        np.full((3, height, width), 255.0),
        Lattice(0.25, 0.25, 1 / FINER, 1 / FINER, height * FINER, width * FINER),
    )
    for colour, shapes in layers.items():
        if shapes:
            corners = np.concatenate(shapes, axis=2).reshape(2, -1)
            surface = Tin("", np.vstack([corners, corners[0] * 0]), np.arange(corners.shape[1]).reshape(3, -1))
            cover = surface.rasterise(samples).known.reshape(height, FINER, width, FINER).mean(axis=(1, 3))
            pixels += cover * (np.reshape(colour, (3, 1, 1)) - pixels)
    return pixels[:, ::-1].round().astype(np.uint8)
