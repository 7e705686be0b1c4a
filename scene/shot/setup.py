"""Setting up a shot: the camera that stands still, and the sun for a view."""

import math

import bpy
from mathutils import Vector

from ...core.base.report import Report
from ...core.camera.framing import StagedGround, View, choose_sun_direction
from ...core.cover.options import BIOME_CHOICES
from ...core.cover.site import Site
from ..data.objects import MADE_FOR, find_by_role, is_made_for, is_untouched
from ..data.startup import is_factory_object
from ..looks.drape import PICTURE_SUN
from ..looks.sun import DIRECTION, HEIGHT, add_sun, find_sun, list_suns, suggest_to_sun, suit_light
from .camera import FARTHEST, LENS, MODEL_LENS, add_camera, fit_clipping, get_half_angles, place_camera
from .staging import Staging

LOW_RELIEF, GOOD_RELIEF = 0.2, 0.45  # the slope, as rise over run, that a tenth of the land exceeds
MAX_EXAGGERATION = 10


def describe_site(terrain: bpy.types.Object, site: Site) -> Report:
    """Return which biome the terrain has and why, with advice where its relief is low."""
    label = next(label for name, label, _ in BIOME_CHOICES if name == site.biome_name)
    lines = [f"The biome is {label.lower()}, {site.reason}."]
    if site.steep * abs(terrain.scale.z / terrain.scale.x) < LOW_RELIEF and site.high - site.low > 0.01:
        factor = min(math.floor(GOOD_RELIEF / site.steep), MAX_EXAGGERATION)
        lines.append(f"The relief is low. An exaggeration of {factor} would show it better (--exaggeration {factor}).")
    return Report(lines, [], {"biome": site.biome_name})


def find_still_camera(scene: bpy.types.Scene, terrain: bpy.types.Object) -> bpy.types.Object | None:
    """Return our camera that stands still, if it is this terrain's, and the artist has left it as it was."""
    ours = [each for each in find_by_role(scene, "camera") if is_untouched(each) and is_made_for(scene, each, terrain)]
    return next((each for each in ours if each.data.lens in (LENS, MODEL_LENS)), None)


def frame_terrain(scene: bpy.types.Scene, terrain: bpy.types.Object, staging: Staging, sets_up: bool) -> View:
    """Aim our still camera, and our sun while that camera is active. `sets_up` adds those that are missing."""
    view, active = staging.choose_view(scene, staging.lens), scene.camera
    camera = find_still_camera(scene, terrain)
    # The artist's own camera, or ours as they moved it, stays active.
    if sets_up and (active is None or is_factory_object(active) or is_untouched(active)):
        camera = scene.camera = next(filter(is_untouched, find_by_role(scene, "camera")), None) or add_camera(scene)
    if camera:
        place_camera(camera, view, staging.lens)
        camera[MADE_FOR] = terrain.name
    if sets_up or (camera == scene.camera and list_suns(scene)):
        light_view(scene, terrain, view, staging.stage, staging.lens)
    return view


def fit_camera_clipping(scene: bpy.types.Scene, terrain: bpy.types.Object) -> None:
    """Let the active camera, and our still one, see to beyond the terrain's surroundings."""
    for camera in {scene.camera, find_still_camera(scene, terrain)}:
        if camera is not None and camera.type == "CAMERA" and not camera.data.library:
            away = (camera.matrix_world.translation - terrain.matrix_world.translation).length
            fit_clipping(camera.data, away + FARTHEST * max(terrain.dimensions))


def light_view(scene: bpy.types.Scene, terrain: bpy.types.Object, view: View, stage: StagedGround, lens: float) -> None:
    """Add or turn our sun to give side light for a view. One that the artist made or turned stays."""
    sun = find_sun(scene) if list_suns(scene) else add_sun(scene)
    suit_light(scene, terrain)
    if sun:
        # Against a photograph's own shadows, the relief would look flat or inside out.
        pictured = terrain.get(PICTURE_SUN)
        chosen = (
            choose_sun_direction(view, stage, get_half_angles(scene, lens), sun[HEIGHT])
            if pictured is None
            else pictured
        )
        suggest_to_sun(sun, DIRECTION, chosen)
        sun.location = Vector(view.focus) + Vector((0, 0, math.dist(view.eye, view.focus) / 2))
