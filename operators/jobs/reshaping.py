"""What the tools that change a terrain's mesh share: which mesh, which faces, and a shape key that grows."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import bpy

from ...core.errors import InputError
from ...core.grid import Array
from ...core.mesh import Edit, Mesh
from ...core.timeline import Keyframe, key_curves
from ...scene import fits
from ...scene.animation import animate_value
from ...scene.editing import add_lift, apply_edit, read_mesh, selected_faces
from ...scene.looks.comparing import MODIFIER
from ...scene.objects import (
    FORMAT,
    FORMAT_KEY,
    check_format,
    check_local,
    hide,
    move_scenery,
    select_only,
)
from ..options import GrowthOptions


@dataclass(frozen=True)
class Subject:
    thing: bpy.types.Object
    mesh: Mesh
    selected: Array | None  # faces, if the artist was in Edit Mode
    modified: bool  # `mesh` is what the modifiers make

    @classmethod
    def read(cls, context: bpy.types.Context, thing: bpy.types.Object, selection: bool) -> "Subject":
        """Changes nothing."""
        check_format(context.scene)
        check_local(thing)
        selected = selected_faces(thing.data) if selection else None
        if selected is not None and not selected.any():
            raise InputError(f"No face of {thing.name} is selected. Select some, or leave Edit Mode to work on it all.")
        # Applying modifiers would lose shape keys and the selection, so with either they stay on top.
        modified = any(each.show_viewport and each.name != MODIFIER for each in thing.modifiers) and not (
            thing.data.shape_keys or selection
        )
        depsgraph = context.evaluated_depsgraph_get()
        return cls(
            thing, read_mesh(thing, thing.evaluated_get(depsgraph).data if modified else thing.data), selected, modified
        )

    def apply(self, context: bpy.types.Context, edit: Edit, notes: list[str]) -> bpy.types.Object:
        """Gives the object that has the edit."""
        thing = self.thing
        if self.modified:
            depsgraph = context.evaluated_depsgraph_get()
            data = bpy.data.meshes.new_from_object(
                thing.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
            )
            thing = thing.copy()
            thing.data = data
            thing.modifiers.clear()
            for collection in self.thing.users_collection:
                collection.objects.link(thing)
            move_scenery(self.thing, thing)
            hide(context, self.thing)
            select_only(context, thing)
            notes.append(f"{self.thing.name} has modifiers, so it is hidden, and {thing.name} has them applied.")
        elif thing.data.users - thing.data.use_fake_user > 1:
            thing.data = thing.data.copy()
        apply_edit(thing, self.mesh, edit)
        context.scene[FORMAT_KEY] = FORMAT
        return thing


def check_growth(growth: GrowthOptions) -> None:
    if (
        any(getattr(growth, each, False) for each in ("grow", "in_turn", "bake"))
        and growth.end_frame <= growth.start_frame
    ):
        raise InputError(f"Frames {growth.start_frame} to {growth.end_frame} are too few to grow in. Give two or more.")


def check_no_town(thing: bpy.types.Object) -> None:
    if fits.has_fit(thing, fits.TOWN):
        raise InputError(
            f"{thing.name} has a town, which would no longer fit the ground. Remove OpenStreetMap first, and add it "
            "again afterwards."
        )


def growth_curve(growth: GrowthOptions) -> list[Keyframe]:
    return key_curves([0, 1], [growth.start_frame, growth.end_frame], 0, growth.easing)[1]


def add_growing(scene: bpy.types.Scene, thing: bpy.types.Object, name: str, lift: Array, growth: GrowthOptions) -> None:
    """A shape key that lifts the last vertices, keyframed if that is asked for."""
    key = add_lift(thing, name, lift)
    if growth.grow:
        animate_value(key, growth_curve(growth))
        scene.frame_end = max(scene.frame_end, growth.end_frame)
        scene.frame_set(scene.frame_current)


def own_mesh(thing: bpy.types.Object) -> None:
    check_local(thing)
    if thing.data.users - thing.data.use_fake_user > 1:
        thing.data = thing.data.copy()


def go_to(scene: bpy.types.Scene, frame: int) -> None:
    if frame != scene.frame_current:
        scene.frame_set(frame)


@contextmanager
def on_a_copy(context: bpy.types.Context, thing: bpy.types.Object, kind: str, notes: list[str]) -> Iterator[None]:
    """An earlier fit of this kind is taken off a copy of the mesh, which is the object's only if the block finishes."""
    original, frame = thing.data, context.scene.frame_current
    try:
        if (fits.has_fit(thing, kind) or kind == fits.TOWN) and not thing.library:
            thing.data = original.copy()
            animation = thing.data.shape_keys and thing.data.shape_keys.animation_data
            if animation and animation.action and animation.action.users > 1:
                animation.action = animation.action.copy()
            notes += fits.remove_fit(thing, kind) if fits.has_fit(thing, kind) else []
        yield
    except BaseException:
        copy, thing.data = thing.data, original
        if copy != original:
            _discard(copy)
        raise
    finally:
        go_to(context.scene, frame)
    if thing.data != original and not original.users:
        name = original.name
        _discard(original)
        thing.data.name = name


def _discard(mesh: bpy.types.Mesh) -> None:
    animation = mesh.shape_keys and mesh.shape_keys.animation_data
    action = animation.action if animation else None
    bpy.data.meshes.remove(mesh)
    if action is not None and not action.users:
        bpy.data.actions.remove(action)
