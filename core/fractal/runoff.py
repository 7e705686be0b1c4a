"""Water is passed downhill here a few nodes at a time, so that it can follow ground that is being eroded."""

import numpy as np

from ..base.arrays import Raster


class Runoff:
    """Each node shares its water among its lower neighbours, by the square of the slope to each.

    Rows are laid end to end, so the outermost nodes see false neighbours, and their values mean nothing.
    """

    def __init__(self, z: Raster) -> None:
        """Find the shares on heights `z`, float32 without voids."""
        flat, columns = z.ravel(), z.shape[1]
        self._shares, total, bend = [], np.full(z.size, 1e-20, np.float32), np.zeros(z.size, np.float32)
        for step, is_diagonal in ((1, False), (columns, False), (columns + 1, True), (columns - 1, True)):
            drop = flat[:-step] - flat[step:]
            if is_diagonal:
                drop *= np.float32(0.5**0.5)
            else:
                bend[:-step] -= drop
                bend[step:] += drop
            ahead, behind = np.maximum(drop, np.float32(0)), np.minimum(drop, np.float32(0), out=drop)
            total[:-step] += np.square(ahead, out=ahead)
            total[step:] += np.square(behind, out=behind)
            self._shares.append((step, ahead, behind))
        self._total = total
        # On a plane, the squares of the slopes to the lower neighbours add up to twice that of the gradient.
        self.slope: Raster = np.sqrt(total * np.float32(0.5)).reshape(z.shape)  # metres a node
        self.hollowness: Raster = bend.reshape(z.shape)  # the Laplacian, in metres

    def carry(self, load: Raster, added: Raster) -> Raster:
        """Return what each node holds when all have passed their `load` one node down, and taken up `added`."""
        each, result = load.ravel() / self._total, added.flatten()
        for step, ahead, behind in self._shares:
            result[step:] += ahead * each[:-step]
            result[:-step] += behind * each[step:]
        result = result.reshape(load.shape)
        result[:, 0] = result[:, -1] = 0
        return result
