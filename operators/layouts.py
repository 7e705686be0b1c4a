"""Options as they are drawn, alike in the file browser, the last operation's panel, the sidebar and the steps."""

from collections.abc import Iterable
from typing import Any

import bpy

from ..api.common.tool import Stage, Tool
from ..core.base.options import list_options
from ..core.io.extensions import (
    AMBIGUOUS_EXTENSIONS,
    ARCHIVE_EXTENSIONS,
    HEIGHTMAP_EXTENSIONS,
    MESH_EXTENSIONS,
    POINT_EXTENSIONS,
)
from .properties import AS_TEXT

_TEXT = (".xyz", ".pts", ".asc", ".shp", ".geojson", *AMBIGUOUS_EXTENSIONS[3:], *MESH_EXTENSIONS)
_POINTS = (*POINT_EXTENSIONS, *_TEXT)
_PICTURES = tuple(each for each in HEIGHTMAP_EXTENSIONS if not each.startswith(".tif"))
# Each fold's options, and the files that each applies to. An archive may hold any.
_FOLDED: dict[str, dict[str, tuple[str, ...]]] = {
    "Correct the File": {"crs": ("",), "height_unit": ("",), "nodata": ("",), "columns": _TEXT, "decimal": _TEXT},
    "Points": {"classes": (".las", ".laz"), "gaps": _POINTS, "gap_width": _POINTS},
    "Heightmaps": dict.fromkeys(("width", "lowest", "highest", "colours"), _PICTURES),
}
TIMING = ("start_frame", "end_frame", "hold", "easing", "even_spacing")
MORPH_RARITIES = ("extent", "cross_fade", "ignore_position")


def draw_properties(layout: bpy.types.UILayout, holder: Any, *names: str) -> None:
    """Draw properties in a column, with their labels on the left. A number that we choose shows as Automatic."""
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    for name in names:
        if hasattr(holder, name + AS_TEXT):
            column.prop(holder, name + AS_TEXT, placeholder="Automatic")
        else:
            column.prop(holder, name)


def open_fold(layout: bpy.types.UILayout, idname: str, title: str) -> bpy.types.UILayout | None:
    """Return the body of a panel that starts closed, or None while it is. Blender remembers that by `idname`."""
    header, body = layout.panel(f"terralapse_{idname}", default_closed=True)
    header.label(text=title)
    return body


def draw_fold(layout: bpy.types.UILayout, idname: str, title: str, holder: Any, *names: str) -> None:
    """Draw properties in such a panel, unless there are none."""
    if names and (body := open_fold(layout, idname, title)) is not None:
        draw_properties(body, holder, *names)


def draw_file_options(layout: bpy.types.UILayout, holder: Any, files: Iterable[str] = ()) -> None:
    """Draw the options for reading elevation files that apply to these, or all. The rare ones are folded away."""
    files = [each.lower() for each in files if each]
    is_any = not files or any(each.endswith(ARCHIVE_EXTENSIONS) for each in files)
    draw_properties(layout, holder, "vertex_budget", "cell", "method", "bbox", "despike", "smooth_terraces")
    for title, kinds in _FOLDED.items():
        shown = [
            name
            for name, endings in kinds.items()
            if is_any or any(each.endswith(endings) for each in files) or (name == "width" and holder.width)
        ]
        draw_fold(layout, next(iter(kinds)), title, holder, *shown)


draw_import = draw_file_options


def draw_morph(layout: bpy.types.UILayout, holder: Any, files: Iterable[str] = ()) -> None:
    """Draw Morph's options, with all but the main ones folded away."""
    draw_properties(layout, holder, "align", *TIMING)
    draw_fold(layout, "morph", "More Options", holder, *MORPH_RARITIES, "stable", "in_place", "pins")
    if (body := open_fold(layout, "reading", "Reading the Files")) is not None:
        draw_file_options(body, holder, files)


def draw_growth_and_more(layout: bpy.types.UILayout, holder: Any, title: str, *rare: str) -> None:
    """Draw a tool's options of growth, and its `rare` ones in a fold."""
    timed = any(getattr(holder, name, False) for name in ("grow", "in_turn", "bake"))
    if not getattr(holder, "throughout", False) or timed:
        draw_properties(layout, holder, "grow", *(("start_frame", "end_frame", "easing") if timed else ()))
    draw_fold(layout, title, "More Options", holder, *rare)


def draw_fill(layout: bpy.types.UILayout, holder: Any) -> None:
    draw_properties(layout, holder, "roughness", "seed", "largest", "outline")
    rare = "smooth", "noise", "hurst", "amplitude", "stretch", "direction", "survey", "comparison"
    draw_growth_and_more(layout, holder, "fill", *rare)


def draw_detail(layout: bpy.types.UILayout, holder: Any) -> None:
    draw_properties(layout, holder, "along_camera", "vertex_budget" if holder.along_camera else "factor", "roughness")
    draw_properties(layout, holder, *(("erosion",) if holder.construction == "erosion" else ()), "seed")
    rare = "construction", "hurst", "on_top", *(() if holder.along_camera else ("vertex_budget",))
    draw_growth_and_more(layout, holder, "detail", *rare)


def draw_fit(layout: bpy.types.UILayout, holder: Any) -> None:
    draw_properties(layout, holder, "slope", "tolerance", "throughout")
    rare = "in_turn", "bake", *(("bake_step",) if holder.bake else ()), "weighting", "vertex_limit"
    draw_growth_and_more(layout, holder, "fit", *rare)


def draw_osm(layout: bpy.types.UILayout, holder: Any) -> None:
    draw_growth_and_more(layout, holder, "osm", "bbox", "buildings", "tree_limit", "bank_slope", "direct", "connectors")


def draw_crop(layout: bpy.types.UILayout, holder: Any) -> None:
    _draw_object_field(layout, holder, "boundary")
    if not holder.boundary:
        draw_fold(layout, "crop", "Circle by Numbers", holder, "centre", "radius")


def draw_flyover(layout: bpy.types.UILayout, holder: Any) -> None:
    draw_properties(layout, holder, "style", *(("curve",) if holder.style in ("auto", "curve") else ()))
    if (body := open_fold(layout, "flyover", "More Options")) is not None:
        _draw_object_field(body, holder, "subject")
        draw_properties(body, holder, "clearance", "distance", "lens", "aim", "sweep", "bank")


def draw_route(layout: bpy.types.UILayout, holder: Any) -> None:
    draw_properties(layout, holder, "route_pace", "route_colour", "route_width", "route_counter")
    draw_fold(layout, "route", "Timing", holder, "route_start_frame", "route_end_frame")


def draw_place(layout: bpy.types.UILayout, holder: Any) -> None:
    layout.prop(holder, "location", text="", placeholder="46.2, -122.19 or a map's link")
    draw_properties(layout, holder, "width", "photograph")


def _draw_object_field(layout: bpy.types.UILayout, holder: Any, name: str) -> None:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    column.prop_search(holder, name, bpy.context.scene, "objects", results_are_suggestions=True)


def draw_tool(layout: bpy.types.UILayout, holder: Any, tool: Tool, files: Iterable[str] = ()) -> None:
    """Draw a tool's options: by the function that is named after it, or else one under the other."""
    if draw := globals().get(f"draw_{tool.name}"):
        draw(layout, holder, *([files] if tool.stage == Stage.SOURCE and tool.files else []))
    else:
        draw_properties(layout, holder, *(each.name for each, _ in list_options(tool.options)))
