"""What the tools that change a terrain's mesh share: which mesh they work on, and which of its faces."""

import bpy

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.mesh.mesh import Mesh
from ...scene.data.mesh_editing import read_mesh, read_selected_faces
from ...scene.data.objects import check_local, hide, move_scenery, select_only
from ...scene.looks.change_modifier import CHANGE_MODIFIER
from ...scene.looks.cover_attributes import COVER_MODIFIER
from ...scene.terrain.fit_metadata import TOWN, has_fit
from ...scene.terrain.history import Step


def read_terrain_mesh(obj: bpy.types.Object, step: Step) -> tuple[Mesh, Array | None]:
    """Return a terrain's mesh as arrays, and the selected faces if the step is for those."""
    check_no_town(obj)
    selected = read_selected_faces(obj.data) if step.region else None
    if selected is not None and not selected.any():
        raise InputError(f"No face of {obj.name} is selected. Select some, or leave Edit Mode to work on it all.")
    return read_mesh(obj, obj.data), selected


def apply_modifiers(context: bpy.types.Context, obj: bpy.types.Object) -> bpy.types.Object:
    """Return a copy of a terrain that has its modifiers applied and takes its place. The terrain itself is hidden."""
    depsgraph, copy = context.evaluated_depsgraph_get(), obj.copy()
    copy.data = bpy.data.meshes.new_from_object(
        obj.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
    )
    copy.modifiers.clear()
    for collection in obj.users_collection:
        collection.objects.link(copy)
    move_scenery(obj, copy)
    hide(context, obj)
    select_only(context, copy)
    return copy


def has_own_modifiers(obj: bpy.types.Object) -> bool:
    """Return whether a modifier of the artist's is on. Ours only store attributes."""
    return any(each.show_viewport and each.name not in (CHANGE_MODIFIER, COVER_MODIFIER) for each in obj.modifiers)


def check_no_town(obj: bpy.types.Object) -> None:
    """Refuse to change the ground under a town that is no step, and so cannot be made again."""
    if has_fit(obj, TOWN):
        raise InputError(
            f"{obj.name} has a town from an earlier Terralapse, which did not note its file. Add OpenStreetMap again, "
            "and the town will follow the ground from then on."
        )


def make_single_user(obj: bpy.types.Object) -> None:
    """Give an object its own copy of a mesh that others use too."""
    check_local(obj)
    if obj.data.users - obj.data.use_fake_user > 1:
        obj.data = obj.data.copy()
