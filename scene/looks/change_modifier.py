"""This module makes the change look's modifier, which compares the moving ground with an image of its first heights.

A shader could read the image itself, but EEVEE blurs textures with distance, which would show as change.
"""

import bpy
import numpy as np
from scipy.spatial.transform import Rotation

from ...core.base.arrays import Array
from ...core.morph.rigid_motion import RigidMotion
from ...core.raster.grid import Grid
from ...core.raster.smoothing import fill_nodata
from ..data.fcurves import set_keyframes
from ..data.nodes import add_geometry_nodes
from .cartographic import CHANGED, colour_change
from .ground_shader import COLOUR

CHANGE_MODIFIER, STABLE = "Terralapse Change", "stable_ground"
STRAY = 5.0  # noise floors


def add_change_modifier(
    obj: bpy.types.Object, first: Grid, full: float, noise_floor: float, frames: Array, offsets: list[RigidMotion]
) -> None:
    """Add or replace the modifier that stores each vertex's height above the grid `first` as an attribute.

    It also colours the vertices, most strongly at a change of `full`. The datum offset at each of `frames` is taken
    out, and so is change within the `noise_floor`.
    """
    remove_change_modifier(obj)
    lattice = first.lattice
    image = bpy.data.images.new(
        "Terralapse First Ground", lattice.columns, lattice.rows, float_buffer=True, is_data=True
    )
    pixels = np.ones((*lattice.shape, 4), np.float32)
    pixels[..., :3] = fill_nodata(first.z)[..., None]
    image.pixels.foreach_set(pixels.ravel())
    image.pack()

    tree = add_geometry_nodes(obj, CHANGE_MODIFIER)
    tree.tree.interface.new_socket("Geometry", socket_type="NodeSocketGeometry")
    corner = lattice.x0 - lattice.dx / 2, lattice.y0 - lattice.dy / 2, 0
    span, position = (lattice.dx * lattice.columns, lattice.dy * lattice.rows, 1), tree.out("GeometryNodeInputPosition")
    if offsets:
        terms = np.array(
            [[*Rotation.from_rotvec(each.rotation_vector).as_euler("xyz"), *each(np.zeros(3))] for each in offsets]
        )
        values = [tree.out("Value") for _ in range(6)]
        for socket, keyed in zip(values, terms.T, strict=True):
            set_keyframes(socket, "default_value", frames, keyed)
        position = tree.vector("SUBTRACT", position, tree.out("CombineXYZ", *values[3:]))
        turn = {"rotation_type": "EULER_XYZ", "invert": True}
        position = tree.node("VectorRotate", turn, position, Rotation=tree.out("CombineXYZ", *values[:3])).outputs[0]
    uv = tree.vector("DIVIDE", tree.vector("SUBTRACT", position, corner), span)
    before = tree.node("GeometryNodeImageTexture", {"extension": "EXTEND"}, image, uv).outputs[0]
    rise = tree.get_z(tree.vector("SUBTRACT", position, before))
    if noise_floor:  # which holds for a few cells together; one vertex of stable ground strays further
        floor = tree.multiply_add(
            tree.out("GeometryNodeInputNamedAttribute", STABLE), STRAY * noise_floor, noise_floor / 2
        )
        rise = tree.multiply(rise, tree.smoothstep(tree.math("ABSOLUTE", rise), floor, tree.multiply(floor, 2)))
    ground = tree.out("NodeGroupInput")
    ground = tree.out("GeometryNodeStoreNamedAttribute", ground, Name=CHANGED, Value=rise)
    colour = {"Name": COLOUR, "Value": colour_change(tree, rise, full)}
    coloured = tree.node("GeometryNodeStoreNamedAttribute", {"data_type": "FLOAT_COLOR"}, ground, **colour)
    tree.node("NodeGroupOutput", None, coloured.outputs[0])
    tree.arrange()


def remove_change_modifier(obj: bpy.types.Object) -> None:
    """Remove the change modifier, if any."""
    if modifier := obj.modifiers.get(CHANGE_MODIFIER):
        obj.modifiers.remove(modifier)
