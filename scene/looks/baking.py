"""This module bakes a terrain's colours, without light or haze, into one picture."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...core.base.arrays import Array
from ..data.attributes import get_attribute, set_attribute
from ..data.nodes import NodeBuilder, reset_nodes
from ..data.objects import ROLE

UV_MAP = "Terralapse Bake"


def bake_colours(
    context: bpy.types.Context, terrain: bpy.types.Object, uv: Array, size: tuple[int, int]
) -> bpy.types.Image:
    """Return a new image of the terrain as it is now. `uv` is (evaluated vertices, 2)."""
    mesh = bpy.data.meshes.new_from_object(terrain.evaluated_get(context.evaluated_depsgraph_get()))
    scene, image = bpy.data.scenes.new(UV_MAP), bpy.data.images.new(terrain.name, *size)
    copy, materials = bpy.data.objects.new(UV_MAP, mesh), [each.material for each in terrain.material_slots] or [None]
    materials = [each.copy() if each else bpy.data.materials.new(UV_MAP) for each in materials]
    groups = list[bpy.types.NodeTree]()
    try:
        copy.matrix_world = terrain.matrix_world
        scene.collection.objects.link(copy)
        set_attribute(mesh, UV_MAP, "FLOAT2", "CORNER", uv[get_attribute(mesh, ".corner_vert")[:, 0]])
        for _ in range(len(materials) - len(mesh.materials)):
            mesh.materials.append(None)
        for index, material in enumerate(materials):
            mesh.materials[index] = material
            if material.node_tree is None or not material.node_tree.nodes:
                tree = reset_nodes(material)
                tree.node("OutputMaterial", Surface=tree.out("BsdfDiffuse", material.diffuse_color))
            _clear_the_air(material.node_tree, groups)
            material.node_tree.nodes.active = NodeBuilder(material.node_tree).node("TexImage", {"image": image})
        scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
        scene.frame_current = context.scene.frame_current
        with use_scene(context, scene, [copy]):
            bpy.ops.object.bake(type="DIFFUSE", pass_filter={"COLOR"}, uv_layer=UV_MAP, margin=8, margin_type="EXTEND")
    except BaseException:
        bpy.data.images.remove(image)
        raise
    finally:
        bpy.data.batch_remove([scene, copy, mesh, *materials, *groups])
    return image


def _clear_the_air(tree: bpy.types.NodeTree, copies: list[bpy.types.NodeTree]) -> None:
    """Bypass the haze in a tree and in its groups, which are copied for that and added to `copies`."""
    for node in [each for each in tree.nodes if each.type == "GROUP" and each.node_tree]:
        if node.node_tree.get(ROLE) == "air":
            node.mute = True
        elif ROLE in node.node_tree:
            node.node_tree = node.node_tree.copy()
            copies.append(node.node_tree)
            _clear_the_air(node.node_tree, copies)


@contextmanager
def use_scene(context: bpy.types.Context, scene: bpy.types.Scene, selected: list[Any]) -> Iterator[None]:
    """Let Blender's own operators work on another scene, with these objects selected."""
    layer = scene.view_layers[0]
    layer.update()
    for obj in selected:
        obj.select_set(True, view_layer=layer)
    layer.objects.active = selected[0]
    window, shown = context.window, context.window and (context.window.scene, context.window.view_layer)
    try:
        with context.temp_override(
            scene=scene, view_layer=layer, active_object=selected[0], object=selected[0], selected_objects=selected
        ):
            yield
    finally:
        if window and window.scene != shown[0]:  # the glTF exporter shows the scene that it works on
            window.scene, window.view_layer = shown
