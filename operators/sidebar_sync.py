"""The tools' panels follow the steps, or the next press of a tool's button would undo a change made there."""

import bpy

from ..api.common.sources import get_file_name
from ..api.tools.catalogue import TOOLS
from ..scene.data.paths import resolve_path
from ..scene.terrain.history import read_history

_ONCE = {"fill", "on_top", "route_start_frame", "route_end_frame"}  # these say nothing of the next use


def show_steps_in_panels(scene: bpy.types.Scene, terrain: bpy.types.Object) -> None:
    """Copy each step's options to its tool's panel, and its files' places to the list of epochs."""
    settings, steps = scene.terralapse, read_history(terrain).steps
    for step in [each for each in steps if not (each.region or TOOLS[each.tool].is_live)]:
        if not (TOOLS[step.tool].sidebar or "hold" in step.options):
            continue
        group = getattr(settings, TOOLS[step.tool].sidebar, settings)  # a morph's are the sidebar's own
        for name in (step.options.keys() - _ONCE) & set(group.bl_rna.properties.keys()):
            setattr(group, name, step.options[name])
    files = {get_file_name(each): each for step in steps for each in step.sources if isinstance(each, str)}
    for epoch in settings.epochs:
        for name in ("path", "picture"):
            if (path := getattr(epoch, name)) and not resolve_path(path).exists():
                setattr(epoch, name, files.get(get_file_name(path), path))
