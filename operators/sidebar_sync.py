"""The tools' panels follow the steps, or the next press of a tool's button would undo a change made there."""

import bpy

from ..api.steps.sources import get_file_name
from ..scene.data.paths import resolve_path
from ..scene.terrain.history import read_history

_GROUPS = {"fill": "fill_holes", "detail": "add_detail"}  # the others are named as their tools are


def show_steps_in_panels(scene: bpy.types.Scene, terrain: bpy.types.Object) -> None:
    """Copy each step's options to its tool's panel, and its files' places to the list of epochs."""
    settings, steps = scene.terralapse, read_history(terrain).steps
    for step in [each for each in steps if each.tool not in ("import", "look") and not each.region]:
        group = getattr(settings, _GROUPS.get(step.tool, step.tool), settings)  # Morph's are the sidebar's own
        for name in (step.options.keys() - {"fill", "on_top"}) & set(group.bl_rna.properties.keys()):
            setattr(group, name, step.options[name])
    files = {get_file_name(each): each for step in steps for each in step.sources if isinstance(each, str)}
    for epoch in settings.epochs:
        for name in ("path", "picture"):
            if (path := getattr(epoch, name)) and not resolve_path(path).exists():
                setattr(epoch, name, files.get(get_file_name(path), path))
