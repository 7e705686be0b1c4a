"""Copies of a terrain: of its mesh to go back to, and of all of it as the artist has edited it."""

import bpy

from ..data.attributes import remove_attributes
from ..data.drivers import retarget_drivers
from ..data.mesh_copies import copy_without_action
from ..data.objects import MORPH_METADATA, TOWN_PART, hide
from ..looks.cover_attributes import COVER_ATTRIBUTES
from ..looks.stored_site import has_cover


def take_snapshot(obj: bpy.types.Object, mesh: bpy.types.Mesh) -> bpy.types.Mesh:
    """Return a copy of the terrain's mesh to go back to, without what is worked out from the ground."""
    snapshot = copy_without_action(mesh)
    snapshot.name, snapshot.use_fake_user = f".{obj.name} earlier", False  # the dot hides it from Blender's lists
    if has_cover(obj):
        remove_attributes(snapshot, COVER_ATTRIBUTES)
    return snapshot


def copy_with_town(context: bpy.types.Context, terrain: bpy.types.Object) -> list[bpy.types.Object]:
    """Add hidden copies of a terrain and of its town's meshes, as plain objects. The terrain's comes first."""
    copies: list[bpy.types.Object] = []
    for obj in (terrain, *(each for each in terrain.children if TOWN_PART in each and each.data)):
        copy = obj.copy()
        copy.name, copy.data = f"{obj.name} as edited", obj.data.copy()
        for key in [each for each in copy.keys() if each.startswith("terralapse_")]:  # noqa: SIM118 - it is no dict
            del copy[key]
        copy.data.pop(MORPH_METADATA, None)
        copy.parent = copies[0] if copies else terrain.parent
        context.scene.collection.objects.link(copy)
        copies.append(copy)
    context.view_layer.update()
    for copy in copies:
        retarget_drivers(terrain.data, copies[0].data, [copy.data.shape_keys])
        hide(context, copy)
    return copies
