"""Made-up ground with planted motions. Distances in the tests are in cells unless they say otherwise."""

import numpy as np
import rasterio
from scipy import ndimage

from terralapse.core.raster.drainage import count_upstream, route_flow
from terralapse.core.raster.example_volcano import make_fractal_noise
from terralapse.core.raster.grid import Grid, Lattice

CELL = 10.0
UTM = "EPSG:32633"
CORNER = 500_000.0, 5_200_000.0


def rough(size=128, seed=0):
    z = make_fractal_noise(size, 40 / size, np.random.default_rng(seed))
    return 1000 + z * 0.35 * CELL / np.diff(z).std()


def grid(z, cell=CELL, corner=(0.0, 0.0)):
    return Grid(np.asarray(z, np.float32), Lattice(*corner, cell, cell, *z.shape))


def noisy(z, seed, sigma=0.03):
    return z + np.random.default_rng(seed).normal(0, sigma * CELL, z.shape)


def shifted(z, east, north):
    return ndimage.shift(z, (north, east), mode="grid-wrap")


def turned(z, degrees):
    """Anticlockwise about the middle, seen from above."""
    return ndimage.rotate(z, -degrees, reshape=False, mode="mirror")


def moved(z, motion):
    """`motion` gives (east, north) for (x, y)."""
    nodes = origin = np.indices(z.shape, float)[::-1]
    for _ in range(40):
        origin = (origin + nodes - motion(origin)) / 2
    return ndimage.map_coordinates(z, origin[::-1], mode="grid-wrap")


def slide(east, north, centre=(64, 64), width=18):
    def motion(at):
        body = np.exp(-((at[0] - centre[0]) ** 2 + (at[1] - centre[1]) ** 2) / (2 * width**2))
        return np.array([east * body, north * body])

    return motion


def hill(x, y, shape=(96, 128), width=6):
    rows, columns = np.indices(shape)
    return 8 * CELL * np.exp(-((columns - x) ** 2 + (rows - y) ** 2) / (2 * width**2))


def distance_from(x, y, shape):
    rows, columns = np.indices(shape)
    return np.hypot(columns - x, rows - y)


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values))))


def points_of(ground):
    return np.concatenate([ground.lattice.nodes(), np.nan_to_num(ground.z, nan=np.nanmean(ground.z))[None]])


def write_tif(path, z, cell=CELL, corner=CORNER, crs=UTM, nodata=None, dtype="float32", transform=None):
    """`z` has its southern row first, and `corner` is the centre of its south-west cell."""
    rows, columns = z.shape
    transform = transform or rasterio.Affine(cell, 0, corner[0] - cell / 2, 0, -cell, corner[1] + (rows - 0.5) * cell)
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, crs, transform, dtype, nodata) as file:
        file.write(z[::-1].astype(dtype), 1)
    return path


def valleys(size=48, seed=0):
    """Land that streams have cut, for cells of 30 m: it rises from a tree of them, least along large ones."""
    random = np.random.default_rng(seed)
    z = np.indices((size, size))[0] + 4 * random.random((size, size))
    for _ in range(6):
        receivers = route_flow(z.astype(np.float32))
        rise = np.append(22 / count_upstream(receivers) ** 0.45, 0)
        while (receivers != z.size).any():
            rise, receivers = rise + rise[receivers], receivers[receivers]
        z = 0.5 * z + 0.5 * rise[:-1].reshape(z.shape)
    return 500 + ndimage.gaussian_filter(z, 0.8) * 2 + 2 * np.indices(z.shape)[0]
