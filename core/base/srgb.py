"""The sRGB transfer function."""

import numpy as np

from .arrays import Array


def decode_srgb(values: Array) -> Array:
    """Return the linear values of sRGB ones from 0 to 1."""
    return np.where(values < 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
