"""The tools that can be steps, their order and their names."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...core.base.errors import InputError
from ...core.base.options import list_options, suggest
from ...scene.terrain.history import AS_FOUND, Step
from ..add_detail_options import DetailOptions
from ..apply_look_options import LookOptions
from ..crop_options import CropOptions
from ..drape_image_options import DrapeOptions
from ..fill_holes_options import FillOptions
from ..fit_options import FitOptions
from ..flyover_options import LitFlyoverOptions
from ..import_terrain_options import ImportOptions
from ..labels_options import LabelOptions
from ..morph_options import DatedMorphOptions, MorphOptions, TimingOptions
from ..osm_options import OsmOptions
from ..place_options import LocatedPlaceOptions, NoOptions
from ..route_options import RouteOptions

# A step goes after all those of its own stage or an earlier one. Up to TOWN, they shape the ground.
SOURCE, SHAPE, TOWN, PICTURE, LOOK, ANNOTATION, FLIGHT = range(7)


@dataclass(frozen=True)
class Tool:
    """This is what a step needs to know of its tool."""

    label: str
    options: type
    stage: int
    sources: str = ""  # the name by which its files are set


TOOLS = {
    AS_FOUND: Tool("Mesh", TimingOptions, SOURCE),
    "import": Tool("Import", ImportOptions, SOURCE, "files"),
    "morph": Tool("Morph", DatedMorphOptions, SOURCE, "epochs"),
    "example": Tool("Example", MorphOptions, SOURCE),
    "place": Tool("Place", LocatedPlaceOptions, SOURCE),
    "crop": Tool("Crop", CropOptions, SHAPE),
    "fill": Tool("Fill Holes", FillOptions, SHAPE),
    "detail": Tool("Add Detail", DetailOptions, SHAPE),
    "fit": Tool("Fit", FitOptions, SHAPE),
    "osm": Tool("OpenStreetMap", OsmOptions, TOWN, "osm"),
    "drape": Tool("Photograph", DrapeOptions, PICTURE, "file"),
    "cover": Tool("Land Cover", NoOptions, PICTURE, "file"),
    "surroundings": Tool("Surroundings", NoOptions, PICTURE, "file"),
    "look": Tool("Look", LookOptions, LOOK),
    "route": Tool("Route", RouteOptions, ANNOTATION, "file"),
    "labels": Tool("Labels", LabelOptions, ANNOTATION, "file"),
    "flyover": Tool("Flyover", LitFlyoverOptions, FLIGHT),
}
TIMING = tuple(each.name for each, _ in list_options(TimingOptions))


def get_options(step: Step) -> Any:
    """Return a step's options as its tool takes them. One that a later release has added takes its default."""
    return TOOLS[step.tool].options(**step.options)


def list_ground_steps(steps: list[Step]) -> list[Step]:
    """Return the steps that are on and shape the ground."""
    return [step for step in steps if step.enabled and TOOLS[step.tool].stage <= TOWN]


def insert_step(steps: list[Step], step: Step) -> list[Step]:
    """Return the steps with one more, where it belongs."""
    return sorted([*steps, step], key=lambda each: TOOLS[each.tool].stage)


def replace_step(steps: list[Step], old: Step, new: Step | None) -> list[Step]:
    """Return the steps with `new` in the place of `old`, or with nothing there."""
    return [kept for each in steps if (kept := new if each is old else each)]


def name_steps(steps: list[Step]) -> list[str]:
    """Return each step's name: its tool's, with a number from the second use of that tool on."""
    counts = [sum(each.tool == step.tool for each in steps[: at + 1]) for at, step in enumerate(steps)]
    return [step.tool + (str(count) if count > 1 else "") for step, count in zip(steps, counts, strict=True)]


def find_step(steps: list[Step], name: str, owner: str) -> int:
    """Return the index of the step of this name."""
    names = name_steps(steps)
    if name.strip() not in names:
        raise InputError(f'{owner} has no step "{name.strip()}". {suggest(name, names)}')
    return names.index(name.strip())


def move_step(step: Step, move: Callable[[float], float], baked: bool = False) -> Step:
    """Return a step with its frames where `move` puts them. With `baked`, also those that follow animated targets."""
    if step.options.get("bake") and not baked:
        return step
    options = dict(step.options)
    if "hold" in options:
        options["hold"] = round(move(options["hold"]) - move(0))
    if "hold" in options or any(options.get(each) for each in ("grow", "in_turn", "bake")):
        options["start_frame"] = max(round(move(options["start_frame"])), 0)
        options["end_frame"] = max(round(move(options["end_frame"])), options["start_frame"] + 1)
    return replace(step, options=options, frame=max(round(move(step.frame)), 0))
