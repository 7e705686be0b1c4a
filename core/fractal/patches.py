"""A patch meets a hole's edge and shares the roughness around it: S(z) + n - S(n), for a smooth fill S."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster
from ..base.parallel import start_in_background
from ..base.progress import Progress, ignore_progress
from ..raster.grid import Grid, Lattice
from ..raster.smoothing import blur, dilate, downsample_by_two, fill_nodata, upsample_by_two
from .exemplar import find_exemplar
from .noise import make_midpoint_noise, make_spectral_noise
from .options import PatchOptions
from .patch_drainage import drain_patches
from .roughness import Roughness, measure_local_bumps, measure_roughness
from .thin_plate import ThinPlate, measure_stiffness

SURROUNDINGS = 14  # nodes around a hole, at the least
# Holes of up to so many nodes across share one measurement and one noise with all others in a block of so many.
FEW_HOLES_SHARING, MANY_HOLES_SHARING, MANY_HOLES = (10, 40), (44, 224), 300
NOISE_TILE = 128  # nodes; among small holes, nobody sees that their noise repeats
LONGEST_WAVE = 0.5  # in widths of a wide hole; longer ones add error, and no texture
SHORTEST_LONGEST_WAVE = 18  # nodes
EXEMPLAR_NOISE_SHARE = 0.15  # the share of noise on a copied piece, which makes it differ with every seed
PEAKINESS = 2.6  # the mean square over its mean to the power 1/8: 1.6 for Gaussian noise, a little more on hills
NOISE_SHARE = 0.95  # the valleys that are cut bring the rest of the roughness
EDGE_STRENGTH = 0.8  # the factor on the noise beside known ground
WIDE_HOLE = 60  # nodes across; in a narrower hole, noise cannot be told from ground
SURVEY_TENSION = 1.0  # a difference between surveys has no slope worth continuing
OtherSurvey = Callable[[Array, Array], Array]  # heights at x and y; NaN where it has none


@dataclass(frozen=True)
class Patches:
    """Patches hold heights in metres, (nodes,), for the unknown nodes of a grid."""

    nodes: Array  # flat indices, rising
    smooth: Array  # heights there
    rough: Array  # to add to them
    invented: Array  # False where another survey gave the height
    plate: ThinPlate | None  # over all the nodes, where one was made

    def apply_to(self, z: Raster) -> Raster:
        """Return a copy of `z` with the patches, smooth plus rough, written into it."""
        filled = z.copy()
        filled.ravel()[self.nodes] = self.smooth + self.rough
        return filled


def make_patches(
    grid: Grid,
    unknown: Raster,
    options: PatchOptions,
    other: OtherSurvey | None = None,
    evaluated: Raster | None = None,
    progress: Progress = ignore_progress,
) -> Patches:
    """Return heights for the `unknown` nodes. Roughness is measured on `evaluated`, if that differs from `grid`."""
    lattice, nodes = grid.lattice, np.flatnonzero(unknown)
    z = np.where(unknown, np.float32(np.nan), grid.z)
    if other is not None:
        _fill_from_survey(z, unknown, lattice, other)
    invented = np.isnan(z.ravel()[nodes])
    missing = unknown & np.isnan(z)
    progress(0.1, "Filling smoothly")
    # The noise is made meanwhile, on the other core.
    planned = start_in_background(
        lambda: ThinPlate(missing, np.isfinite(z), lattice.dy / lattice.dx, measure_stiffness(z))
    )
    smooth, rough = z.ravel()[nodes].astype(float), np.zeros(len(nodes))
    if not options.smooth and options.roughness and invented.any():
        ground = z if evaluated is None else np.where(unknown, z, evaluated).astype(np.float32)
        noise, strength = _make_noise(ground, missing, lattice, options, progress)
        plate = planned.result()
        rough[invented] = (noise.ravel()[plate.nodes] - plate.fill_from(noise)) * strength.ravel()[plate.nodes]
    plate = planned.result()
    smooth[invented] = plate.fill_from(z)
    rough *= options.roughness * NOISE_SHARE
    progress(0.9, "Draining the patches")
    z.ravel()[nodes] = smooth + rough
    (rough if rough.any() else smooth)[invented] += drain_patches(z, missing)
    return Patches(nodes, smooth, rough, invented, plate if invented.all() else None)


def _fill_from_survey(z: Raster, unknown: Raster, lattice: Lattice, other: OtherSurvey) -> None:
    """Write the other survey's heights into `z` where it has any. Only its difference from this one is filled."""
    row, column = np.nonzero(dilate(unknown, 4))
    other_z = np.full(z.shape, np.nan, np.float32)
    other_z[row, column] = other(lattice.xs[column], lattice.ys[row])
    difference = z - other_z
    shared = np.isfinite(difference)
    bias = np.median(difference[shared]) if shared.any() else 0
    plate = ThinPlate(unknown & np.isfinite(other_z), shared, lattice.dy / lattice.dx, tension=SURVEY_TENSION)
    z.ravel()[plate.nodes] = other_z.ravel()[plate.nodes] + bias + plate.fill_from(difference - bias)


def group_holes(missing: Raster) -> tuple[Raster, list[tuple[slice, slice]]]:
    """Return labels for the groups of holes that share one noise, covering their rims too, and the box of each."""
    labels, count = ndimage.label(dilate(missing, 2))
    boxes = np.array([[r.start, c.start, r.stop, c.stop] for r, c in ndimage.find_objects(labels)])
    widest, size = MANY_HOLES_SHARING if count > MANY_HOLES else FEW_HOLES_SHARING
    small = (boxes[:, 2:] - boxes[:, :2]).max(axis=1) <= widest + 4
    block = boxes[:, 0] // size * missing.shape[1] + boxes[:, 1] // size
    merged = np.unique(np.where(small, block, -1 - np.arange(count)), return_inverse=True)[1]
    labels = np.concatenate([[0], merged + 1]).astype(np.int32)[labels]
    return labels, ndimage.find_objects(labels)


def pad_box(box: tuple[slice, slice]) -> tuple[slice, slice]:
    """Return `box` widened by the surroundings in which roughness is measured."""
    margin = max(SURROUNDINGS, min(part.stop - part.start for part in box) // 8)
    rows, columns = (slice(max(part.start - margin, 0), part.stop + margin) for part in box)
    return rows, columns


def _make_noise(
    z: Raster, missing: Raster, lattice: Lattice, options: PatchOptions, progress: Progress
) -> tuple[Raster, Raster]:
    """Return noise in metres over the holes and their rims, and the factor on it at each node."""
    labels, boxes = group_holes(missing)
    noise, strength = np.zeros(z.shape, np.float32), np.ones(z.shape, np.float32)
    generate = make_midpoint_noise if options.noise == "midpoint" else make_spectral_noise
    may_copy = options.noise == "auto" and not (options.hurst or options.amplitude or options.stretch)
    for index, box in enumerate(boxes):
        progress(0.4 + 0.5 * index / len(boxes), "Roughening the patches")
        window = pad_box(box)
        in_window, in_box = labels[window] == index + 1, labels[box] == index + 1
        measured = measure_roughness(z[window])
        # By its place, so that a patch stays as it is when another hole comes or goes.
        random = np.random.default_rng([options.seed, box[0].start, box[1].start])
        width = 2 * ndimage.distance_transform_cdt(in_window).max() if _may_be_wide(in_box) else 0
        longest = SHORTEST_LONGEST_WAVE + LONGEST_WAVE * max(width - WIDE_HOLE / 1.5, 0)
        exemplar = find_exemplar(z, box, in_box, longest, random) if may_copy and width >= WIDE_HOLE else None
        roughness, (row, column) = _apply_overrides(measured, options, lattice), np.nonzero(in_window)
        repeats = not width and generate is make_spectral_noise
        rows, columns = (min(side, NOISE_TILE) if repeats else side for side in in_window.shape)
        values = generate((rows, columns), roughness, longest, random)[row % rows, column % columns]
        if exemplar is not None:
            exemplar_bump = measure_roughness(np.where(in_box, exemplar, np.nan)).bumps[1]
            values = (
                exemplar[in_box] * min(measured.bumps[1] / (exemplar_bump or 1), 1.5) + EXEMPLAR_NOISE_SHARE * values
            )
        noise[window][in_window] = values
        if not options.amplitude:
            strength[window][in_window] = _measure_strength(z[window], measured)[in_window]
    # Just inside the edge, the smooth fill still carries the ground's own roughness.
    strength[dilate(np.isfinite(z), 1)] *= EDGE_STRENGTH
    return noise, strength


def _may_be_wide(hole: Raster) -> bool:
    return min(hole.shape) > WIDE_HOLE / 2 and not dilate(~hole, WIDE_HOLE // 4).all()


def _apply_overrides(roughness: Roughness, options: PatchOptions, lattice: Lattice) -> Roughness:
    """Return the measured `roughness` with whatever the options set in its place."""
    if options.hurst:
        roughness = roughness.with_hurst(options.hurst)
    if options.amplitude:
        roughness = roughness.with_amplitude(options.amplitude)
    if options.stretch:
        bearing = np.radians(options.direction)
        direction = float(np.arctan2(np.cos(bearing) / lattice.dy, np.sin(bearing) / lattice.dx))
        roughness = replace(roughness, stretch=options.stretch, direction=direction)
    return roughness


def _measure_strength(z: Raster, roughness: Roughness) -> Raster:
    """Return the local roughness as a share of the mean, continued inwards, since it varies along a hole's edge."""
    squares = measure_local_bumps(z, 2)
    known = np.isfinite(squares)
    if not known.any() or not roughness.bumps[1]:
        return np.ones_like(z)
    squares = np.where(known, squares, 0)
    total, roots, count = blur(
        downsample_by_two(downsample_by_two(np.array([squares, squares**0.125, known], np.float32))), 1.2
    )
    count = np.where(count > 2, count, np.float32(np.nan))
    # Beside a wall or an embankment the mean square is large, though most of the ground is calm.
    local = fill_nodata(np.sqrt(np.minimum(total / count, PEAKINESS * (roots / count) ** 8))) / roughness.bumps[1]
    halfway = tuple(-(-side // 2) for side in z.shape)
    return (
        upsample_by_two(upsample_by_two(np.minimum(local, 2.5), halfway), z.shape)
        if (count > 2).any()
        else np.ones_like(z)
    )
