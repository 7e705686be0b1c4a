"""This module keeps, on a terrain, the steps by which it was made. Playing and rendering need none of it.

docs/stored-data.md gives the format, which later releases must read.
"""

import json
from dataclasses import dataclass, field, fields
from typing import Any

import bpy

from ...core.base.errors import InputError
from ..data.objects import FORMAT, FORMAT_KEY

HISTORY, BLOCKS = "terralapse_steps", "terralapse_step_data"
AS_FOUND = "mesh"  # the first step of a terrain whose making is not known
_POINTERS = ("before", "camera")


@dataclass(frozen=True)
class Step:
    """A step is one use of a tool."""

    tool: str
    options: dict[str, Any] = field(default_factory=dict)
    sources: list[Any] = field(default_factory=list)  # paths as text, objects, or None for what cannot be read again
    stamps: list[str] = field(default_factory=list)  # of each source file's content when it was read
    part: str = ""  # which of several terrains in the sources
    region: str = ""  # the outline of the faces that were selected, as WKT in the mesh's own space
    cut: str = ""  # a crop's boundary as it was read from its object, likewise
    had_haze: bool = False  # a crop put a plinth in its place
    frame: int = 1  # that was current
    scale: float = 1.0  # the terrain's Z scale, against which a fit's targets were placed
    placed: str = ""  # a checksum of where those were
    enabled: bool = True
    follows_edits: bool = False  # the mesh had been edited by hand since the step before
    pending: dict[str, Any] = field(default_factory=dict)  # changes from the sidebar, which are not yet carried out
    before: Any = None  # a copy of the mesh as this step found it
    camera: Any = None  # that a flyover made

    @property
    def is_along_camera(self) -> bool:
        """Whether it is detail that was made for the cameras."""
        return bool(self.options.get("along_camera"))


@dataclass
class History:
    """These are a terrain's steps, and the marks by which the artist's own changes are noticed."""

    steps: list[Step] = field(default_factory=lambda: [Step(AS_FOUND)])
    origin: list[float] | None = None  # the map coordinates from which the mesh is measured
    checksum: str | None = None  # of the mesh as the last step left it
    curves: dict[str, str] = field(default_factory=dict)  # a checksum of each shape key's F-curve that is ours
    followed: dict[str, Any] = field(default_factory=dict)  # the ground that "scenery" and "flyover" were made for
    opened: int = -1  # the step whose options the sidebar shows

    def find(self, tool: str) -> int | None:
        """Return the index of the last step of this tool, if there is one."""
        return next((at for at in reversed(range(len(self.steps))) if self.steps[at].tool == tool), None)


def read_history(obj: bpy.types.Object) -> History:
    """Return the object's history. One that has none, as in format 1, begins with its mesh as it is."""
    if HISTORY not in obj:
        return History()
    stored, blocks = json.loads(obj[HISTORY]), obj.get(BLOCKS, {})
    if stored.pop("format") > FORMAT:
        raise InputError(f"{obj.name} was made by a newer Terralapse. Update the add-on to change it.")
    for at, step in enumerate(stored["steps"]):
        step["sources"] = [each or blocks.get(f"{at} source {n}") for n, each in enumerate(step["sources"])]
        step |= {name: blocks.get(f"{at} {name}") for name in _POINTERS}
    return History(**stored | {"steps": [Step(**step) for step in stored["steps"]]})


def store_history(scene: bpy.types.Scene, obj: bpy.types.Object, history: History) -> None:
    """Store the history, and remove the copies of the mesh that no step needs any more."""
    earlier = {each for each in obj.get(BLOCKS, {}).values() if isinstance(each, bpy.types.Mesh)}
    steps, blocks = [], dict[str, Any]()
    for at, step in enumerate(history.steps):
        plain = {each.name: getattr(step, each.name) for each in fields(Step) if each.name not in _POINTERS}
        steps.append(plain | {"sources": [each if isinstance(each, str) else None for each in step.sources]})
        blocks |= {f"{at} source {n}": each for n, each in enumerate(step.sources)}
        blocks |= {f"{at} {name}": getattr(step, name) for name in _POINTERS}
    obj[HISTORY] = json.dumps({"format": FORMAT, **vars(history), "steps": steps})
    obj.pop(BLOCKS, None)
    obj[BLOCKS] = {key: each for key, each in blocks.items() if isinstance(each, bpy.types.ID)}
    scene[FORMAT_KEY] = FORMAT
    for mesh in [each for each in earlier if not each.users]:
        bpy.data.meshes.remove(mesh)
