"""The steps by which a terrain was made, kept on it. Playing and rendering need none of this.

docs/stored-data.md gives the format, which later releases must read.
"""

import json
from dataclasses import dataclass, field, replace
from typing import Any

import bpy

from ...core.base.errors import InputError
from ..data.checkpoint import take_out_of_scene
from ..data.objects import FORMAT, FORMAT_KEY

HISTORY, BLOCKS = "terralapse_steps", "terralapse_step_data"
AS_FOUND = "mesh"  # the first step of a terrain whose making is not known
_HOLDER = "holder"  # an object for a step's copy of the mesh
_PLAIN = ("tool", "options", "stamps", "region", "frame", "enabled", "follows_edits", "pending")
# What format 2 kept for every step, by the name that it has in the state of the one tool that needs it.
_FORMAT_2_STATE = {"part": "part", "cut": "cut", "had_haze": "is_round", "placed": "placed", "scale": "scale"}


@dataclass(eq=False)
class Step:
    """One use of a tool."""

    tool: str
    options: dict[str, Any] = field(default_factory=dict)
    sources: list[Any] = field(default_factory=list)  # paths as text, objects, or None for what cannot be read again
    stamps: list[str] = field(default_factory=list)  # of each source file's content when it was read
    region: str = ""  # the outline of the faces that were selected, as WKT in the mesh's own space
    frame: int = 1  # that was current
    enabled: bool = True
    follows_edits: bool = False  # the mesh had been edited by hand since the step before
    pending: dict[str, Any] = field(default_factory=dict)  # changes from the sidebar, which are not yet carried out
    before: Any = None  # a copy of the mesh as this step found it
    state: dict[str, Any] = field(default_factory=dict)  # the tool's own: what JSON holds, and datablocks

    # These last for one change, and are not stored.
    given: Any = None  # what this run has besides its options and sources, such as heights that are already read
    is_new: bool = False  # the tool is being used, and not redone
    is_forced: bool = False  # it runs even if nothing about it has changed
    did_nothing: bool = False  # so a new one is not kept
    excuse: str = ""  # if it may fail without stopping the change: how the note on that begins

    def copy(self, **changes: Any) -> "Step":
        """Return a step that can be changed without changing this one."""
        return replace(replace(self, options=dict(self.options), state=dict(self.state)), **changes)


@dataclass
class History:
    """A terrain's steps, and the marks by which the artist's own changes are noticed."""

    steps: list[Step] = field(default_factory=lambda: [Step(AS_FOUND)])
    origin: list[float] | None = None  # the map coordinates from which the mesh is measured
    checksum: str | None = None  # of the mesh as the last step left it
    curves: dict[str, str] = field(default_factory=dict)  # a checksum of each shape key's F-curve that is ours
    followed: dict[str, Any] = field(default_factory=dict)  # the ground that "scenery" and "flyover" were made for
    opened: int = -1  # the step whose options the sidebar shows
    edge: str | None = None  # that the terrain has where no step chooses one


def find_step(steps: list[Step], tool: str) -> Step | None:
    """Return the last step of this tool, if there is one."""
    return next((each for each in reversed(steps) if each.tool == tool), None)


def read_history(obj: bpy.types.Object) -> History:
    """Return the object's history. One that has none, as in format 1, begins with its mesh as it is."""
    if HISTORY not in obj:
        return History()
    stored, blocks, steps = json.loads(obj[HISTORY]), obj.get(BLOCKS, {}), []
    if stored.pop("format") > FORMAT:
        raise InputError(f"{obj.name} was made by a newer Terralapse. Update the add-on to change it.")
    for at, plain in enumerate(stored["steps"]):
        own = {key.partition(" ")[2]: each for key, each in blocks.items() if key.startswith(f"{at} ") and each}
        sources = [each or own.pop(f"source {n}", None) for n, each in enumerate(plain["sources"])]
        state = plain.get("state") or {new: plain[old] for old, new in _FORMAT_2_STATE.items() if plain.get(old)}
        before = own.pop("before", None)
        steps.append(Step(**{name: plain[name] for name in _PLAIN}, sources=sources, before=before, state=state | own))
    return History(**stored | {"steps": steps})


def store_history(scene: bpy.types.Scene, obj: bpy.types.Object, history: History) -> None:
    """Store the history on the object."""
    steps, blocks = [], dict[str, Any]()
    for at, step in enumerate(history.steps):
        named = {f"source {n}": each for n, each in enumerate(step.sources)} | {"before": step.before} | step.state
        blocks |= {f"{at} {name}": each for name, each in named.items() if isinstance(each, bpy.types.ID)}
        sources = [each if isinstance(each, str) else None for each in step.sources]
        state = {name: each for name, each in step.state.items() if f"{at} {name}" not in blocks}
        steps.append({name: getattr(step, name) for name in _PLAIN} | {"sources": sources, "state": state})
    obj[HISTORY] = json.dumps({"format": FORMAT, **vars(history), "steps": steps})
    holders = {each.data: each for key, each in obj.get(BLOCKS, {}).items() if key.startswith(_HOLDER) and each}
    for at, mesh in enumerate(filter(None, (each.before for each in history.steps))):
        blocks[f"{_HOLDER} {at}"] = _hide(holders.get(mesh) or bpy.data.objects.new(mesh.name, mesh))
    obj.pop(BLOCKS, None)
    obj[BLOCKS] = blocks
    scene[FORMAT_KEY] = FORMAT


def _hide(holder: bpy.types.Object) -> bpy.types.Object:
    """Append makes a visible object for a mesh that has none, and puts the holder itself into the scene."""
    holder.hide_render = holder.hide_viewport = True
    take_out_of_scene(holder)
    return holder
