"""Time that flows: each vertex passes through its keys on a monotone cubic (Fritsch and Butland, 1984).

That is a Hermite curve, which is linear in the keys and in their tangents. So each tangent can be a shape key too.
"""

from itertools import pairwise

import numpy as np

from ..base.arrays import Array, Points3
from ..base.keyframes import Keyframe
from ..mesh.mesh import measure_doubled_areas

FOLD_CHECKS = (0.25, 0.5, 0.75)  # shares of the time between two keys
MAX_ROUNDS = 6
Span = tuple[float, float]  # the frames at which the ground leaves one key and reaches the next


def list_spans(stations: list[float], frames: list[int], hold: int) -> list[Span]:
    """Return the span between each two keys. `frames` are those at which the epochs are reached."""
    spans = []
    for start, end in pairwise(stations):
        leg = int(start)
        leaves, length = frames[leg] + hold, frames[leg + 1] - frames[leg] - hold
        spans.append((leaves + length * (start - leg), leaves + length * (end - leg)))
    return spans


def compute_velocities(keys: list[Points3], spans: list[Span], triangles: Array, rests: list[bool]) -> list[Points3]:
    """Return each key's velocity in metres a frame, which is zero where it `rests`, and wherever a coordinate turns."""
    lengths = [end - start for start, end in spans]
    secants = [(b - a) / np.float32(length) for (a, b), length in zip(pairwise(keys), lengths, strict=True)]
    velocities = [secants[0].copy()]
    for (before, after), (earlier, later) in zip(pairwise(secants), pairwise(lengths), strict=True):
        share = np.float32((earlier + 2 * later) / (3 * (earlier + later)))
        goes_on = before * after > 0
        velocities.append(
            np.where(goes_on, before * after, 0) / np.where(goes_on, share * after + (1 - share) * before, 1)
        )
    velocities = [each * (not rest) for each, rest in zip([*velocities, secants[-1]], rests, strict=True)]
    # Neighbours that keep different time could overtake each other. Without a velocity in plan, they keep the same.
    for _ in range(MAX_ROUNDS):
        folded = [
            _find_folds(keys[at : at + 2], velocities[at : at + 2], length, triangles)
            for at, length in enumerate(lengths)
        ]
        for at, vertices in enumerate(folded):
            velocities[at][:2, vertices] = velocities[at + 1][:2, vertices] = 0
        if not any(map(len, folded)):
            break
    return velocities


def _find_folds(ends: list[Points3], velocities: list[Points3], length: float, triangles: Array) -> Array:
    """Return the vertices of the triangles that turn over, or nearly, between two keys."""
    (start, end), (first, last) = (each[:2] for each in ends), (length * each[:2] for each in velocities)
    # Only ground whose velocities differ from each other can fold.
    strays = (np.abs(first - (end - start)) + np.abs(last - (end - start))).max(axis=0)
    size = np.sqrt(np.abs(measure_doubled_areas(start, triangles[:, :: triangles.shape[1] // 1000 + 1])).mean())
    near = triangles[:, (strays > 0.05 * size)[triangles].any(axis=0)]
    bad = np.zeros(near.shape[1], bool)
    for time in FOLD_CHECKS:
        straight = start + (end - start) * (3 - 2 * time) * time**2
        curved = straight + time * (1 - time) * ((1 - time) * first - time * last)
        bad |= measure_doubled_areas(curved, near) < 0.3 * measure_doubled_areas(straight, near)
    return np.unique(near[:, bad])


def make_flow_curves(spans: list[Span]) -> tuple[list[list[Keyframe]], list[list[Keyframe]], list[float]]:
    """Return the keyframes of each key and of its tangent, and the frames of velocity that each tangent is to hold."""
    count = len(spans) + 1
    scales = [max(end - start for start, end in spans[max(at - 1, 0) : at + 1]) for at in range(count)]
    positions: list[list[Keyframe]] = [[] for _ in range(count)]
    tangents: list[list[Keyframe]] = [[] for _ in range(count)]
    for at, span in enumerate(spans):
        _add_cubic(positions[at], span, (1, 0), (0, 0))
        _add_cubic(positions[at + 1], span, (0, 1), (0, 0))
        _add_cubic(tangents[at], span, (0, 0), (1 / scales[at], 0))
        _add_cubic(tangents[at + 1], span, (0, 0), (0, 1 / scales[at + 1]))
    return positions, tangents, scales


def _add_cubic(curve: list[Keyframe], span: Span, values: tuple[float, float], slopes: tuple[float, float]) -> None:
    """Continue a curve by the cubic with these values and slopes at the ends of a span."""
    (start, end), third = span, (span[1] - span[0]) / 3
    arrived = curve.pop().left if curve and abs(curve[-1].frame - start) < 1e-6 else None
    curve.append(Keyframe(start, values[0], arrived, (start + third, values[0] + slopes[0] * third)))
    curve.append(Keyframe(end, values[1], (end - third, values[1] - slopes[1] * third)))
