"""The Steps panel: how the terrain was made, and what is out of date."""

import time
from typing import Any

import bpy

from ..api.common.sources import get_file_name, list_files, list_missing_files
from ..api.common.staleness import FLYOVER, SCENERY, list_outdated
from ..api.common.step_lists import name_steps
from ..api.common.tool import Stage
from ..api.tools.catalogue import TOOLS
from ..core.base.errors import InputError
from ..operators.base import get_context_terrain
from ..operators.layouts import TIMING, draw_properties, draw_tool
from ..scene.terrain.history import AS_FOUND, HISTORY, History, Step, read_history
from .base import SidebarPanel, draw_text

MAX_WATCHED = 500_000  # vertices. Reading a larger mesh for edits would make the sidebar stutter
FRESH = 2.0  # seconds for which a look at the mesh and at the disk holds
_OUTDATED = {SCENERY: "the look", FLYOVER: "the flyover"}
_seen: dict[str, Any] = {"key": None}


def _look_at_mesh_and_disk(terrain: bpy.types.Object, history: History) -> tuple[str | None, list[str]]:
    """Return the mesh's checksum, unless that is costly, and the missing files."""
    key = terrain.session_uid, history.checksum, [list_files(each) for each in history.steps]
    if _seen["key"] != key or time.monotonic() - _seen["time"] > FRESH:
        from ..scene.terrain.hand_edits import compute_mesh_checksum

        is_cheap = len(terrain.data.vertices) <= MAX_WATCHED and terrain.mode == "OBJECT"
        missing = [each for step in history.steps for each in list_missing_files(step)]
        _seen.update(
            key=key, time=time.monotonic(), found=(compute_mesh_checksum(terrain) if is_cheap else None, missing)
        )
    return _seen["found"]


class TERRALAPSE_PT_steps(SidebarPanel, bpy.types.Panel):
    bl_label = "Steps"
    bl_order = 1

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return (terrain := get_context_terrain(context)) is not None and HISTORY in terrain

    def draw(self, context: bpy.types.Context) -> None:
        layout, terrain = self.layout, get_context_terrain(context)
        try:
            history = read_history(terrain)
        except InputError as error:
            draw_text(layout, context, str(error), "ERROR")
            return
        checksum, missing = _look_at_mesh_and_disk(terrain, history)
        column = layout.column(align=True)
        for index, (step, name) in enumerate(zip(history.steps, name_steps(history.steps), strict=True)):
            if step.follows_edits and step.enabled:
                column.box().label(text="Your edits", icon="SCULPTMODE_HLT")
            box = column.box()
            _draw_header(box, step, name, index, index == history.opened)
            if index == history.opened:
                _draw_options(box, context, terrain, step)
        if history.checksum is not None and (checksum or history.checksum or None) != history.checksum:
            column.box().label(text="Your edits", icon="SCULPTMODE_HLT")
        if any(step.pending for step in history.steps):
            row = layout.row(align=True)
            row.scale_y = 1.3
            row.operator("terralapse.redo", text="Apply Changes", icon="CHECKMARK")
            row.operator("terralapse.open_step", text="", icon="LOOP_BACK").revert = True
        if missing:
            draw_text(layout, context, f"Missing: {', '.join(map(get_file_name, missing))}", "ERROR")
            layout.operator("terralapse.relink", icon="FILEBROWSER")
        if outdated := list_outdated(context.scene, terrain, history, checksum):
            draw_text(layout, context, f"Out of date: {' and '.join(_OUTDATED[each] for each in outdated)}", "ERROR")
            layout.operator("terralapse.update", icon="FILE_REFRESH")


def _draw_header(layout: bpy.types.UILayout, step: Step, name: str, index: int, is_open: bool) -> None:
    row = layout.row(align=True)
    title = row.row()
    title.alignment, title.active = "LEFT", step.enabled
    label = TOOLS[step.tool].label + (", selected" if step.region else "") + (" *" if step.pending else "")
    arrow = "DOWNARROW_HLT" if is_open else "RIGHTARROW"
    title.operator("terralapse.open_step", text=label, icon=arrow, emboss=False).index = index
    buttons = row.row(align=True)
    buttons.alignment = "RIGHT"
    if step.enabled and step.tool != AS_FOUND and not TOOLS[step.tool].is_live:
        buttons.operator("terralapse.redo", text="", icon="FILE_REFRESH", emboss=False).start = name
    if index:
        icon = "CHECKBOX_HLT" if step.enabled else "CHECKBOX_DEHLT"
        switch = buttons.operator("terralapse.redo", text="", icon=icon, emboss=False)
        setattr(switch, "disable" if step.enabled else "enable", name)
        buttons.operator("terralapse.redo", text="", icon="X", emboss=False).remove = name


def _draw_options(
    layout: bpy.types.UILayout, context: bpy.types.Context, terrain: bpy.types.Object, step: Step
) -> None:
    if (tool := TOOLS[step.tool]).is_live:
        draw_text(layout, context, f"Change it in the {tool.label} panel.")
        return
    holder, files = (
        getattr(context.scene.terralapse_step, step.tool),
        [each for each in step.sources if isinstance(each, str)],
    )
    column = layout.column(align=True)
    for source in step.sources:
        is_file = isinstance(source, str)
        name = get_file_name(source) if is_file else source.name if source else "Not known"
        column.label(text=name, icon="FILE" if is_file else "MESH_GRID", translate=False)
    if tool.command or tool.stage > Stage.SOURCE:
        draw_tool(layout, holder, tool, files)
    elif "terralapse_morph" in terrain.data:
        draw_properties(layout, holder, *TIMING)
    else:
        draw_text(layout, context, "The mesh as it was when its first step was added.")
