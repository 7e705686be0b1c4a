"""This module draws the motion in a DTPM as arrows."""

import bpy
import numpy as np
from mathutils import Matrix

from ...core.base.arrays import Array, Points3, Points3Rows
from ...core.morph.dtpm_table import DtpmTable
from ...core.morph.rigid_motion import cross, norm
from ..data.attributes import set_attribute
from ..data.nodes import reset_nodes
from ..data.objects import add_object, remove_parts

ARROWS = "arrows"
COLOUR = (1.0, 0.22, 0.02, 1.0)
# A square shaft and a pyramid: for each ring, its place along the arrow and its radius.
_RINGS = ((0.0, 0.3), (0.65, 0.3), (0.65, 1.0), (1.0, 0.02))
_SIDES = 4


def add_arrows(scene: bpy.types.Scene, terrain: bpy.types.Object, table: DtpmTable, scale: float) -> tuple[int, float]:
    """Add arrows as a child of `terrain`, and return their number and scale.

    A `scale` of 0 chooses one that makes small motion visible.
    """
    tails, shifts, confidence, spacing = table.arrows()
    if not len(confidence):
        return 0, scale
    scale = scale or max(round(1.2 * spacing / float(np.quantile(norm(shifts), 0.9))), 1)
    tails[2] += _get_hover_height(table, spacing)
    vertices, faces = _build_arrows(tails, shifts * scale, spacing)
    mesh = bpy.data.meshes.new(f"{terrain.name} arrows")
    mesh.from_pydata(vertices.tolist(), [], faces.tolist())
    set_attribute(mesh, "match_confidence", "FLOAT", "POINT", np.repeat(confidence, len(_RINGS) * _SIDES))
    mesh.materials.append(_ensure_material())
    arrows = add_object(scene, mesh.name, mesh, ARROWS)
    arrows.parent, arrows.matrix_parent_inverse = terrain, Matrix()
    return len(confidence), scale


def remove_arrows(terrain: bpy.types.Object) -> int:
    """Remove the terrain's arrow objects, and return their number."""
    return remove_parts(terrain, ARROWS)


def _get_hover_height(table: DtpmTable, spacing: float) -> float:
    """Return the metres to lift arrows by, which at their window's mean height would be half buried."""
    return 0.4 * table.lattice.cell + 0.15 * spacing


def _build_arrows(tails: Points3, shifts: Points3, spacing: float) -> tuple[Points3Rows, Array]:
    """Return the vertices, and the quads, (faces, 4), of an arrow from each of `tails` along its shift."""
    lengths = norm(shifts)
    side = cross(shifts, np.array([0.0, 0.0, 1.0])[:, None])
    side /= norm(side)
    up = cross(side, shifts / lengths)
    angles = np.arange(_SIDES) * 2 * np.pi / _SIDES
    radius = np.minimum(0.25 * lengths, 0.3 * spacing)
    vertices = np.array(
        [
            tails + along * shifts + width * radius * (np.cos(angle) * up + np.sin(angle) * side)
            for along, width in _RINGS
            for angle in angles
        ]
    )
    ring, corner = (index.ravel() for index in np.indices((len(_RINGS) - 1, _SIDES)))
    following = (corner + 1) % _SIDES
    quads = np.array([corner, following, following + _SIDES, corner + _SIDES]).T + _SIDES * ring[:, None]
    faces = quads + len(vertices) * np.arange(len(lengths))[:, None, None]
    return vertices.transpose(2, 0, 1).reshape(-1, 3), faces.reshape(-1, 4)


def _ensure_material() -> bpy.types.Material:
    material = bpy.data.materials.get("Terralapse Arrows")
    if material is None:
        material = bpy.data.materials.new("Terralapse Arrows")
        material.diffuse_color = COLOUR
        tree = reset_nodes(material)
        tree.node("OutputMaterial", Surface=tree.node("BsdfDiffuse", Color=COLOUR).outputs[0])
        tree.arrange()
    return material
