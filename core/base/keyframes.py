"""When each epoch is shown, and the curves that play the shape keys in turn."""

from dataclasses import dataclass

import numpy as np

from .errors import InputError

# The share of the way that is done, as a cubic in the share of the time: (t, t^2, t^3).
EASINGS = {"linear": (1, 0, 0), "smooth": (0, 3, -2), "in": (0, 1, 0), "out": (2, -1, 0)}


@dataclass(frozen=True)
class Keyframe:
    """This is a point of an F-curve. Handles are (frame, value), or None where the curve runs straight on."""

    frame: float
    value: float
    left: tuple[float, float] | None = None
    right: tuple[float, float] | None = None


def schedule_epochs(days: list[float], first: int, last: int, hold: int) -> list[int]:
    """Return the whole frame at which each epoch is reached. It stays for `hold` more frames."""
    from scipy.optimize import isotonic_regression  # the sidebar imports this module

    count = len(days)
    moving = last - first - hold * count
    if moving < count - 1:
        needed = (hold + 1) * count
        reason = f"{count} epochs" + (f" with a hold of {hold}" if hold else "")
        raise InputError(f"Frames {first} to {last} are too few: {reason} need at least {needed} frames.")
    wanted = np.interp(days, [days[0], days[-1]], [0, moving])
    # Epochs that are close in time still get a frame each: the nearest spacing with gaps of one or more.
    slack = np.clip(isotonic_regression(wanted - np.arange(count)).x, 0, moving - count + 1)
    return [first + int(spare + 0.5) + index * (hold + 1) for index, spare in enumerate(slack)]


def make_key_curves(stations: list[float], frames: list[int], hold: int, easing: str) -> list[list[Keyframe]]:
    """Return each shape key's keyframes. A key rises from the station before its own, and falls until the next."""
    curves: list[list[Keyframe]] = [[] for _ in stations]
    for index in range(len(stations) - 1):
        leg = int(stations[index])
        leaves, span = frames[leg] + hold, frames[leg + 1] - frames[leg] - hold
        low, high = stations[index] - leg, stations[index + 1] - leg
        ease = np.polynomial.Polynomial([0, *EASINGS[easing]])
        start, end = (_invert_easing(ease, share) for share in (low, high))
        # A cubic is exactly a Bezier segment whose handles reach a third of the way.
        third = (end - start) / 3
        rises = [float(ease.deriv()(time)) * third / (high - low) for time in (start, end)]
        for curve, (begin, finish) in ((curves[index], (1, 0)), (curves[index + 1], (0, 1))):
            right = left = None
            if easing != "linear":
                right = leaves + span * (start + third), begin + (finish - begin) * rises[0]
                left = leaves + span * (end - third), finish - (finish - begin) * rises[1]
            arrived = curve.pop().left if curve and curve[-1].frame == leaves + span * start else None
            curve += [
                Keyframe(leaves + span * start, begin, arrived, right),
                Keyframe(leaves + span * end, finish, left),
            ]
    return curves


def _invert_easing(ease: np.polynomial.Polynomial, share: float) -> float:
    if share in (0, 1):
        return share
    roots = (ease - share).trim().roots()
    return float(roots[np.abs(roots - 0.5).argmin()].real)
