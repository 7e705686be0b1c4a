"""The Fit to Targets panel."""

import bpy

from ..operators.base import get_context_terrain
from ..operators.layouts import draw_fit
from .base import ShapingPanel


class TERRALAPSE_PT_fit(ShapingPanel, bpy.types.Panel):
    bl_label = "Fit to Targets"
    bl_order = 3

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings, terrain = self.layout, context.scene.terralapse.fit, get_context_terrain(context)
        row = layout.row(align=True)
        row.operator("terralapse.make_targets", text="Selected", icon="RESTRICT_SELECT_OFF")
        row.operator("terralapse.load_targets", text="Load File", icon="FILEBROWSER")
        if settings.collection in bpy.data.collections or settings.is_property_set("collection"):
            layout.prop_search(settings, "collection", bpy.data, "collections", text="")
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.operator("terralapse.fit", icon="MOD_SHRINKWRAP")
        row.operator("terralapse.remove_fit", text="", icon="X")
        if terrain is not None and terrain.vertex_groups:
            layout.prop_search(settings, "protect", terrain, "vertex_groups")
        self._draw_target(context.active_object)
        draw_fit(layout, settings)

    def _draw_target(self, active: bpy.types.Object | None) -> None:
        names = [name for name in ("slope", "offset", "width", "protect") if active and f"terralapse_{name}" in active]
        if active and names:
            box = self.layout.box().column(align=True)
            box.label(text=active.name, icon="OBJECT_DATA", translate=False)
            for name in names:
                box.prop(
                    active,
                    f'["terralapse_{name}"]',
                    text=name.title()
                    + (" (as the fit's)" if name == "slope" and not active["terralapse_slope"] else ""),
                )
