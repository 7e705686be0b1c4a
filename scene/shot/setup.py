"""This module sets up a shot: the terrain's look and edge, the sky, the camera, the sun, and then the trees."""

import math

import bpy
from mathutils import Vector

from ...core.base.report import Report
from ...core.camera.framing import Stage, View, choose_sun_direction
from ...core.cover.options import BIOME_CHOICES
from ...core.cover.site import Site
from ..data.objects import ROLE, find_by_role, is_untouched
from ..data.terrain_shape import TerrainShape
from ..looks.drape import PICTURE_SUN
from ..looks.edge import choose_default_edge, make_room
from ..looks.scenery import update_scenery
from ..looks.sky import add_sky
from ..looks.stored_site import EDGE, has_cover
from ..looks.sun import DIRECTION, HEIGHT, add_sun, find_sun, list_suns, suggest_to_sun, suit_light
from .camera import FARTHEST, fit_clipping, frame_viewports, get_half_angles, place_camera
from .forest import plant_forest
from .overlays import place_overlays
from .staging import stage_terrain

LOW_RELIEF, GOOD_RELIEF = 0.2, 0.45  # the slope, as rise over run, that a tenth of the land exceeds
MAX_EXAGGERATION = 10
FROM_THE_SOUTH = (0.4, -0.9, 0.5)


def show_new_terrain(context: bpy.types.Context, terrain: bpy.types.Object, shot: bool, frame: bool = True) -> Report:
    """Give a new terrain the natural look. With `shot`, also an edge, and the camera, sun and sky that are missing."""
    scene, shape = context.scene, TerrainShape.read(context, terrain)
    make_room(context, terrain)
    if shot:
        add_sky(scene)
    site = update_scenery(
        context, terrain, "natural", choose_default_edge(scene, terrain) if shot and frame else "keep", shape=shape
    )
    if frame:
        frame_terrain(context, shape, shot)
    return describe_site(terrain, site)


def describe_site(terrain: bpy.types.Object, site: Site) -> Report:
    """Return which biome the terrain has and why, with advice where its relief is low."""
    label = next(label for name, label, _ in BIOME_CHOICES if name == site.biome_name)
    lines = [f"The biome is {label.lower()}, {site.reason}."]
    if site.steep * abs(terrain.scale.z / terrain.scale.x) < LOW_RELIEF and site.high - site.low > 0.01:
        factor = min(math.floor(GOOD_RELIEF / site.steep), MAX_EXAGGERATION)
        lines.append(f"The relief is low. An exaggeration of {factor} would show it better (--exaggeration {factor}).")
    return Report(lines, [], {"biome": site.biome_name})


def set_up_shot(context: bpy.types.Context, terrain: bpy.types.Object) -> None:
    """Add the edge, camera, sun and sky that are missing, and aim them at where the shape keys change the ground."""
    scene, shape = context.scene, TerrainShape.read(context, terrain)
    add_sky(scene)
    if ROLE in terrain and EDGE not in terrain and has_cover(terrain):
        update_scenery(context, terrain, edge=choose_default_edge(scene, terrain), shape=shape)
    frame_terrain(context, shape, True)


def frame_terrain(context: bpy.types.Context, shape: TerrainShape, shot: bool, viewports: bool = True) -> None:
    """Frame the viewports and fit all clipping. With `shot`, also aim our camera and our sun."""
    scene, terrain = context.scene, shape.obj
    back = Vector(FROM_THE_SOUTH)
    if shot:
        staging = stage_terrain(context, shape)
        view = staging.choose_view(scene, staging.lens)
        place_camera(scene, view, staging.lens)
        light_view(scene, terrain, view, staging.stage, staging.lens)
        back = Vector(view.eye - view.focus)
    if scene.camera is not None and scene.camera.type == "CAMERA":
        context.view_layer.update()
        away = (scene.camera.matrix_world.translation - terrain.matrix_world.translation).length
        fit_clipping(scene.camera.data, away + FARTHEST * max(terrain.dimensions))
    if shot:
        place_overlays(scene)
    plant_forest(context, terrain)
    if viewports:
        frame_viewports(terrain, back)


def light_view(scene: bpy.types.Scene, terrain: bpy.types.Object, view: View, stage: Stage, lens: float) -> None:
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


def has_automatic_camera(scene: bpy.types.Scene) -> bool:
    """Return whether the active camera is ours, and still where we put it."""
    return scene.camera in find_by_role(scene, "camera") and is_untouched(scene.camera)
