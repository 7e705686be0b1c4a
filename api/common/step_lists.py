"""Lists of steps: their order, names and options. The sidebar asks, so this loads no large library."""

from collections.abc import Callable
from typing import Any

import bpy

from ...core.base.errors import InputError
from ...core.base.options import suggest
from ...scene.terrain.history import AS_FOUND, Step, find_step, read_history
from .growth_options import is_growing
from .tool import TOOLS


def get_options(step: Step) -> Any:
    """Return a step's options as its tool takes them. One that a later release has added takes its default."""
    return TOOLS[step.tool].options(**step.options)


def list_ground_steps(steps: list[Step]) -> list[Step]:
    """Return the steps that are on and shape the ground."""
    return [step for step in steps if step.enabled and TOOLS[step.tool].shapes_ground]


def find_enabled(steps: list[Step], tool: str) -> Step | None:
    """Return the last step of this tool that is on, if there is one."""
    return find_step([each for each in steps if each.enabled], tool)


def put_step(steps: list[Step], step: Step, earlier: Step | None = None) -> None:
    """Put a step in the place of an `earlier` one, or else after all those of its stage."""
    if earlier:
        steps[steps.index(earlier)] = step
    else:
        steps.insert(sum(TOOLS[each.tool].stage <= TOOLS[step.tool].stage for each in steps), step)


def name_steps(steps: list[Step]) -> list[str]:
    """Return each step's name: its tool's, with a number from the second use of that tool on."""
    counts = [sum(each.tool == step.tool for each in steps[: at + 1]) for at, step in enumerate(steps)]
    return [step.tool + (str(count) if count > 1 else "") for step, count in zip(steps, counts, strict=True)]


def find_named(steps: list[Step], name: str, owner: str) -> Step:
    """Return the step of this name."""
    names = name_steps(steps)
    if name.strip() not in names:
        raise InputError(f'{owner} has no step "{name.strip()}". {suggest(name, names)}')
    return steps[names.index(name.strip())]


def follows_cameras(step: Step) -> bool:
    """Return whether a step is on, and shapes the ground for the cameras."""
    return step.enabled and bool(step.options.get(TOOLS[step.tool].follows_cameras))


def move_step(step: Step, move: Callable[[float], float], baked: bool = False) -> None:
    """Put a step's frames where `move` does. With `baked`, also those that follow animated targets."""
    options = step.options
    if options.get("bake") and not baked:
        return

    def move_range(first: int, last: int) -> list[int]:
        return [start := max(round(move(first)), 0), max(round(move(last)), start + 1)]

    if "hold" in options:
        options["hold"] = round(move(options["hold"]) - move(0))
    for start in [key for key in options if key.endswith("start_frame")]:
        if options.get(end := start.replace("start", "end")) and ("grow" not in options or is_growing(options)):
            options[start], options[end] = move_range(options[start], options[end])
    if "frames" in step.state:
        step.state["frames"] = move_range(*step.state["frames"])
    step.frame = max(round(move(step.frame)), 0)


def read_live_steps(obj: bpy.types.Object, steps: list[Step]) -> list[Step]:
    """Return the steps, brought up to date with what the artist has set on the objects themselves."""
    for step in [each for each in steps if each.enabled and TOOLS[each.tool].is_live]:
        TOOLS[step.tool].work.read_scene(obj, step)
    return steps


def describe_steps(obj: bpy.types.Object) -> list[dict[str, Any]]:
    """Return each step's name, tool, sources, options and whether it is on."""
    steps = read_live_steps(obj, read_history(obj).steps)
    return [
        {
            "name": name,
            "tool": step.tool,
            "enabled": step.enabled,
            "sources": list(step.sources),
            "options": step.options if step.tool == AS_FOUND or TOOLS[step.tool].is_live else vars(get_options(step)),
        }
        for name, step in zip(name_steps(steps), steps, strict=True)
    ]
