"""A cloud-optimised GeoTIFF is read here by its blocks. GDAL decodes them, and never sees an address."""

import io
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import product
from pathlib import Path

from rasterio.io import DatasetReader
from rasterio.windows import Window

from ...base.arrays import RasterStack
from ...base.errors import InputError
from ..rasters.gdal import open_served_tiff
from ..rasters.sampling import Footprint, add_samples
from .fetching import Fetcher

PAGE = 16_384  # bytes of the header that are fetched at once
CONNECTIONS = 4


class RemoteTiff:
    """This is a remote file, with the parts of it that have been fetched."""

    def __init__(self, fetcher: Fetcher, host: str, key: str, share: float) -> None:
        self._fetch = lambda start, stop: fetcher.fetch(host, key, start, stop, share)
        self.name, self.failure = key.rpartition("/")[2], list[BaseException]()
        head = self._fetch(0, PAGE)
        self.size, self._parts = head[1] if head else 0, {0: head[0]} if head else {}

    def read(self, start: int, count: int) -> bytes:
        """Return bytes of the file. A failure is kept for later, since GDAL would swallow it."""
        data, stop = bytearray(), min(start + count, self.size)
        try:
            while (at := start + len(data)) < stop:
                first = next((each for each, part in self._parts.items() if each <= at < each + len(part)), None)
                if first is None:
                    self._load((first := at - at % PAGE, first + PAGE))
                data += self._parts[first][at - first : stop - first]
        except BaseException as error:
            self.failure.append(error)
        return bytes(data)

    def _load(self, span: tuple[int, int]) -> None:
        found = self._fetch(*span)
        if found is None:
            raise InputError(f"{self.name} has gone from its server. Try again later.")
        self._parts[span[0]] = found[0]

    @contextmanager
    def _open(self, overview: int | None = None) -> Iterator[DatasetReader]:
        try:
            with open_served_tiff(Path(self.name), lambda: _Cursor(self), overview) as file:
                yield file
        finally:
            if self.failure:
                raise self.failure[0]

    def add_to(
        self,
        totals: RasterStack,
        degrees: RasterStack,
        read: Callable[[DatasetReader, Window, float], RasterStack],
        fineness: float,
    ) -> None:
        """Add the values at `degrees` to `totals`, from the coarsest overview that has `fineness` cells to a node."""
        with self._open() as file:
            whole, factors = file.shape, file.overviews(1)
            footprint = Footprint.from_places(degrees, file.transform, whole, True)
        levels = [level for level, factor in enumerate(factors) if factor * fineness <= footprint.spacing]
        with self._open(levels[-1] if levels else None) as file:
            footprint = footprint.scale(file.height / whole[0], file.width / whole[1])
            if (window := footprint.find_window(file.shape)) is not None:
                with ThreadPoolExecutor(CONNECTIONS) as pool:
                    try:
                        list(pool.map(self._load, _list_blocks(file, window)))
                    except BaseException:
                        pool.shutdown(cancel_futures=True)
                        raise
                add_samples(totals, read(file, window, footprint.spacing), window, footprint)


def _list_blocks(file: DatasetReader, window: Window) -> list[tuple[int, int]]:
    """Return the first byte and the end of each block that a window touches."""
    rows, columns = (
        range(start // size, (stop - 1) // size + 1)
        for (start, stop), size in zip(window.toranges(), file.block_shapes[0], strict=True)
    )
    spans = set()
    for band, row, column in product(range(1, min(file.count, 3) + 1), rows, columns):
        start, size = (
            int(file.get_tag_item(f"BLOCK_{name}_{column}_{row}", "TIFF", band) or 0) for name in ("OFFSET", "SIZE")
        )
        if size:
            spans.add((start, start + size))
    return sorted(spans)


class _Cursor(io.RawIOBase):
    """This is a remote file as an open one."""

    def __init__(self, remote: RemoteTiff) -> None:
        self._remote, self._at = remote, 0

    def read(self, size: int = -1) -> bytes:
        data = self._remote.read(self._at, self._remote.size if size < 0 else size)
        self._at += len(data)
        return data

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self._remote.size)[whence]
        return self._at

    def tell(self) -> int:
        return self._at
