"""Coarse ground is made finer here by erosion, one doubling at a time (after Schott and others, 2024).

On each lattice, streams cut by their power while uplift holds the given heights. Dams are breached first, so that
erosion opens each breach into a valley. The result is brought to the roughness that the coarse ground foretells.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, Raster
from ..raster.depressions import Basins, Neighbours
from ..raster.smoothing import blur, smoothstep
from .anisotropic_kriging import krige_along_grain
from .character import Character
from .noise import make_placed_noise
from .options import RefineOptions
from .runoff import Runoff
from .upsampling import upsample

ROUNDS = 8, 20  # on the first lattice, where the given heights leave little room, and on the others
BREACH_EVERY, UPLIFT_EVERY = 8, 2  # rounds
RATE = 0.15  # nodes by which a slope retreats in a round
FASTEST = 0.7  # the share of its slope that a stream may cut in a round; more would dig pits
GULLY_HEAD = 5.0  # nodes of catchment at which a stream's power begins to tell
RIVER = 40.0  # nodes of catchment for each part of a cell, from which a stream keeps its bed through uplift
CREEP = 0.02
FIRST_CARRIES = 40, 8  # nodes that water is passed on before the first round
INCISION = 2.0  # bumps by which a river sinks on each lattice, among gullies
PATCHINESS = 0.5  # the spread of the logarithm of the noise's strength
LEAST_GRAIN = 0.5  # of the texture: noise that is added even where curves and creases are rough enough
KNOLL = 0.5  # bumps
RAIN_SPREAD, ROCK_SPREAD = 2.0, 0.25  # of the logarithms. Uneven rain starts gullies, and uneven rock bends them
SILTING = 0.45  # the share of a pond's depth that is filled, before its dam is cut
BREACH_WIDTH = 0.8  # nodes
SETTLING_ROUNDS, LOAD_KEPT = 8, 0.8  # sediment remembers the slopes of about five nodes upstream
FAN_HEIGHT = 0.6  # in rises of one node
DEEPENING = 0.7  # by how much more gullies may roughen the ground at an Erosion of 2
MOST_GAIN = 1.1  # beyond the roughness that was asked for
FULL_STREAM = 7.0  # the logarithm of the nodes that a stream drains


@dataclass(frozen=True)
class Detail:
    """Each field has one shape: a raster, or values at vertices. Only erosion finds flow and sediment."""

    rough: Raster  # metres above the smooth surface through the given heights
    flow: Raster | None = None  # 0 on a divide, and 1 in a stream
    sediment: Raster | None = None  # 1 on fans and scree

    def map(self, change: Callable[[Array], Array]) -> "Detail":
        """Return the detail with `change` applied to each field that it has."""
        return Detail(*(change(each) for each in vars(self).values() if each is not None))


def amplify(z: Raster, character: Character, factor: int, options: RefineOptions, corner: tuple[int, int]) -> Detail:
    """Return the detail of `z`, which has no voids, on the lattice of `factor`.

    `corner` is the row and column of the first node in the whole ground, so that windows agree where they overlap.
    """
    given = (z - z.mean(dtype=float)).astype(np.float32)
    factors = [factor]
    while factors[0] > 2:
        factors.insert(0, -(-factors[0] // 2))
    ground, gain = (
        _Ground(given, np.ones_like(given), 1, given, character.sinks, blur(character.bumps, 1.5)),
        max(options.roughness, 1.0),
    )
    for each, share in zip(factors, character.list_shrinkage(factors, options.hurst), strict=True):
        ground = ground.refine(each)
        rain, rock, grain, patches = (
            make_placed_noise(ground.z.shape, (corner[0] * each, corner[1] * each), (options.seed, each, kind))
            for kind in range(4)
        )
        streams, gullies = (
            upsample(_apply_erosion(measured, options.erosion), each, cubic=False)
            for measured in (character.streams, character.gullies)
        )
        before, wanted, is_wet = ground.z.copy(), character.bumps * np.float32(share), streams.any()
        beds = streams * (0.25 + 0.75 * np.minimum(gullies, 1)) * upsample(blur(wanted, 1.5), each, cubic=False)
        streams, sediment = np.minimum(streams, 1), np.zeros_like(streams)
        if is_wet:
            ground.erode(gullies, streams, beds, rain, rock)
            ground.limit(before, wanted * np.float32(1 + DEEPENING * max(options.erosion - 1, 0)), gain)
            sediment = ground.deposit(np.minimum(gullies, 1))
        lack = np.exp(_smooth_noise(patches, 3.0) * np.float32(PATCHINESS) - np.float32(PATCHINESS**2))
        if each < factor:  # the next lattice would turn it into lumps
            lack *= 1 - 0.7 * np.minimum(gullies, 1)
        ground.roughen(grain * lack, character.texture * np.float32(share) * gain, streams, sediment)
        for _ in range((3 if each == factor else 1) if is_wet else 0):
            ground.breach(streams)
            ground.pin_closely()
    rough = (ground.z - upsample(given, factor)) * np.float32(min(options.roughness, 1))
    rough[::factor, ::factor] = 0
    flow = np.minimum(np.log1p(ground.area) / np.float32(FULL_STREAM), 1) * streams
    return Detail(rough, flow, sediment)


def _apply_erosion(measured: Raster, erosion: float) -> Raster:
    """Return a share from 0 to 1, times `erosion`. Above 1, it also reaches ground that had none."""
    return measured * np.float32(erosion) if erosion <= 1 else measured + np.float32(erosion - 1)


@dataclass
class _Ground:
    """This is the ground on one lattice, while it is being shaped."""

    z: Raster
    area: Raster  # nodes that drain through each
    factor: int
    given: Raster  # at every `factor`-th node
    sinks: Raster  # like `given`
    bumps: Raster
    nodes: Neighbours | None = None

    def refine(self, factor: int) -> "_Ground":
        """Return the same ground on a finer lattice."""
        area = upsample(self.area, factor, False, self.factor) * np.float32(factor / self.factor)
        z = upsample(self.z, factor, True, self.factor)
        if self.factor == 1:
            z += krige_along_grain(self.z)
        return _Ground(z, np.maximum(area, 0), factor, self.given, self.sinks, self.bumps)

    def erode(self, pace: Raster, streams: Raster, bumps: Raster, rain: Raster, rock: Raster) -> None:
        """Cut gullies at `pace`, and rivers by their `bumps` in metres. `rain` and `rock` are white noise."""
        rounds = ROUNDS[self.factor > 2]
        sinking = np.pad(bumps[1:-1, 1:-1], 1) * np.float32(INCISION / rounds)
        rain = np.exp(_smooth_noise(rain, 1.1) * np.float32(RAIN_SPREAD) - np.float32(RAIN_SPREAD**2 / 2))
        inner = np.pad(pace[1:-1, 1:-1], 1)
        rate = np.exp(_smooth_noise(rock, 1.0) * np.float32(ROCK_SPREAD)) * np.float32(RATE) * inner
        creep, beds = np.minimum(inner, 1) * np.float32(CREEP), np.full_like(self.z, np.inf)
        for index in range(rounds):
            if index % BREACH_EVERY == 0:
                np.copyto(beds, self.z, where=self.breach(streams) > 0)
                beds[:: self.factor, :: self.factor] = np.inf
            runoff = Runoff(self.z)
            for _ in range(2 if index else FIRST_CARRIES[self.factor > 2]):
                self.area = runoff.carry(self.area, rain)
            power = rate * np.sqrt(1 + self.area * np.float32(1 / GULLY_HEAD))
            free = 1 / (1 + np.square(self.area * np.float32(1 / (RIVER * self.factor))))
            cut = runoff.slope * power / (1 + power * np.float32(1 / FASTEST)) - creep * runoff.hollowness
            self.z -= cut * free + np.minimum(sinking, 2 * runoff.slope) * (1 - free)
            if (index + 1) % UPLIFT_EVERY == 0:
                self.z += free * self._measure_misfit()
                np.minimum(self.z, beds, out=self.z)
        self.z += self._measure_misfit()

    def limit(self, before: Raster, wanted: Raster, gain: float) -> None:
        """Take back as much of the change since `before` as makes the ground rougher than `wanted`, times `gain`."""
        old, new = (blur(self._measure_squares(each), 2.0) for each in (before, self.z))
        room = np.maximum(blur(wanted**2, 2.0) * np.float32(MOST_GAIN**2) - old, 0)
        share = np.sqrt(np.minimum(room / np.maximum(new - old, 1e-20), 1)) * np.float32(gain)
        self.z = before + (self.z - before) * upsample(blur(share, 1.0), self.factor, cubic=False)

    def deposit(self, pace: Raster) -> Raster:
        """Lay down fans and scree where water comes off steep ground, and return where they lie, 0 to 1."""
        runoff = Runoff(self.z)
        water = steepness = np.zeros_like(self.z)
        for _ in range(SETTLING_ROUNDS):
            water = runoff.carry(water * np.float32(LOAD_KEPT), np.ones_like(water))
            steepness = runoff.carry(steepness * np.float32(LOAD_KEPT), runoff.slope)
        upstream = steepness / np.maximum(water, 1) + np.float32(1e-20)
        loss = np.pad(smoothstep(1 - blur(runoff.slope, 1.0) / upstream, 0.15, 0.6)[2:-2, 2:-2], 2, "edge")
        sediment = blur(loss, 1.0) * pace
        self.z += sediment * (blur(self.z, 1.0) - self.z) + np.float32(FAN_HEIGHT) * blur(
            sediment * upstream * smoothstep(water, 3, 12), 1.5
        )
        self.z += self._measure_misfit()
        return sediment

    def roughen(self, noise: Raster, wanted: Raster, streams: Raster, sediment: Raster) -> None:
        """Add as much of the white `noise` as the ground lacks of its `wanted` bumps. Valley floors stay calm."""
        lacking = np.sqrt(np.maximum(blur(wanted**2 - self._measure_squares(self.z), 2.0), (LEAST_GRAIN * wanted) ** 2))
        slope = blur(np.hypot(*np.gradient(self.z)), 1.0)
        steep = np.minimum(slope / (blur(slope, float(self.factor)) + np.float32(1e-20)), 1.5)
        calm = (1 + streams * (steep - 1)) * (1 - 0.7 * sediment)
        grain = blur(noise, 0.6)
        grain /= np.sqrt(self._measure_squares(grain).mean())
        self.z += grain * upsample(lacking, self.factor, cubic=False) * calm
        self.z += self._measure_misfit()

    def breach(self, share: Raster) -> Raster:
        """Cut that `share` of every dam, and return the metres cut along the streams' beds."""
        if self.nodes is None:
            exits = ~np.pad(np.ones(np.subtract(self.z.shape, 2), bool), 1)
            exits[:: self.factor, :: self.factor] |= self.sinks
            self.nodes = Neighbours.from_mask(np.ones_like(exits), exits)
        # A given height cannot be cut, so the way is sought as if a knoll stood on each, unless it lies in a pit.
        lowest = ndimage.minimum_filter(self.z, 3)[:: self.factor, :: self.factor]
        knolls = self._spread_closely(np.where(self.z[:: self.factor, :: self.factor] > lowest, self.bumps * KNOLL, 0))
        flat = self.z.ravel()
        basins = Basins.find(self.nodes, (self.z + knolls).ravel())
        floors = flat[basins.pits]
        beds = floors + SILTING * np.maximum(flat[basins.passes].max(axis=0) - floors, 0)
        cut = basins.breach(flat, basins.pits[1:], beds[1:], knolls.ravel()).reshape(self.z.shape) * share
        self.z -= np.maximum(cut, 1.5 * blur(cut, BREACH_WIDTH))
        return cut

    def pin_closely(self) -> None:
        """Meet the given heights again, by moving only the ground close to each."""
        self.z += self._spread_closely(self.given - self.z[:: self.factor, :: self.factor])

    def _spread_closely(self, values: Raster) -> Raster:
        """Return a narrow bell on each given node, as high as its value."""
        down, across = (
            np.exp(
                -18 * np.square(np.arange(count) / self.factor - np.rint(np.arange(count) / self.factor)),
                dtype=np.float32,
            )
            for count in self.z.shape
        )
        rows, columns = (np.rint(np.arange(count) / self.factor).astype(int) for count in self.z.shape)
        return (values.take(columns, axis=1) * across).take(rows, axis=0) * down[:, None]

    def _measure_misfit(self) -> Raster:
        """Return the smooth change that meets the given heights again."""
        return upsample(self.given - self.z[:: self.factor, :: self.factor], self.factor)

    def _measure_squares(self, z: Raster) -> Raster:
        """Return the mean square of the bumps of `z` around each given node."""
        middle = z[1:-1, 1:-1]
        squares = np.square(middle - (z[:-2, 1:-1] + z[2:, 1:-1]) / 2) + np.square(
            middle - (z[1:-1, :-2] + z[1:-1, 2:]) / 2
        )
        half = self.factor // 2
        padded = np.pad(squares[1:-1, 1:-1], [(2 + half, self.factor + 1 - half)] * 2, "reflect")
        rows, columns = self.given.shape
        return padded.reshape(rows, self.factor, -1).mean(axis=1).reshape(rows, columns, -1).mean(axis=2) / 2


def _smooth_noise(noise: Raster, sigma: float) -> Raster:
    """Return white noise blurred over `sigma` nodes, with its variance of 1 kept."""
    return blur(noise, sigma) * np.float32(2 * np.sqrt(np.pi) * sigma)
