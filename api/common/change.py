"""One change of a terrain, while it is under way."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import bpy

from ...core.base.errors import InputError
from ...core.base.progress import Progress
from ...core.base.report import Report
from ...core.base.tasks import Task
from ...core.camera.obstacles import ObstacleMap
from ...core.cover.landscape import Landscape
from ...core.cover.site import Site
from ...core.raster.survey import Georeference
from ...scene.data.checkpoint import Checkpoint
from ...scene.data.georeference import is_within_reach, read_georeference, read_own_place
from ...scene.data.objects import OWN_PLACE
from ...scene.data.terrain_shape import TerrainShape
from ...scene.looks.edge import choose_default_edge
from ...scene.looks.scenery import choose_terrain_site, measure_landscape
from ...scene.looks.stored_site import EDGE
from ...scene.shot.flyover import read_obstacles
from ...scene.shot.staging import Staging, stage_terrain
from ...scene.terrain.hand_edits import is_edited, list_own_curves
from ...scene.terrain.history import History, Step, read_history
from .step_lists import move_step, read_live_steps
from .timeline import move_history, move_timeline
from .tool import TOOLS, Stale


class Change:
    """What a terrain has, what it is to have, and what has gone stale on the way. Tools work through this."""

    def __init__(
        self,
        context: bpy.types.Context,
        terrain: bpy.types.Object,
        is_new: bool,
        checkpoint: Checkpoint,
        progress: Progress,
    ) -> None:
        self.context, self.scene, self.terrain = context, context.scene, terrain
        self.is_new, self.checkpoint, self.progress = is_new, checkpoint, progress
        self.history = History([]) if is_new else read_history(terrain)  # its steps are those that the scene shows
        self.steps = [each.copy() for each in read_live_steps(terrain, self.history.steps)]  # that it is to have
        self.first_steps = [each.copy() for each in self.steps]  # that it had at the start
        self.own_curves = list_own_curves(terrain.data, self.history)  # the shape keys that the artist has keyframed
        self.place = self._find_place()  # of its own space on the map
        self.on_edits = "refuse"  # where going back would lose hand edits; or "discard" them, or keep a "copy"
        self.keeps_cameras = False  # the ground changes for their sake alone
        self.has_flown = False
        self.stale = self.fresh = Stale.NOTHING  # what a tool has just made by itself is fresh
        self.report = Report()
        self.closing: dict[str, Callable[[], Report]] = {}  # reports that have to wait for the refresh
        self._measured: dict[str, Any] = {}
        if all(self.choose(self.steps, each)["edge"] == each for each in ("haze", "none")):  # no step has a say
            self.history.edge = terrain.get(EDGE, "")
        elif self.history.edge is None:
            self.history.edge = choose_default_edge(self.scene, terrain)

    def _find_place(self) -> Georeference | None:
        terrain, origin = self.terrain, self.history.origin
        if OWN_PLACE in terrain or not origin:
            self.history.origin = origin if read_own_place(terrain) else None
            return read_own_place(terrain)
        # Format 2 left the coordinate system to the scene. An edited mesh may have had its transform applied.
        with suppress(InputError):
            known = read_georeference(self.scene)
            if (
                known
                and is_within_reach(known, *origin)
                and (any(terrain.location) or not is_edited(terrain, self.history))
            ):
                return Georeference(known.crs, *origin)
        return None

    def choose(self, steps: list[Step], edge: str = "") -> dict[str, Any]:
        """Return the edge, the caption and the title that steps ask for, where `edge` is the one without them."""
        chosen: dict[str, Any] = {"edge": edge}
        for step in [each for each in steps if each.enabled]:
            if step.state.get("needs_caption"):
                chosen.setdefault("caption", "on")
            if choose := TOOLS[step.tool].choose:
                choose(step, chosen)
        return chosen

    def move_timeline(self, move: Callable[[float], float], frames: tuple[int, int]) -> None:
        """Move the scene's whole animation, and the steps of this change with it."""
        move_timeline(self.scene, move, frames)
        move_history(self.history, move)
        for step in self.steps:
            move_step(step, move, baked=True)
        self.forget_measures()

    # Each of these is worked out once, until the ground changes.

    def forget_measures(self) -> None:
        """Forget what was worked out from the ground."""
        self._measured.clear()

    def _measure(self, name: str, measure: Callable[[], Any]) -> Any:
        if name not in self._measured:
            self._measured[name] = measure()
        return self._measured[name]

    @property
    def shape(self) -> TerrainShape:
        return self._measure("shape", lambda: TerrainShape.read(self.context, self.terrain))

    @property
    def site(self) -> Site:
        return self._measure("site", lambda: choose_terrain_site(self.shape, Stale.BIOME in self.stale))

    @property
    def staging(self) -> Staging:
        return self._measure("staging", lambda: stage_terrain(self.context, self.shape))

    def read_obstacles(self) -> ObstacleMap:
        """Return the heights of the terrain and of what stands on it, over the scene's frames."""
        frames = self.scene.frame_start, self.scene.frame_end
        return self._measure("obstacles", lambda: read_obstacles(self.context, self.terrain, *frames, self.progress))

    def measure_landscape(self, with_end: bool = False) -> Task[Landscape]:
        """Return the rasters from which the cover and the surroundings are made. Only those of the start are kept."""
        if not with_end and "landscape" in self._measured:
            return self._measured["landscape"]
        landscape = yield from measure_landscape(self.shape, self.site)
        self._measured["landscape"] = replace(landscape, last=None)
        return landscape

    def release_landscape(self) -> Landscape | None:
        """Return those rasters, if they have been measured, and let their memory go."""
        return self._measured.pop("landscape", None)
