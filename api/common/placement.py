"""Where new terrain goes in a scene that may already have a georeference."""

import math
from dataclasses import dataclass, replace

import bpy

from ...core.base.errors import InputError
from ...core.raster.grid import Lattice
from ...core.raster.survey import Georeference
from ...scene.data.georeference import is_within_reach, write_georeference


@dataclass(frozen=True)
class Placement:
    """An object's location in scene metres, and the georeference that the scene needs for it."""

    georeference: Georeference | None  # None leaves the scene's as it is
    location: tuple[float, float, float]
    notes: tuple[str, ...] = ()

    def apply(self, scene: bpy.types.Scene) -> None:
        """Give the scene its georeference."""
        if self.georeference is not None:
            write_georeference(scene, self.georeference)


def place_in_scene(
    known: Georeference | None, name: str, crs: str | None, centre: tuple[float, float], stated: bool
) -> Placement:
    """Place an object whose origin is `centre` in `crs`. `stated` says whether the data itself names that place."""
    if known is None:
        return Placement(Georeference(crs, *centre), (0, 0, 0))
    if (known.crs in (None, crs)) and is_within_reach(known, *centre):
        return Placement(replace(known, crs=crs), (centre[0] - known.x, centre[1] - known.y, -known.z))
    if stated and known.crs:
        raise InputError(
            f"{name} lies over 1,000 km from the ground that this scene is tied to. Use a new scene for it."
        )
    return Placement(
        None, (0, 0, 0), (f"{name} has no known place near this scene's ground, so it is put at the origin.",)
    )


def keep_origin(origin: list[float] | None, lattice: Lattice) -> tuple[float, float] | None:
    """Return the origin of a terrain that is made again, so that its object can stay; or None if that lies far off."""
    is_near = origin and math.dist(origin, lattice.centre) < 10 * max(lattice.shape) * lattice.cell
    return (origin[0], origin[1]) if origin and is_near else None
