"""Putting a look on an object. Every look that it has worn is kept with it, as the artist left it."""

import bpy
import numpy as np

from ...core.grid import Grid
from ...core.hollows import hollows
from ..meshes import get_attribute, set_attribute
from ..nodes import finish, new_material
from ..objects import ROLE
from .common import PICTURE_COVER, Measures
from .maps import CHANGE, CLAY, RELIEF
from .natural import HOLLOW, NATURAL

LOOKS = {look.name: look for look in (NATURAL, RELIEF, CLAY, CHANGE)}
WARDROBE = "terralapse_looks"


def look_node(material: bpy.types.Material | None) -> bpy.types.Node:
    """None where the material is not ours."""
    nodes = material.node_tree.nodes if material and material.node_tree else []
    return next((node for node in nodes if node.type == "GROUP" and PICTURE_COVER in node.inputs), None)


def worn(thing: bpy.types.Object) -> str:
    """The look's name, or nothing."""
    node = look_node(thing.active_material)
    return node.node_tree.get(ROLE, "") if node else ""


def wear(thing: bpy.types.Object, name: str, land: Measures) -> bpy.types.Material:
    """The artist's materials stay on the mesh, under slots that are linked to the object."""
    wardrobe = dict(thing.get(WARDROBE, {}))
    if worn(thing):
        wardrobe[worn(thing)] = thing.active_material
    material = wardrobe[name] = wardrobe[name] if look_node(wardrobe.get(name)) else _material(name, land)
    if not thing.material_slots:
        thing.data.materials.append(None)
    for slot, own in zip(thing.material_slots, thing.data.materials, strict=True):
        if slot.link == "OBJECT" and slot.material and not look_node(slot.material):
            slot.material.use_fake_user = True
        slot.link = "OBJECT" if (own and not look_node(own)) or thing.data.users > 1 else "DATA"
        slot.material = material
    thing[WARDROBE] = {look: each for look, each in wardrobe.items() if each}
    thing.add_rest_position_attribute = True
    return material


def has_hollows(thing: bpy.types.Object) -> bool:
    return HOLLOW in thing.data.attributes


def mark_hollows(thing: bpy.types.Object, ground: Grid) -> None:
    """A shader cannot see the ground around a point, so the natural look is told."""
    x, y, _ = get_attribute(thing.data, "position").T
    set_attribute(thing.data, HOLLOW, "FLOAT", "POINT", np.nan_to_num(hollows(ground).height(x, y)))


def take_off(thing: bpy.types.Object) -> None:
    """Show the mesh's own materials again."""
    for slot in thing.material_slots:
        if look_node(slot.material):
            slot.link = "DATA"


def _material(name: str, land: Measures) -> bpy.types.Material:
    look = LOOKS[name]
    material, tree = new_material(name.title(), look.solid)
    finish(tree, tree.group(look.group(), **land.air, **look.suited(land)).outputs[0])
    return material
