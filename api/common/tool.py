"""The record that describes a tool. The command, job files, the sidebar and the steps all go by it.

A record is cheap to import. The work behind it, with its libraries, loads when it is first needed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, IntEnum, auto
from functools import cached_property
from importlib import import_module
from typing import Any

from ...core.base.options import list_options

TOOLS: dict[str, "Tool"] = {}  # each record enters itself; tools/catalogue.py has them all


class Stage(IntEnum):
    """A step goes after all those of its own stage or an earlier one. Up to TOWN, they shape the ground."""

    SOURCE = auto()
    SHAPE = auto()
    TOWN = auto()
    MAPS = auto()
    LOOK = auto()
    ANNOTATION = auto()
    FLIGHT = auto()


class Stale(Flag):
    """What a change has altered or asks for, and what is derived and has to be made again."""

    NOTHING = 0
    GROUND = auto()  # its shape
    MESH = auto()  # it begins from another, which lacks what was stored on the last
    PLACE = auto()  # it may show another part of the world
    TIMING = auto()  # of a morph
    LAYERS = auto()  # the maps and pictures that are stored on it
    BIOME = auto()  # is to be chosen again
    NAMED_EDGE = auto()  # is to be what the steps say, even if they said so before
    NAMED_CAPTION = auto()  # likewise
    SET_UP = auto()  # a camera and a sun are to be added, where they are missing
    VIEWPORTS = auto()  # are to show the terrain
    NEW_FLIGHT = auto()  # is asked for, so it is made active, and a failure is no mere note

    COVER = auto()
    EDGE = auto()
    MATERIAL = auto()
    LEGEND = auto()
    WATER = auto()
    ROUTE = auto()
    CAMERAS = auto()
    FOREST = auto()
    CAPTION = auto()
    OVERLAYS = auto()
    LABELS = auto()


@dataclass(frozen=True)
class NoOptions:
    """Of a tool that has only its files."""


@dataclass(frozen=True)
class Files:
    """The files that a tool reads."""

    key: str  # in `--set STEP.KEY=`; also the flag, for a tool that has a command of its own
    help: str
    extensions: tuple[str, ...] = ()  # that the browser shows; without any, those of elevation files
    is_single: bool = False
    is_optional: bool = False  # only the command takes them, and the step does not keep them
    can_be_fetched: bool = False  # "auto" in place of a file fetches the data
    can_be_curve: bool = False


@dataclass(frozen=True)
class Button:
    """An operator, `bpy.ops.terralapse.NAME`."""

    name: str
    label: str
    tooltip: str


@dataclass(frozen=True)
class Tool:
    """All that is known of a tool before it runs."""

    name: str  # of its step, and of its command or its flag
    label: str
    package: str  # whose module `work` has its `WORK`
    stage: Stage
    options: type = NoOptions
    files: Files | None = None
    command: str = ""  # what its own command does, if it has one. Beyond TOWN, its flags go with every command
    flags: type | None = None  # where they are not its options
    argument: str = ""  # an option that its command takes in place of files
    button: Button | None = None  # unless its operator is written by hand
    remover: Button | None = None
    sidebar: str = ""  # the group of the scene's settings that its panel shows
    takes_selection: bool = False  # in Edit Mode it works on the selected faces
    mark: str = ""  # if it can be taken off the mesh, and so needs no copy of it: its key there, after terralapse_
    is_implied: bool = False  # a redo may set its options before it has been used
    is_live: bool = False  # its step holds only what was named, and what the artist has since set on the objects
    follows_cameras: str = ""  # the option with which it shapes the ground for the cameras, and so waits for them
    makes_stale: Stale = Stale.NOTHING  # besides GROUND, for one that shapes it
    redone_after: Stale = Stale.NOTHING
    derives: Stale = Stale.NOTHING  # what its work's `refresh` has a part in
    choose: Callable[[Any, dict[str, Any]], None] | None = None  # given a step, sets the edge, caption or title

    def __post_init__(self) -> None:
        TOOLS[self.name] = self

    @cached_property
    def work(self) -> Any:
        """Its `ToolWork`."""
        return import_module(".work", self.package).WORK

    @property
    def shapes_ground(self) -> bool:
        return self.stage <= Stage.TOWN

    @property
    def is_reversible(self) -> bool:
        return bool(self.mark)

    @property
    def file_flag(self) -> str:
        """The flag and the job key of its files, if it has any."""
        return "" if self.files is None else self.files.key if self.command else self.name

    @cached_property
    def file_options(self) -> list[str]:
        """Those of its options that may name a file to read."""
        return [each.name for each, info in list_options(self.options) if info.reads_file]
