"""Get a Place: the heights of any place on Earth, by its coordinates."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ....core.base.errors import InputError
from ....core.base.progress import Progress
from ....core.base.tasks import Task, run_in_worker, run_to_end
from ....core.io.online.fetching import Fetcher
from ....core.io.online.locations import parse_location
from ....core.io.online.services import WGS_84, fetch_heights
from ....core.raster.grid import Grid, Lattice
from ....core.raster.reprojection import transform_points
from ....core.raster.smoothing import fill_nodata
from ....core.raster.survey import Survey
from ....scene.data.georeference import FARTHEST
from ....scene.data.objects import find_by_role, select_only
from ....scene.looks.edge import list_other_terrains
from ....scene.terrain.history import Step, find_step, read_history
from ...arrays.dem import Dem
from ...common.change import Change
from ...common.layer_work import comes_with_place
from ...common.online import make_fetcher
from ...common.sources import make_step
from ...common.step_lists import get_options, put_step
from ...common.tool import TOOLS
from ..import_terrain.options import ImportOptions
from ..import_terrain.work import ImportWork
from .options import LocatedPlaceOptions

CELL, DEGREE = 30.0, 111_200.0  # metres
LEAST_NODES = 100  # across; a small place gets finer cells, or it would look faceted
UTM_LIMITS = (80.0, 100_000.0)  # the latitude, and the width, beyond which UTM is untrue


class PlaceWork(ImportWork):
    """It imports the heights that it fetches, and brings steps for the other data with it."""

    def read_sources(self, step: Step, progress: Progress) -> Task[tuple[Sequence[Path | Dem], ImportOptions]]:
        return [(yield from get_place(get_options(step), progress))], ImportOptions()

    def begin(
        self, context: bpy.types.Context, step: Step, progress: Progress
    ) -> Task[list[tuple[bpy.types.Object | None, Step]]]:
        if earlier := _find_place_in_the_way(context.scene, get_options(step)):
            select_only(context, earlier)
            return [(earlier, step)]
        return (yield from super().begin(context, step, progress))

    def place(self, change: Change, step: Step) -> None:
        change.steps[:1] = [step]
        for name in ("surroundings", "cover") if change.is_new else ():
            put_step(change.steps, make_step(name, state={"needs_caption": step.options["shot"]}))
        self.revise(change, step, {"photograph": step.options["photograph"]})
        if change.is_new and (others := list_other_terrains(change.scene, change.terrain)):
            cure = " To go elsewhere instead, change its Place step."
            is_place = read_history(others[0]).steps[0].tool == step.tool
            change.report.notes.append(
                f"{others[0].name} stays, so neither has land around it.{cure if is_place else ''}"
            )

    def revise(self, change: Change, step: Step, named: dict[str, Any]) -> None:
        step.options |= named
        if "photograph" in named and (drape := find_step(change.steps, "drape")):
            drape.enabled = named["photograph"]
        elif named.get("photograph"):
            drape = make_step("drape", state={"needs_caption": get_options(step).shot})
            TOOLS["drape"].work.place(change, drape)

    def adjust(self, change: Change, old: Step, new: Step) -> bool:
        return replace(get_options(old), photograph=True) == replace(get_options(new), photograph=True)

    def read_heights(self, step: Step, progress: Progress) -> Dem:
        return run_to_end(get_place(get_options(step), progress))

    def describe_job(
        self, terrain: bpy.types.Object, steps: list[Step], step: Step, table: dict[str, Any]
    ) -> list[str]:
        drape = find_step(steps, "drape")
        table.pop("photograph", None)
        table |= {} if drape and comes_with_place(steps, drape) else {"photograph": False}
        lacking = [TOOLS[name].label.lower() for name in ("cover", "surroundings") if not find_step(steps, name)]
        return [f"A place always fetches its {each}, so a job cannot leave that out." for each in lacking]


def _find_place_in_the_way(scene: bpy.types.Scene, options: LocatedPlaceOptions) -> bpy.types.Object | None:
    """Return an earlier place that the new one would lie over, or that is too far from it to share its scene."""
    terrains = find_by_role(scene, "terrain")
    for terrain in [each for each in terrains if not each.hide_render]:
        if (step := read_history(terrain).steps[0]).tool == "place":
            apart = measure_separation(earlier := get_options(step), options)
            if apart < (earlier.width + options.width) / 2 or (apart > FARTHEST / 2 and terrains == [terrain]):
                return terrain
    return None


def get_place(options: LocatedPlaceOptions, progress: Progress) -> Task[Dem]:
    """Return the heights around a location."""
    return (yield from run_in_worker(_fetch, make_fetcher(progress), *_locate(options), options))


def measure_separation(first: LocatedPlaceOptions, second: LocatedPlaceOptions) -> float:
    """Return the metres between two places' middles: to the east or to the north, whichever is more."""
    (south, west), (north, east) = _locate(first), _locate(second)
    across = ((east - west + 180) % 360 - 180) * math.cos(math.radians((south + north) / 2))
    return DEGREE * max(abs(across), abs(north - south))


def _locate(options: LocatedPlaceOptions) -> tuple[float, float]:
    if not options.location.strip():
        raise InputError("No place was given. Paste its latitude and longitude, or a link to a map.")
    try:
        return parse_location(options.location)
    except InputError as error:
        raise InputError(f"{error}.") from None


def _fetch(fetcher: Fetcher, latitude: float, longitude: float, options: LocatedPlaceOptions) -> Dem:
    crs = f"EPSG:{32601 + 100 * (latitude < 0) + int((longitude + 180) // 6) % 60}"
    if abs(latitude) > UTM_LIMITS[0] or options.width > UTM_LIMITS[1]:
        crs = f"+proj=stere +lat_0={latitude!r} +lon_0={longitude!r} +k=1 +datum=WGS84 +units=m"
    x, y = transform_points(WGS_84, crs, np.array([[longitude], [latitude]]))[:, 0].round().tolist()
    nodes = min(max(round(options.width / CELL) + 1, LEAST_NODES), math.isqrt(options.vertex_budget))
    cell, half = options.width / (nodes - 1), options.width / 2
    lattice = Lattice(x - half, y - half, cell, cell, nodes, nodes)
    name = f"{abs(latitude):.3f}°{'S' if latitude < 0 else 'N'} {abs(longitude):.3f}°{'W' if longitude < 0 else 'E'}"
    heights = fetch_heights(fetcher, lattice.nodes(), crs)
    if heights is None:
        raise InputError(
            f"There are no heights at {name}: it is open sea, or something blocks the server. "
            "Check that the latitude comes first."
        )
    return Dem._from_survey(Survey(name, Grid(fill_nodata(heights), lattice), crs))


WORK = PlaceWork()
