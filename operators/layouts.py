"""Options as they are drawn, alike in the file browser, the last operation's panel and the sidebar."""

from typing import Any

import bpy

_FOLDED = {
    "Correct the File": ("crs", "height_unit", "nodata", "columns", "decimal"),
    "Points": ("classes", "gaps", "gap_width"),
    "Heightmaps": ("width", "lowest", "highest", "colours"),
}


def draw_properties(layout: bpy.types.UILayout, holder: Any, *names: str) -> None:
    """Draw properties in a column, with their labels on the left."""
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    for name in names:
        column.prop(holder, name)


def draw_fold(layout: bpy.types.UILayout, idname: str, title: str, holder: Any, *names: str) -> None:
    """Draw properties in a panel that starts closed. Blender remembers its state by `idname`."""
    header, body = layout.panel(f"terralapse_{idname}", default_closed=True)
    header.label(text=title)
    if body is not None:
        draw_properties(body, holder, *names)


def draw_file_options(layout: bpy.types.UILayout, holder: Any) -> None:
    """Draw the options for reading elevation files, with the rare ones folded away."""
    draw_properties(layout, holder, "vertex_budget", "cell", "method", "bbox", "despike", "smooth_terraces")
    for title, names in _FOLDED.items():
        draw_fold(layout, names[0], title, holder, *names)
