"""Options as they are drawn, alike in the file browser, the last operation's panel and the sidebar."""

from typing import Any

import bpy

_FOLDED = {
    "Correct the File": ("crs", "height_unit", "nodata", "columns", "decimal"),
    "Points": ("classes", "gaps", "gap_width"),
    "Heightmaps": ("width", "lowest", "highest", "colours"),
}


def draw_properties(layout: bpy.types.UILayout, holder: Any, *names: str) -> None:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    for name in names:
        column.prop(holder, name)


def draw_file_options(layout: bpy.types.UILayout, holder: Any) -> None:
    draw_properties(layout, holder, "vertex_budget", "cell", "method", "bbox", "despike", "smooth_terraces")
    for title, names in _FOLDED.items():
        header, body = layout.panel(f"terralapse_{names[0]}", default_closed=True)
        header.label(text=title)
        if body is not None:
            draw_properties(body, holder, *names)
