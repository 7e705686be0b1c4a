"""Things that are fixed to the picture. They are built in picture heights, from a lower corner."""

import bpy
import numpy as np
from mathutils import Matrix

from ..core.grid import Array
from ..core.mesh import Faces
from .meshes import plain_mesh
from .nodes import Socket, Tree, finish, new_material
from .objects import add_object, remove_object, with_role

CAPTION, LEGEND, SHADE = "caption", "legend", "shade"
MARGIN = 0.05
SHADE_HEIGHT = 0.24


def add_overlay(scene: bpy.types.Scene, mesh: bpy.types.Mesh, role: str) -> bpy.types.Object:
    thing = add_object(scene, f"Terralapse {role.title()}", mesh, role)
    thing.visible_shadow = thing.visible_diffuse = thing.visible_glossy = thing.visible_transmission = False
    thing.display.show_shadows = False
    return thing


def remove_overlays(scene: bpy.types.Scene, role: str) -> None:
    for thing in with_role(scene, role):
        remove_object(thing)


def glowing(name: str) -> bpy.types.Material:
    material, tree = new_material(name, (1, 1, 1, 1))
    finish(tree, tree.out("Emission", (1, 1, 1, 1)))
    return material


def rectangle(west: float, south: float, east: float, north: float) -> Array:
    return np.array([(west, south, 0), (east, south, 0), (east, north, 0), (west, north, 0)], float)


def place_overlays(scene: bpy.types.Scene) -> None:
    """Fix them to the active camera, for the picture's shape. A shade lies behind them while there are any."""
    if not with_role(scene, CAPTION) + with_role(scene, LEGEND):
        remove_overlays(scene, SHADE)
    elif not with_role(scene, SHADE):
        _add_shade(scene)
    camera = scene.camera
    if camera is None or camera.type != "CAMERA":
        return
    # Any nearer, and rounding far from the origin would make the letters shake.
    away = max(3 * camera.data.clip_start, camera.matrix_world.translation.length / 600)
    corners = np.array(camera.data.view_frame(scene=scene))
    for role, side, depth in ((CAPTION, np.min, 1), (LEGEND, np.max, 1), (SHADE, np.min, 1.05)):
        frame = corners * (1 if camera.data.type == "ORTHO" else -away * depth / corners[0, 2])
        width, height = np.ptp(frame[:, :2], axis=0)
        unit = min(height, width / 1.5)
        for thing in with_role(scene, role):
            thing.parent, thing.matrix_parent_inverse = camera, Matrix()
            thing.location = side(frame[:, 0]), frame[:, 1].min(), -away * depth
            thing.scale = width if role == SHADE else unit, unit, unit
            _follow_zoom(thing, camera.data)


def _follow_zoom(thing: bpy.types.Object, camera: bpy.types.Camera) -> None:
    """Its distance is in proportion to the focal length. This kind of driver runs no Python."""
    thing.driver_remove("location", 2)
    if camera.type == "PERSP":
        curve = thing.driver_add("location", 2)
        curve.driver.type, variable = "SUM", curve.driver.variables.new()
        variable.targets[0].id_type = "CAMERA"
        variable.targets[0].id, variable.targets[0].data_path = camera, "lens"
        curve.keyframe_points.clear()
        line = curve.modifiers[0] if curve.modifiers else curve.modifiers.new("GENERATOR")
        line.coefficients = 0, thing.location.z / camera.lens


def _add_shade(scene: bpy.types.Scene) -> None:
    mesh = plain_mesh("Terralapse Shade", rectangle(-0.1, -0.05, 1.1, SHADE_HEIGHT), Faces.of(np.arange(4)[None]))
    material, tree = new_material("Shade", (0, 0, 0, 0.0))
    material.surface_render_method = "BLENDED"
    finish(tree, tree.out("BsdfTransparent", _gradient(tree)))
    mesh.materials.append(material)
    add_overlay(scene, mesh, SHADE).hide_select = True


def _gradient(tree: Tree) -> Socket:
    up = tree.node("SeparateXYZ", None, tree.node("TexCoord").outputs["Object"]).outputs["Y"]
    return tree.math("POWER", tree.scaled(tree.fade(up, 0.02, SHADE_HEIGHT), 0.56, 0.44), 2.2)
