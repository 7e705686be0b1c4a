"""The guessed colours are graded to a photograph's here, so that the ground goes on where the picture ends."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

GAINS = (0.3, 3.0)  # the least and the most by which a picture changes the guess's brightness
GAMUT = 1.5  # standard deviations of the picture's hues, within which those of the guess are kept
LEAST_SPREAD = 0.04  # of hues, in logarithms, so that even a grey picture leaves the guess a little colour


@dataclass(frozen=True)
class Grade:
    """A grade moves colours to a picture's mean, and allows no hue that the picture lacks."""

    guess: Array  # (3, 1): the logarithm of the mean colour
    picture: Array
    whitening: Array  # (3, 3): from a difference of hue to standard deviations of the picture's

    @classmethod
    def from_samples(cls, guess: Array, picture: Array, weight: Array) -> "Grade":
        """Return the grade between linear colours, (3, n), of the same places."""
        own, wanted = (np.log((each @ weight / weight.sum())[:, None] + 1e-3) for each in (guess, picture))
        lift = (wanted - own).mean()
        hues = _get_hue(np.log(picture + 1e-3) - wanted)
        spread = (hues * weight) @ hues.T / weight.sum() + LEAST_SPREAD**2 * np.eye(3)
        return cls(own, wanted - lift + np.clip(lift, *np.log(GAINS)), np.linalg.inv(np.linalg.cholesky(spread)))

    def apply(self, colours: Array) -> Array:
        """Return linear colours, (3, n), graded."""
        off = np.log(colours + 1e-3) - self.guess
        hue = _get_hue(off)
        far = np.linalg.norm(self.whitening @ hue, axis=0) / GAMUT
        return np.exp(self.picture + off - hue + hue / np.hypot(1, far)).astype(np.float32)


def _get_hue(logarithms: Array) -> Array:
    return logarithms - logarithms.mean(axis=0)
