"""The operators that use a tool, and those that take one off. They are made from the tools' records."""

from typing import Any

import bpy

from ..api.common.tool import Button, Stage, Tool
from ..api.tools.catalogue import TOOLS
from ..core.base.errors import InputError
from ..core.base.options import ONLINE, read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from ..scene.terrain.history import find_step, read_history
from .base import MeshEditOperator, SidebarOperator, TerrainOperator, get_chosen_files, get_context_terrain
from .layouts import draw_tool
from .properties import add_properties, make_browser_properties, make_properties, skip_saving


class ToolOperator(SidebarOperator):
    """A mix-in for operators that use `tool`. A click takes the sidebar's options, and asks for the files."""

    tool: Tool
    layout: Any

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        is_fetched = getattr(properties, "filepath", "") == ONLINE
        return "Fetch it from open archives on the internet, with no key or account" if is_fetched else ""

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        self.take_sidebar(context)
        if not _has_browser(self.tool):
            return _ask_about_edits(self, context, event) or self.execute(context)
        if getattr(self, "curve", "") or self.properties.is_property_set("filepath"):  # or a file was dropped
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def draw(self, context: bpy.types.Context) -> None:
        if _has_browser(self.tool) and _has_edited_step(context, self.tool):
            self.layout.label(text="This replaces what you have edited", icon="ERROR")
        draw_tool(self.layout, self.properties, self.tool)

    def get_terrain(self, context: bpy.types.Context) -> bpy.types.Object | None:
        if self.tool.stage == Stage.SOURCE:
            return None
        return (
            context.active_object
            if self.tool.takes_selection
            else get_context_terrain(context, getattr(self, "collection", ""))
        )

    def get_options(self) -> Any:
        return read_options(self.tool.options, self)

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.common.sources import make_step
        from ..api.steps.editing import read_selection, use_tools

        terrain = self.get_terrain(context)
        region = read_selection(terrain) if getattr(self, "selection", False) else ""
        step = make_step(self.tool.name, self.get_options(), self._list_sources(context), region=region)
        return use_tools(context, terrain, [step], progress)

    def _list_sources(self, context: bpy.types.Context) -> list[Any]:
        files = self.tool.files
        if files is None or files.is_optional or (files.can_be_fetched and self.properties.filepath == ONLINE):
            return []
        curve = self.properties.curve if files.can_be_curve else ""
        sources = list(filter(None, [context.scene.objects.get(curve)])) if curve else get_chosen_files(self)
        if not sources:
            raise InputError(f'The scene has no curve "{curve}".' if curve else "No file was chosen. Choose one.")
        if files.is_single and sources[1:]:
            raise InputError(f"{self.tool.label} takes one file.")
        return sources


class RemovingOperator(TerrainOperator):
    """A mix-in for operators that take `tool` off the terrain."""

    tool: Tool

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        terrain, mark = get_context_terrain(context), cls.tool.mark
        is_lacking = terrain is None or bool(mark and f"terralapse_{mark}" not in terrain.data)
        return super().poll(context) and cls.allow_unless(is_lacking, f"It has no {mark}")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return _ask_about_edits(self, context, event) or self.execute(context)

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.editing import remove_tool

        return remove_tool(context, get_context_terrain(context), self.tool.name, progress)


def _has_browser(tool: Tool) -> bool:
    return tool.files is not None and not tool.files.is_optional


def _has_edited_step(context: bpy.types.Context, tool: Tool) -> bool:
    """Return whether the tool is about to take its earlier work off a mesh that has been edited by hand since."""
    from ..scene.terrain.hand_edits import is_edited

    history = read_history(terrain) if tool.is_reversible and (terrain := get_context_terrain(context)) else None
    return history is not None and find_step(history.steps, tool.name) is not None and is_edited(terrain, history)


def _ask_about_edits(operator: Any, context: bpy.types.Context, event: bpy.types.Event) -> set[str] | None:
    if not _has_edited_step(context, operator.tool):
        return None
    message = "You have edited the terrain by hand since. Edits to what that step added will be lost."
    return context.window_manager.invoke_confirm(operator, event, message=message, icon="WARNING")


def make_tool_properties(tool: Tool) -> dict[str, Any]:
    """Return the properties of a tool's operator. Only one without a panel remembers its last options."""
    properties = skip_saving(make_properties(tool.options)) if tool.sidebar else make_properties(tool.options)
    if tool.files and _has_browser(tool):
        properties |= make_browser_properties(*tool.files.extensions)
    if tool.files and tool.files.can_be_curve:
        about = "A curve to draw, in place of files"
        properties["curve"] = bpy.props.StringProperty(name="Curve", description=about, options={"SKIP_SAVE"})
    return properties


def _make_operator(tool: Tool, button: Button, bases: tuple[type, ...], properties: dict[str, Any]) -> type:
    terms = {
        "bl_idname": f"terralapse.{button.name}",
        "bl_label": button.label,
        "__doc__": button.tooltip,
        "tool": tool,
    }
    terms |= {"sidebar_options": tool.options if tool.sidebar else None, "sidebar_group": tool.sidebar}
    return add_properties(**properties)(type(f"TERRALAPSE_OT_{button.name}", (*bases, bpy.types.Operator), terms))


def _choose_bases(tool: Tool) -> tuple[type, ...]:
    if tool.stage == Stage.SOURCE:
        return (ToolOperator,)
    return ToolOperator, MeshEditOperator if tool.takes_selection else TerrainOperator


GENERATED = [
    *(_make_operator(t, t.button, _choose_bases(t), make_tool_properties(t)) for t in TOOLS.values() if t.button),
    *(_make_operator(t, t.remover, (RemovingOperator,), {}) for t in TOOLS.values() if t.remover),
]
