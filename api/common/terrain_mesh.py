"""What the tools that change a terrain's mesh share: which mesh they work on, and which of its faces."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import bpy

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.mesh.edit import MeshEdit
from ...core.mesh.mesh import Mesh
from ...scene.data.frame_sampling import go_to_frame
from ...scene.data.mesh_copies import discard_mesh, retarget_drivers
from ...scene.data.mesh_editing import apply_edit, read_mesh, read_selected_faces
from ...scene.data.objects import FORMAT, FORMAT_KEY, check_format, check_local, hide, move_scenery, select_only
from ...scene.looks.change_modifier import CHANGE_MODIFIER
from ...scene.looks.cover_attributes import COVER_MODIFIER
from ...scene.terrain.fit_metadata import TOWN, has_fit, revert_fit


@dataclass(frozen=True)
class TerrainMesh:
    """An object with its mesh as arrays."""

    obj: bpy.types.Object
    mesh: Mesh
    selected: Array | None  # faces, if the artist was in Edit Mode
    modified: bool  # `mesh` is what the modifiers make

    @classmethod
    def read(cls, context: bpy.types.Context, obj: bpy.types.Object, selection: bool) -> "TerrainMesh":
        """Read an object, and with `selection` its selected faces, without changing anything."""
        check_format(context.scene)
        check_local(obj)
        selected = read_selected_faces(obj.data) if selection else None
        if selected is not None and not selected.any():
            raise InputError(f"No face of {obj.name} is selected. Select some, or leave Edit Mode to work on it all.")
        # Applying modifiers would lose shape keys and the selection, so with either they stay on top.
        modified = has_own_modifiers(obj) and not (obj.data.shape_keys or selection)
        depsgraph = context.evaluated_depsgraph_get()
        return cls(obj, read_mesh(obj, obj.evaluated_get(depsgraph).data if modified else obj.data), selected, modified)

    def apply(self, context: bpy.types.Context, edit: MeshEdit, notes: list[str]) -> bpy.types.Object:
        """Apply an edit, and return the object that has it: a copy, where modifiers had to be applied first."""
        obj = self.obj
        if self.modified:
            depsgraph = context.evaluated_depsgraph_get()
            data = bpy.data.meshes.new_from_object(
                obj.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
            )
            obj = obj.copy()
            obj.data = data
            obj.modifiers.clear()
            for collection in self.obj.users_collection:
                collection.objects.link(obj)
            move_scenery(self.obj, obj)
            hide(context, self.obj)
            select_only(context, obj)
            notes.append(f"{self.obj.name} has modifiers, so it is hidden, and {obj.name} has them applied.")
        else:
            make_single_user(obj)
        apply_edit(obj, self.mesh, edit)
        context.scene[FORMAT_KEY] = FORMAT
        return obj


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


@contextmanager
def revert_on_copy(context: bpy.types.Context, obj: bpy.types.Object, kind: str, notes: list[str]) -> Iterator[None]:
    """Take an earlier fit of this kind off a copy of the mesh, which the object keeps only if the block finishes."""
    original, frame = obj.data, context.scene.frame_current
    try:
        if (has_fit(obj, kind) or kind == TOWN) and not obj.library:
            obj.data = original.copy()
            animation = obj.data.shape_keys and obj.data.shape_keys.animation_data
            if animation and animation.action and animation.action.users > 1:
                animation.action = animation.action.copy()
            notes += revert_fit(obj, kind) if has_fit(obj, kind) else []
        yield
    except BaseException:
        copy, obj.data = obj.data, original
        if copy != original:
            discard_mesh(copy)
        raise
    finally:
        go_to_frame(context.scene, frame)
    if obj.data != original and not original.users:
        name = original.name
        retarget_drivers(original, obj.data)
        discard_mesh(original)
        obj.data.name = name
