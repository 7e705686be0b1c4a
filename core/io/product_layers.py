"""Which of the layers in a product's archive are the ground: by their names, and where those tie, by their values."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from rasterio.windows import Window

from ..base.dates import EpochDate
from ..base.dates_in_names import find_dates_in_names
from .datasets import Band, PointSource
from .footprints import SAME_GROUND, Extent, measure_area

_PAPERS = re.compile(
    r"read.?me|licen[cs]e|metadata|shade|preview|thumb|browse|quicklook|matchtag|ortho(?!metric)|mask", re.I
)
# The quality layers of TanDEM-X, Copernicus, ALOS, ASTER, NASADEM, ArcticDEM and GEBCO, and what comes from heights.
_OTHER_LAYERS = re.compile(
    "amp|am2|amplitude|hem|edm|flm|wbm|wam|cov|com|lsm|rlm|src|source|num|msk|stk|swb|err|error|qa|qc|quality|count|mad|"
    "min|max|std|med|dsc|bln|snow|snowdepth|thickness|"
    "mindate|maxdate|tid|sid|hs|slope|aspect|intensity|coherence|confidence|uncertainty|stddev|density|"
    "chm|ndsm|ndom|mnh|ndvi|rgb|dop|diff|dod|landcover"
)
# Bare ground comes before a surface with its trees and roofs.
_HEIGHT_LAYERS = (
    re.compile("dtm|dgm|mnt|mdt|dmr|be|bare|bareearth|ground|terrain"),
    re.compile("dem|dhm|mde|elev|elevation|heights?|hgts?|z|bathy|bathymetry|topo"),
    re.compile("dsm|dom|mns|mds|dmp|surface"),
)
SAMPLE_SIDE = 400  # cells
MAX_CODES = 16  # a layer with no more values than this is a mask or a code
NOISY = 0.8  # where neighbours differ by this share of what cells 8 apart do, the values are speckle
COARSER = 2.0  # times the area of a cell: such a layer over the same ground is an overview


def is_companion(path: Path) -> bool:
    """Return whether a file's name says that it describes the heights, or was derived from them."""
    words = _split_name(path.name.split(".tar")[0] if ".tar" in path.name else path.stem)
    # A layer's kind comes last in its name. Earlier on, such a word may be part of the place's.
    kinds = [word for word in words if any(each.fullmatch(word) for each in (_OTHER_LAYERS, *_HEIGHT_LAYERS))]
    is_other = bool(kinds) and bool(_OTHER_LAYERS.fullmatch(kinds[-1])) and (kinds[-1] in words[-3:] or len(kinds) > 1)
    return is_other or bool(_PAPERS.search(path.stem))


def choose_height_layers(datasets: list[Band | PointSource]) -> list[Band | PointSource]:
    """Return the datasets without pictures, and without those for whose ground and date there is a better one."""
    bands = [each for each in datasets if isinstance(each, Band)]
    if len(bands) < max(len(datasets), 2):
        return datasets
    bands = [each for each in bands if not each.is_picture] or bands
    bands = [each for each in bands if each.transform] or bands
    dates = find_dates_in_names([each.member for each in bands]).dates
    layers = [_ProductLayer(band, date, Extent.from_dataset(band)) for band, date in zip(bands, dates, strict=True)]
    return [each.band for each in layers if not any(other.outranks(each) for other in layers if other is not each)]


def warn_of_mixed_surfaces(names: list[str]) -> list[str]:
    """Return a note if the names say that some files are bare ground, and others a surface with trees and roofs."""
    bare, _, covered = (
        [name for name in names if any(map(kind.fullmatch, _split_name(name)))] for kind in _HEIGHT_LAYERS
    )
    if not (bare and covered) or set(bare) & set(covered):
        return []
    return [f"By their names, {bare[0]} is bare ground and {covered[0]} has trees and roofs, so they differ by those."]


def _split_name(name: str) -> list[str]:
    """Return a name's words, without the numbers that are stuck to them."""
    words = re.split(r"[\W_]+", name.lower())
    return [word if _OTHER_LAYERS.fullmatch(word) else word.strip("0123456789") for word in words if word]


@dataclass(frozen=True)
class _ProductLayer:
    band: Band
    date: EpochDate | None
    extent: Extent

    def outranks(self, other: "_ProductLayer") -> bool:
        """Return whether this is better heights of the same ground, at no other date."""
        if self.extent.measure_overlap(other.extent) < SAME_GROUND:
            return False
        if self._looks_like_ground != other._looks_like_ground:
            return self._looks_like_ground
        if self.date and other.date and self.date != other.date:
            return False
        own, theirs = (measure_area(each.extent.bounds or (0, 0, 1, 1)) for each in (self, other))
        if self.extent.crs != other.extent.crs or not 0.5 < own / theirs < 2:  # an inset
            return False
        if self._name_rank != other._name_rank:
            return self._name_rank < other._name_rank
        return bool(np.prod(self.band.shape, dtype=float) > COARSER * np.prod(other.band.shape, dtype=float))

    @cached_property
    def _name_rank(self) -> int:
        words = reversed(_split_name(Path(self.band.name).stem))
        ranks = (rank for word in words for rank, kinds in enumerate(_HEIGHT_LAYERS) if kinds.fullmatch(word))
        return next(ranks, len(_HEIGHT_LAYERS))

    @cached_property
    def _looks_like_ground(self) -> bool:
        """Whether the values in the middle are many, and change smoothly."""
        rows, columns = self.band.shape
        tall, wide = min(rows, SAMPLE_SIDE), min(columns, SAMPLE_SIDE)
        (values,) = self.band.strips([Window((columns - wide) // 2, (rows - tall) // 2, wide, tall)])
        values[(np.abs(values) > 1e8) | (values == self.band.nodata)] = np.nan
        near, far = (np.abs(values[:, lag:] - values[:, :-lag]) for lag in (1, 8))
        if not np.isfinite(far).any() or not np.isfinite(near).any():
            return self.band.white != 255
        is_smooth = np.nanmean(near) < NOISY * np.nanmean(far)
        return bool(is_smooth and self.band.white != 255 and len(np.unique(values[np.isfinite(values)])) > MAX_CODES)
