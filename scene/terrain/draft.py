"""This module lets several steps be redone on a terrain as one change, which is kept whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager

import bpy

from ..data.attributes import remove_attributes
from ..data.frame_sampling import go_to_frame
from ..data.georeference import OWN_ORIGIN
from ..data.mesh_copies import copy_without_action, discard_mesh, retarget_drivers
from ..data.objects import CREDIT_KEY, FORMAT_KEY, MORPH_METADATA, TOWN_PART, hide
from ..looks.cover_attributes import COVER_ATTRIBUTES
from ..looks.stored_layers import LAYERS
from ..looks.stored_site import has_cover

_SCENE_KEYS = ("SRID", "crs x", "crs y", OWN_ORIGIN, CREDIT_KEY, FORMAT_KEY)


def take_snapshot(obj: bpy.types.Object, mesh: bpy.types.Mesh) -> bpy.types.Mesh:
    """Return a copy of the terrain's mesh to go back to, without what is worked out from the ground."""
    snapshot = copy_without_action(mesh)
    snapshot.name, snapshot.use_fake_user = f".{obj.name} earlier", False  # the dot hides it from Blender's lists
    if has_cover(obj):
        remove_attributes(snapshot, COVER_ATTRIBUTES)
    return snapshot


@contextmanager
def restore_place_on_failure(scene: bpy.types.Scene) -> Iterator[None]:
    """Put back the scene's georeference and credits if the block fails."""
    keys = {key: scene[key] for key in _SCENE_KEYS if key in scene}
    keys = {key: list(each) if hasattr(each, "to_list") else each for key, each in keys.items()}
    try:
        yield
    except BaseException:
        for key in _SCENE_KEYS:
            scene.pop(key, None)
        for key, value in keys.items():
            scene[key] = value
        raise


@contextmanager
def draft_terrain(scene: bpy.types.Scene, obj: bpy.types.Object) -> Iterator[list[bpy.types.Mesh]]:
    """Let the block give the object other meshes. If it fails, put back the first, the timeline and the place.

    The block lists the snapshots that it takes in what is yielded, so that a failure leaves none behind.
    """
    original, location, snapshots = obj.data, obj.location.copy(), list[bpy.types.Mesh]()
    frames, current = (scene.frame_start, scene.frame_end), scene.frame_current
    markers = [(each.name, each.frame, each.camera, each.select) for each in scene.timeline_markers]
    layers = obj[LAYERS].to_dict() if LAYERS in obj else {}
    try:
        with restore_place_on_failure(scene):
            yield snapshots
    except BaseException:
        drafted, obj.data, obj.location = obj.data, original, location
        for mesh in {drafted, *snapshots} - {original}:
            discard_mesh(mesh)
        obj[LAYERS] = layers
        scene.timeline_markers.clear()
        for name, frame, camera, select in markers:
            marker = scene.timeline_markers.new(name, frame=frame)
            marker.camera, marker.select = camera, select
        scene.frame_start, scene.frame_end = frames
        go_to_frame(scene, current)
        raise
    if not original.users:
        name = original.name
        retarget_drivers(original, obj.data)
        discard_mesh(original)
        obj.data.name = name
    scene.frame_set(min(max(current, scene.frame_start), scene.frame_end))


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
