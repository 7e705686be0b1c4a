"""This module fixes overlays to the camera. They are built in units of the picture's height, from a corner."""

import bpy
import numpy as np
from mathutils import Matrix

from ...core.base.arrays import Array, Points3Rows
from ...core.mesh.mesh import Faces
from ..data.attributes import set_attribute
from ..data.drivers import drive_from_scene
from ..data.meshes import build_flat_mesh
from ..data.nodes import Colour, NodeBuilder, Socket, connect_surface, new_material
from ..data.objects import (
    BACKDROP,
    CAMERA_RIG,
    NORTH_ARROW,
    ROLE,
    SCALE_BAR,
    add_object,
    find_by_role,
    keep_out_of_light,
    remove_object,
)
from ..data.picture_nodes import WIDE

CAPTION, LEGEND, SHADE = "caption", "legend", "shade"
# Whether each stands at the right, and at the top; and its depth, in that of the lettering.
CORNERS = {CAPTION: (False, False, 1), LEGEND: (True, False, 1), SHADE: (False, False, 1.05)} | dict.fromkeys(
    (SCALE_BAR, NORTH_ARROW), (True, True, 1)
)
MARGIN = 0.05
SHADE_HEIGHT, CARD_CLEARNESS, CARD = 0.24, 0.3, "terralapse_card"
LEGEND_ROOM = 0.48  # of the picture's height
CREDIT_NODE, PAINT = "Credit", "terralapse_paint"
CREDIT_SIZE, LEAST_PIXELS = 0.024, 11  # its letters' size as a share of the picture's height, and in pixels
BACKING = 0.012, 0.014, 0.018, 0.8  # behind labels, the scale bar and the north arrow
WHITE, INK = (1.0, 1.0, 1.0, 1.0), (0.02, 0.022, 0.028, 1.0)


def add_overlay(scene: bpy.types.Scene, mesh: bpy.types.Mesh, role: str) -> bpy.types.Object:
    """Add and return an object that casts no shadow, and shows in no reflection or refraction."""
    obj = add_object(scene, f"Terralapse {role.title()}", mesh, role)
    keep_out_of_light(obj)
    return obj


def remove_overlays(scene: bpy.types.Scene, role: str) -> None:
    """Remove the scene's overlays that have this role."""
    for obj in find_by_role(scene, role):
        remove_object(obj)


def paint_overlay(mesh: bpy.types.Mesh, colours: Array) -> None:
    """Give the first vertices these colours, (n, 4), and the others white. Solid view and Workbench show those."""
    set_attribute(
        mesh, PAINT, "FLOAT_COLOR", "POINT", np.vstack([colours, np.ones((len(mesh.vertices) - len(colours), 4))])
    )
    mesh.attributes.active_color_name = mesh.attributes.default_color_name = PAINT


def make_rectangle(left: float, bottom: float, right: float, top: float) -> Points3Rows:
    """Return the four corners of a rectangle at a Z of 0, anticlockwise from the lower left."""
    return np.array([(left, bottom, 0), (right, bottom, 0), (right, top, 0), (left, top, 0)], float)


def place_overlays(scene: bpy.types.Scene) -> None:
    """Fix the overlays to the active camera, for the picture's shape. A shade lies behind them while there are any."""
    lettered = find_by_role(scene, CAPTION) + find_by_role(scene, LEGEND)
    paper = find_pale_backdrop(scene)
    for obj in lettered:
        _set_ink(obj, INK if paper else WHITE)
    _fix_to_camera(scene, CORNERS.keys() - {SHADE})  # first, as that sets the size of what the card is to hold
    red, green, blue = paper or (0, 0, 0)
    veil = red, green, blue, 0.45
    # A veil across the picture would bleach a model, so there the caption gets a card.
    card = _measure_card(lettered[0]) if paper and [each[ROLE] for each in lettered] == [CAPTION] else []
    shades = find_by_role(scene, SHADE)
    if not lettered or any(not np.allclose(each.color, veil) or list(each.get(CARD, [])) != card for each in shades):
        remove_overlays(scene, SHADE)
    if lettered and not find_by_role(scene, SHADE):
        _add_shade(scene, veil, card)
    _fix_to_camera(scene, {SHADE})


def _fix_to_camera(scene: bpy.types.Scene, roles: set[str]) -> None:
    camera = scene.camera
    if camera is None or camera.type != "CAMERA":
        return
    # Any nearer, and rounding far from the origin would make the letters shake.
    distance = max(3 * camera.data.clip_start, camera.matrix_world.translation.length / 600)
    corners = np.array(camera.data.view_frame(scene=scene))
    holder = _ensure_rig(scene) or camera
    for role, (right, top, depth) in CORNERS.items():
        frame = corners * (1 if camera.data.type == "ORTHO" else -distance * depth / corners[0, 2])
        (low, high), (width, height) = np.sort(frame[:, :2], axis=0)[[0, -1]], np.ptp(frame[:, :2], axis=0)
        unit = min(height, width / WIDE)
        for obj in find_by_role(scene, role) if role in roles else ():
            obj.parent, obj.matrix_parent_inverse = holder, Matrix.Diagonal((*holder.scale, 1)).inverted_safe()
            obj.location = *np.where([right, top], high, low), -distance * depth
            obj.scale = width if _spans_picture(obj) else unit, unit, unit
            _follow_picture(obj, camera.data, max(width, height), (right, top))
            _fit_credit(scene, obj, width / unit, unit / height)


def _ensure_rig(scene: bpy.types.Scene) -> bpy.types.Object | None:
    """Return an empty that is wherever the active camera is, if markers cut between cameras."""
    rigs = find_by_role(scene, CAMERA_RIG)
    if not any(each.camera for each in scene.timeline_markers):
        remove_overlays(scene, CAMERA_RIG)
        return None
    if not rigs:
        rigs = [add_object(scene, "Terralapse Active Camera", None, CAMERA_RIG)]
        rigs[0].hide_select = True
        terms = {f"m{row}{column}": f"camera.matrix_world[{column}][{row}]" for row in range(3) for column in range(4)}
        angles = "atan2(m21, m22)", "atan2(-m20, sqrt(m00 * m00 + m10 * m10))", "atan2(m10, m00)"
        for axis, angle in enumerate(angles):
            for name, formula in (("location", f"m{axis}3"), ("rotation_euler", angle)):
                drive_from_scene(
                    rigs[0], name, axis, formula, {key: path for key, path in terms.items() if key in formula}
                )
    return rigs[0]


def find_pale_backdrop(scene: bpy.types.Scene) -> tuple[float, float, float] | None:
    """Return the colour behind a model on a plinth, if it is pale. A dark shade would soil it."""
    is_model = scene.world and any(not each.hide_render for each in find_by_role(scene, BACKDROP))
    return scene.world.color[:] if is_model and min(scene.world.color) > 0.3 else None


def _set_ink(obj: bpy.types.Object, colour: Colour) -> None:
    """Colour an overlay's lettering, unless the artist has."""
    for material in [each for each in obj.data.materials[:1] if each and each.node_tree]:
        for socket in [each.inputs["Color"] for each in material.node_tree.nodes if each.type == "EMISSION"]:
            if any(np.allclose(socket.default_value, each) for each in (WHITE, INK)):
                socket.default_value = material.diffuse_color = colour


def _fit_credit(scene: bpy.types.Scene, obj: bpy.types.Object, width: float, share: float) -> None:
    """Make a caption's credit readable, and break it to the picture's `width`. A unit is a `share` of its height."""
    trees = [each.node_group for each in obj.modifiers if each.type == "NODES" and each.node_group]
    for node in filter(None, (each.nodes.get(CREDIT_NODE) for each in trees)):
        pixels = share * scene.render.resolution_y * scene.render.resolution_percentage / 100
        node.inputs["Size"].default_value = np.clip(LEAST_PIXELS / pixels, CREDIT_SIZE, 2 * CREDIT_SIZE)
        node.inputs["Text Box Width"].default_value = (
            width - 2 * MARGIN - LEGEND_ROOM * bool(find_by_role(scene, LEGEND))
        )


def _follow_picture(obj: bpy.types.Object, camera: bpy.types.Camera, longer: float, corner: tuple[bool, bool]) -> None:
    """Drive the overlay's distance by the focal length, and its corner and size by the picture's shape.

    `longer` is the picture's longer side at the overlay's distance.
    """
    for name in ("location", "scale"):
        obj.driver_remove(name)
    if camera.type == "PERSP":
        drive_from_scene(obj, "location", 2, f"{obj.location.z / camera.lens:.9g} * lens", {"lens": "camera.data.lens"})
    if camera.sensor_fit == "AUTO" and not (camera.shift_x or camera.shift_y):
        sides, pixel = {"x": "render.resolution_x", "y": "render.resolution_y"}, f"{longer:.9g} / max(x, y)"
        for axis, side in enumerate("xy"):
            drive_from_scene(obj, "location", axis, f"{corner[axis] - 0.5} * {side} * {pixel}", sides)
        for axis in range(3):
            side = "x" if _spans_picture(obj) and not axis else f"min(y, x / {WIDE})"
            drive_from_scene(obj, "scale", axis, f"{side} * {pixel}", sides)


def _spans_picture(obj: bpy.types.Object) -> bool:
    return obj[ROLE] == SHADE and CARD not in obj


def _measure_card(caption: bpy.types.Object) -> list[float]:
    """Return the right and the top of a card behind the caption, with room for numbers that grow."""
    right, top, _ = np.max(caption.evaluated_get(bpy.context.evaluated_depsgraph_get()).bound_box, axis=0)
    return [round(float(1.15 * right + 0.05), 2), round(float(top + 0.04), 2)]


def _add_shade(scene: bpy.types.Scene, colour: Colour, card: list[float]) -> None:
    """Add what the lettering is read against: a gradient along the bottom of the picture, or a `card`."""
    corners = make_rectangle(-0.1, -0.05, *(card or (1.1, SHADE_HEIGHT)))
    mesh = build_flat_mesh("Terralapse Shade", corners, Faces.from_tables(np.arange(4)[None]))
    material, tree = new_material("Shade", (0, 0, 0, 0.0))
    material.surface_render_method = "BLENDED"
    clear = CARD_CLEARNESS if card else _build_gradient(tree)
    connect_surface(tree, tree.out("MixShader", clear, tree.out("Emission", colour), tree.out("BsdfTransparent")))
    mesh.materials.append(material)
    shade = add_overlay(scene, mesh, SHADE)
    shade.hide_select, shade.color = True, colour  # which Solid view and Workbench show
    if card:
        shade[CARD] = card


def _build_gradient(tree: NodeBuilder) -> Socket:
    """Return a socket for the share of light that the shade lets through, which rises to 1 at its top."""
    up = tree.node("SeparateXYZ", None, tree.node("TexCoord").outputs["Object"]).outputs["Y"]
    return tree.math("POWER", tree.multiply_add(tree.smoothstep(up, 0.02, SHADE_HEIGHT), 0.56, 0.44), 2.2)
