"""A terrain's whole cover, at its vertices: as it begins, and as it is once its ground has changed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Points2, Raster
from ..base.parallel import run_in_slices
from ..raster.curvature import blur_ground
from ..raster.grid import Grid
from ..raster.layers import Layer, sample_layers
from ..raster.smoothing import blur, smoothstep
from .colours import paint_ground, paint_layers
from .fine_landform import FineLandform
from .grading import Grade
from .ground_cover import GroundCover, classify_ground
from .landform import Landform, measure_landform
from .mapped_ground import UNMAPPED, MappedGround
from .rivers import trace_rivers
from .site import Site

MASKS = tuple(GroundCover.__dataclass_fields__)
NOISE_FLOOR, SMALL_CHANGE = 5.0, 0.07  # a change counts from this many medians, and this share of the largest
LEAST_SAMPLES = 20  # of a picture's land or water, to tell their colour by
MAX_GLACIER_SLOPE = 0.33  # rise over run; ground that thins on a steeper slope is a landslide
GLACIER_REACH = 600.0  # metres below the snow line at which a glacier's upper end may lie


@dataclass(frozen=True)
class VertexCover:
    """This is the cover at n vertices."""

    masks: Array  # (len(MASKS), n)
    ground: Array  # (n, 4): the linear colour without forest, ice, snow and water; and how deep the water looks
    colour: Array  # (n, 4): the linear colour with them, and 1

    def get_mask(self, name: str) -> Array:
        """Return one of MASKS, (n,)."""
        return self.masks[MASKS.index(name)]


@dataclass(frozen=True)
class Landscape:
    """This holds the rasters from which cover is found. Both epochs lie on the nodes of the first."""

    ground: Grid
    site: Site
    first: Landform
    last: Landform | None  # None where nothing changes
    change: Raster  # from 0 to 1: how far the ground's change stands out from noise
    glacier: Raster | None  # from 0 to 1: how much it thins, if the changing ground is ice
    scars: bool
    rivers: Raster | None
    ice: Raster | None = None  # from 0 to 1: where that glacier lies
    mapped: MappedGround = UNMAPPED

    @classmethod
    def from_grids(
        cls, first: Grid, last: Grid | None, site: Site, is_morph: bool, slide: Grid | None = None
    ) -> "Landscape":
        """Measure the first epoch, and `last`, which has the heights that the same ground ends with.

        Only in a morph is ground that changes torn bare. `slide` is how far it moves sideways.
        """
        units: list[float] = []
        before = measure_landform(first, site.sea_level, site.has_water, units)
        rivers = trace_rivers(Grid(before.z, first.lattice)) if site.biome.is_rainy else None
        rise = np.zeros_like(first.z) if last is None else last.z - first.z
        known = np.isfinite(rise)
        # What all the ground gains is a datum offset.
        offset = np.float32(np.median(rise[known])) if known.any() else np.float32(0)
        rise = blur(np.where(known, rise - offset, 0), 1.0)
        sizes = np.abs(rise[first.known])
        noise = max(NOISE_FLOOR * np.median(sizes), SMALL_CHANGE * np.quantile(sizes, 0.999), 0.01 * first.lattice.cell)
        # Where most of the ground changes, the median is no noise.
        noise = min(noise, max(0.4 * np.quantile(sizes, 0.99), 0.01 * first.lattice.cell))
        change = smoothstep(np.abs(rise), 0.5 * noise, 1.6 * noise).astype(np.float32)
        if last is None or not change.any():
            return cls(first, site, before, None, change, None, is_morph, rivers)
        after = measure_landform(Grid(last.z - offset, first.lattice), site.sea_level, site.has_water, units)
        glacier = _find_glacier(before, rise, change, site) if is_morph else None
        ice = None if glacier is None else _outline_glacier(before, change * (rise < 0), slide)
        return cls(first, site, before, after, change, glacier, is_morph, rivers, ice)

    def follow_maps(self, cover: list[Layer], picture: list[Layer]) -> "Landscape":
        """Return the landscape with a map's cover, and with its colours brought to those of a picture."""
        cover, picture = ([*(each.widen() for each in layers[:1]), *layers[1:]] for layers in (cover, picture))
        mapped = replace(self, mapped=MappedGround(cover))
        if not picture:
            return mapped
        plan = self.ground.lattice.nodes()[:, self.ground.known]
        plan = plan[:, :: plan.shape[1] // 4000 + 1]
        guess, (colour, share) = mapped.cover_vertices(plan), sample_layers(picture, plan)
        # Snow and water have colours of their own.
        weight = share * (1 - np.max([guess.get_mask(name) for name in ("ice", "snow", "water")], axis=0).clip(0, 1))
        grade = Grade.from_samples(guess.colour[:, :3].T, colour, weight) if weight.sum() >= LEAST_SAMPLES else None
        wet = colour[:, share * guess.get_mask("water") > 0.7]
        # Surf and boats are bright, so open water is among the darkest.
        shallow, deep = np.quantile(wet, [0.45, 0.2], axis=1) if wet.shape[1] >= LEAST_SAMPLES else (None, None)
        water = None if shallow is None or deep is None else (shallow, deep)
        return replace(self, mapped=MappedGround(cover, picture, grade, water))

    def sample(self, raster: Raster, plan: Points2) -> Array:
        """Return a raster's values at points, (n,)."""
        values = np.empty(plan.shape[1], raster.dtype)
        run_in_slices(lambda part: np.copyto(values[part], self._make_sampler(plan[:, part])(raster)), len(values), 3)
        return values

    def cover_vertices(
        self, plan: Points2, z: Array | None = None, at_end: bool = False, fine: FineLandform | None = None
    ) -> VertexCover:
        """Return the cover of the ground that begins at `plan`. `z` has its own heights, where they are finer."""
        count = plan.shape[1]
        result = VertexCover(np.empty((len(MASKS), count), np.float32), *np.ones((2, count, 4), np.float32))

        def cover(part: slice) -> None:
            sample = self._make_sampler(plan[:, part])
            form = (self.last if at_end and self.last else self.first).map(sample)
            form.z[:] = form.z if z is None else z[part]
            change, sediment = sample(self.change), fine.sediment[part] if fine else 0
            form = fine.sharpen(form, part) if fine else form
            if self.rivers is not None:
                river = sample(self.rivers)
                form = replace(form, water=np.maximum(form.water, river), depth=np.maximum(form.depth, 3 * river - 1.7))
            if self.glacier is None or self.ice is None:
                found = classify_ground(form, self.site, change if at_end and self.scars else 0, 0, sediment)
            else:
                # The glacier ends where it thins most: at its tongue.
                ice = sample(self.ice) - (2.4 * sample(self.glacier) if at_end else 0)
                found = classify_ground(form, self.site, 0, ice, sediment)
            # A map shows the ground before it was torn bare.
            found, built = self.mapped.classify(found, plan[:, part], 1 - change if at_end and self.scars else 1)
            paint_cover(found, form, self.site, result, part, self.mapped, built, plan[:, part])

        run_in_slices(cover, count, 3)
        return result

    def cover_end(self, cover: VertexCover, plan: Points2) -> tuple[VertexCover, Array]:
        """Turn the first `cover` into the one that the ground ends with. Return it, and which vertices change."""
        reach = self.sample(np.minimum(3 * blur(self.change, 2.0), 1), plan)
        changes = reach > 0.02
        found, share = self.cover_vertices(plan[:, changes], at_end=True), reach[changes]
        at = np.flatnonzero(changes)

        def blend(part: slice) -> None:
            for own, new in zip(cover.masks, found.masks, strict=True):
                own[at[part]] += (new[part] - own.take(at[part])) * share[part]
            for own, new in ((cover.ground, found.ground), (cover.colour, found.colour)):
                old = own.take(at[part], 0)
                own[at[part]] = old + (new[part] - old) * share[part, None]

        run_in_slices(blend, len(at), 4)
        return cover, changes

    def _make_sampler(self, plan: Points2) -> Callable[[Raster], Array]:
        lattice = self.ground.lattice
        at = np.array(lattice.locate(plan[0], plan[1]))
        nodes = np.rint(at)
        if np.abs(at - nodes).max(initial=0) > 0.02:
            return lambda raster: ndimage.map_coordinates(raster, at, order=1, mode="nearest")
        flat = np.ravel_multi_index(tuple(nodes.astype(np.intp)), lattice.shape, "clip")
        return lambda raster: raster.ravel().take(flat)


def paint_cover(
    cover: GroundCover,
    form: Landform,
    site: Site,
    result: VertexCover,
    part: slice,
    mapped: MappedGround,
    built: Array,
    plan: Points2,
) -> None:
    """Write the masks and the colours of the vertices at `plan` into their `part` of the result."""
    ground, pictured = mapped.paint(paint_ground(cover, form, site), built, plan)
    # The picture shows its own forest and snow.
    cover = replace(cover, **{name: getattr(cover, name) * (1 - pictured) for name in ("forest", "ice", "snow")})
    depth = np.maximum(form.depth, smoothstep(cover.water, 0.5, 1)) if mapped.cover else form.depth
    for row, name in enumerate(MASKS):
        result.masks[row, part] = getattr(cover, name)
    result.ground[part, :3], result.ground[part, 3] = ground.T, depth
    result.colour[part, :3] = paint_layers(
        ground, cover, depth, mapped.choose_forest(site.biome), mapped.choose_water(site.biome)
    ).T


def cover_points(
    form: Landform, site: Site, ice: Array | float = 0, mapped: MappedGround = UNMAPPED, plan: Points2 | None = None
) -> VertexCover:
    """Return the cover of ground that does not change, from its landform at n points. `ice` adds a glacier."""
    count = len(form.z)
    result = VertexCover(np.empty((len(MASKS), count), np.float32), *np.ones((2, count, 4), np.float32))
    places = np.zeros((2, count)) if plan is None else plan
    cover, built = mapped.classify(classify_ground(form, site, 0, ice), places, 1)
    paint_cover(cover, form, site, result, slice(None), mapped, built, places)
    return result


def _find_glacier(form: Landform, rise: Raster, change: Raster, site: Site) -> Raster | None:
    """Return how far the ice gives way, from 0 to 1, if the ground that changes is a glacier."""
    thinned = (change > 0.5) & (rise < 0)
    if site.glaciers == "off" or not site.has_water:
        return None
    if site.glaciers == "auto" and site.biome_name != "ice":
        if (
            site.biome_name not in ("alpine", "tundra")
            or thinned.sum() < 0.7 * (change > 0.5).sum()
            or not thinned.any()
        ):
            return None
        gentle = np.median(np.hypot(form.east, form.north)[thinned]) < MAX_GLACIER_SLOPE
        if not (gentle and np.quantile(form.z[thinned], 0.95) > site.snow_line - GLACIER_REACH):
            return None
    if not thinned.any():
        return np.zeros_like(change)
    low, high = np.quantile(form.z[thinned], [0.1, 0.6])
    tongue = 1 - smoothstep(form.z, low, high + 1e-3)
    # Ice gives way over whole slopes, and not in the spots where a survey is noisy.
    loss = blur_ground(-rise, max(np.sqrt(rise.size) / 70, 2))
    usual, most = np.quantile(loss[thinned], [0.35, 0.9])
    return (tongue * smoothstep(loss, max(usual, 0), max(most, 0) + 1e-3)).astype(np.float32)


def _outline_glacier(form: Landform, thinning: Raster, slide: Grid | None) -> Raster:
    """Return where the ice is, from 0 to 1: on ground that thins or flows, and is no cliff."""
    moving = thinning
    if slide is not None:
        usual = max(float(np.nanquantile(slide.z, 0.75)), 2 * slide.lattice.cell)
        moving = np.maximum(thinning, smoothstep(np.nan_to_num(slide.z), 0.2 * usual, 0.5 * usual))
    slope = blur_ground(np.hypot(form.east, form.north), 2)
    return (blur(moving, 2.0) * (1 - smoothstep(slope, MAX_GLACIER_SLOPE, 2 * MAX_GLACIER_SLOPE))).astype(np.float32)
