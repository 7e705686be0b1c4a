"""This module assigns looks to objects. An object keeps the material of each look it has had, as the artist left it."""

import bpy

from ..data.nodes import VERSION, NodeBuilder, connect_surface, new_material
from ..data.objects import ROLE
from .cartographic import CHANGE, CLAY, MATCH_CONFIDENCE, RELIEF
from .ground_shader import CONTOURS, PICTURE, PICTURE_COVER, TerrainStatistics
from .natural import NATURAL
from .sky import LOOK_VERSION

LOOKS = {look.name: look for look in (NATURAL, RELIEF, CLAY, CHANGE, MATCH_CONFIDENCE)}
LOOK_MATERIALS = "terralapse_looks"
DRAPE = "Terralapse Drape"  # the UV map and the image node
VERTEX_PICTURE = "terralapse_picture"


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
    if not is_current(materials.get(name)):
        older, materials[name] = materials.get(name), make_material(name, stats)
        if older and find_look_node(older):
            _carry_over(older, materials[name])
    material = materials[name]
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


def is_current(material: bpy.types.Material | None) -> bool:
    """Return whether the material has one of our looks in its present version."""
    node = find_look_node(material)
    return node is not None and node.node_tree.get(VERSION) == LOOK_VERSION


def restore_own_materials(obj: bpy.types.Object) -> None:
    """Show the mesh's own materials again."""
    for slot in obj.material_slots:
        if find_look_node(slot.material):
            slot.link = "DATA"


def make_material(name: str, stats: TerrainStatistics) -> bpy.types.Material:
    """Return a new material with the look of this name."""
    look, heights = LOOKS[name], {"Lowest": stats.low, "Highest": stats.high} if name == "relief" else {}
    material, tree = new_material(name.title(), look.solid)
    connect_surface(tree, tree.group(look.ensure_group(), Size=stats.size, **heights).outputs[0])
    return material


def _carry_over(older: bpy.types.Material, material: bpy.types.Material) -> None:
    """Give a look's new material the contours and the drape of its older one, which stays in the file."""
    older.use_fake_user, node = True, find_look_node(material)
    node.inputs[CONTOURS].default_value = find_look_node(older).inputs[CONTOURS].default_value
    if (texture := older.node_tree.nodes.get(DRAPE)) and texture.image:
        _link_picture(material, texture.image)


def _link_picture(material: bpy.types.Material, image: bpy.types.Image) -> None:
    """Lay the one image of the first release's drape over the material's look."""
    tree, look_node = NodeBuilder(material.node_tree), find_look_node(material)
    texture = tree.tree.nodes.get(DRAPE)
    if texture is None:
        uv_node = tree.node("UVMap", {"uv_map": DRAPE})
        texture = tree.node("TexImage", {"name": DRAPE, "extension": "CLIP"}, uv_node.outputs[0])
        uv_node.location, texture.location = (
            (look_node.location.x - left, look_node.location.y - 400) for left in (520, 320)
        )
    texture.image = image
    for source, target in (("Color", PICTURE), ("Alpha", PICTURE_COVER)):
        tree.tree.links.new(texture.outputs[source], look_node.inputs[target])
    tree.tree.nodes.active = texture  # the solid viewport shows the active image


def is_draped(obj: bpy.types.Object) -> bool:
    """Return whether a picture lies over the object's look."""
    node = find_look_node(obj.active_material)
    return node is not None and node.inputs[PICTURE].is_linked
