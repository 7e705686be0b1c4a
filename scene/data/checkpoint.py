"""A checkpoint, to which the scene goes back if a change fails or is stopped.

Objects and the scene are put back in place. Meshes, materials and the like are copied beforehand, and a copy takes the
place of one that has changed. Nothing that was there is removed before the change has succeeded.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from .block_state import ObjectState, SceneState, describe_block
from .drivers import retarget_drivers

_HIDDEN = ".terralapse "  # begins the name of a copy, and of what is about to go
_KINDS = ("objects", "meshes", "materials", "node_groups", "images", "actions", "cameras", "lights")
_KEPT_KINDS = ("worlds", "collections")  # these stay when nothing uses them

_open: list["Checkpoint"] = []


class Checkpoint:
    """The state of a scene, of the `watched` objects with their data, and of the `shared` datablocks."""

    def __init__(self, context: bpy.types.Context, watched: Iterable[bpy.types.Object], shared: Iterable[Any]) -> None:
        blocks = _list_blocks()
        self._names = {each.session_uid: (each.name, each.use_fake_user) for each in blocks}
        self._unused = _list_unused()
        self._scene, self._discarded = SceneState(context), list[Any]()
        self._objects = {each: ObjectState(each, _HIDDEN) for each in set(watched) if not each.library}
        data = {*shared, *bpy.data.actions, *(block for each in self._objects.values() for block in each.data)}
        self._copies = [(each, each.copy()) for each in data if each and not each.library]
        for _, copy in self._copies:
            copy.name, copy.use_fake_user = f"{_HIDDEN}{copy.session_uid}", False
        self._own = {each.session_uid for each in _list_blocks()} - set(self._names)
        self.on_failure: list[Callable[[], None]] = []  # for what it cannot see by itself

    def set_aside(self, block: Any) -> bool:
        """Take a datablock out of the way until the end, if it was there at the start. Return whether it was."""
        if block.session_uid not in self._names:
            return False
        if isinstance(block, bpy.types.Object):
            self._objects[block] = self._objects.get(block) or ObjectState(block, _HIDDEN)
            take_out_of_scene(block)
        block.name = f"{_HIDDEN}{block.session_uid}"
        self._discarded.append(block)
        return True

    def keep_changes(self) -> None:
        """Remove the copies, what was set aside, and what the change has left without a user."""
        bpy.data.batch_remove({*self._discarded, *(copy for _, copy in self._copies)})
        self._sweep_up()

    def restore(self) -> None:
        """Make all as it was."""
        for undo in reversed(self.on_failure):
            undo()
        for state in self._objects.values():
            state.restore()
        self._scene.restore()
        changed = [(each, copy) for each, copy in self._copies if describe_block(each) != describe_block(copy)]
        for original, copy in changed:
            self._names[copy.session_uid] = self._names[original.session_uid]
            self._unused |= {copy.session_uid} if original.session_uid in self._unused else set()
            if isinstance(original, bpy.types.Mesh):
                retarget_drivers(original, copy)
            original.user_remap(copy)
        known = self._own | set(self._names)
        unchanged = {copy for _, copy in self._copies} - {copy for _, copy in changed}
        bpy.data.batch_remove({*dict(changed), *unchanged, *(e for e in _list_blocks() if e.session_uid not in known)})
        for block in [each for each in _list_blocks() if each.session_uid in self._names and not each.library]:
            if (block.name, block.use_fake_user) != self._names[block.session_uid]:
                block.name, block.use_fake_user = self._names[block.session_uid]
        self._sweep_up()
        self._scene.go_to_frame()

    def _sweep_up(self) -> None:
        _remove_unused(self._unused)
        # A new datablock got a number while the one that it replaces was still there.
        for blocks in [getattr(bpy.data, kind) for kind in (*_KINDS[1:], *_KEPT_KINDS)]:
            for block in [each for each in blocks if each.session_uid not in self._names and not each.library]:
                if (plain := re.sub(r"\.\d{3}$", "", block.name)) not in blocks:
                    block.name = plain


@contextmanager
def restore_on_failure(
    context: bpy.types.Context, watched: Iterable[bpy.types.Object], shared: Iterable[Any]
) -> Iterator[Checkpoint]:
    """Keep what the block does to the scene only if it finishes."""
    _open.append(checkpoint := Checkpoint(context, watched, shared))
    try:
        yield checkpoint
    except BaseException as error:
        if isinstance(error, AttributeError):  # a traceback would look into it after it has been freed
            error.obj = None
        _open.remove(checkpoint)
        checkpoint.restore()
        raise
    _open.remove(checkpoint)
    checkpoint.keep_changes()


def discard(blocks: Iterable[Any]) -> None:
    """Remove datablocks, and what only they use: at once, or when the change that is under way has succeeded."""
    unused = set() if _open else _list_unused()
    if gone := [each for each in set(blocks) if not (_open and _open[-1].set_aside(each))]:
        bpy.data.batch_remove(gone)
    if not _open:
        _remove_unused(unused)


def _list_unused() -> set[int]:
    return {each.session_uid for each in _list_blocks() if not each.users}


def _remove_unused(spared: set[int]) -> None:
    while unused := [each for each in _list_blocks(_KINDS) if not (each.users or each.session_uid in spared)]:
        bpy.data.batch_remove(unused)


def take_out_of_scene(obj: bpy.types.Object) -> None:
    """Unlink an object from its collections, its parent, and the scenes and markers whose camera it is."""
    for holder in [each for scene in obj.users_scene for each in (scene, *scene.timeline_markers)]:
        if holder.camera == obj:
            holder.camera = None
    for collection in obj.users_collection:
        collection.objects.unlink(obj)
    obj.parent = None


def list_real(blocks: Iterable[Any]) -> list[Any]:
    """Return datablocks without a checkpoint's copies."""
    return [each for each in blocks if not each.name.startswith(_HIDDEN)]


def _list_blocks(kinds: tuple[str, ...] = (*_KINDS, *_KEPT_KINDS)) -> list[Any]:
    return [block for kind in kinds for block in getattr(bpy.data, kind)]
