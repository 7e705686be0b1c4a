"""This module assigns looks to objects. An object keeps the material of each look it has had, as the artist left it."""

import bpy
import numpy as np

from ...core.raster.curvature import measure_concavity
from ...core.raster.grid import Grid
from ..data.attributes import get_attribute, set_attribute
from ..data.nodes import connect_surface, new_material
from ..data.objects import ROLE
from .cartographic import CHANGE, CLAY, RELIEF
from .ground_shader import PICTURE_COVER, TerrainStatistics
from .natural import HOLLOW, NATURAL

LOOKS = {look.name: look for look in (NATURAL, RELIEF, CLAY, CHANGE)}
LOOK_MATERIALS = "terralapse_looks"


def find_look_node(material: bpy.types.Material | None) -> bpy.types.Node:
    """Return the material's group node for one of our looks, or None if the material is not ours."""
    nodes = material.node_tree.nodes if material and material.node_tree else []
    return next((node for node in nodes if node.type == "GROUP" and PICTURE_COVER in node.inputs), None)


def get_look(obj: bpy.types.Object) -> str:
    """Return the name of the object's look, or "" if its active material is not ours."""
    node = find_look_node(obj.active_material)
    return node.node_tree.get(ROLE, "") if node else ""


def assign_look(obj: bpy.types.Object, name: str, stats: TerrainStatistics) -> bpy.types.Material:
    """Put the look's material, new or kept from before, in all the object's slots, and return it.

    The artist's materials stay on the mesh, under slots that are linked to the object.
    """
    materials = dict(obj.get(LOOK_MATERIALS, {}))
    if get_look(obj):
        materials[get_look(obj)] = obj.active_material
    material = materials[name] = materials[name] if find_look_node(materials.get(name)) else _make_material(name, stats)
    if not obj.material_slots:
        obj.data.materials.append(None)
    for slot, mesh_material in zip(obj.material_slots, obj.data.materials, strict=True):
        if slot.link == "OBJECT" and slot.material and not find_look_node(slot.material):
            slot.material.use_fake_user = True
        slot.link = "OBJECT" if (mesh_material and not find_look_node(mesh_material)) or obj.data.users > 1 else "DATA"
        slot.material = material
    obj[LOOK_MATERIALS] = {look: each for look, each in materials.items() if each}
    obj.add_rest_position_attribute = True
    return material


def has_concavity(obj: bpy.types.Object) -> bool:
    """Return whether the mesh has the attribute that `store_concavity` writes."""
    return HOLLOW in obj.data.attributes


def store_concavity(obj: bpy.types.Object, ground: Grid) -> None:
    """Store the concavity at each vertex for the natural look, since a shader cannot see the ground around a point."""
    x, y, _ = get_attribute(obj.data, "position").T
    set_attribute(obj.data, HOLLOW, "FLOAT", "POINT", np.nan_to_num(measure_concavity(ground).sample(x, y)))


def restore_own_materials(obj: bpy.types.Object) -> None:
    """Show the mesh's own materials again."""
    for slot in obj.material_slots:
        if find_look_node(slot.material):
            slot.link = "DATA"


def _make_material(name: str, stats: TerrainStatistics) -> bpy.types.Material:
    look = LOOKS[name]
    material, tree = new_material(name.title(), look.solid)
    connect_surface(tree, tree.group(look.ensure_group(), **stats.air, **look.choose_inputs(stats)).outputs[0])
    return material
