"""The Route and Labels panel."""

import bpy

from ..api.tools.catalogue import TOOLS
from ..operators.base import get_context_terrain
from ..operators.layouts import draw_route, draw_tool, open_fold
from ..scene.data.objects import get_selected_curve
from .base import GroundPanel, draw_switch


class TERRALAPSE_PT_annotations(GroundPanel, bpy.types.Panel):
    bl_label = "Route and Labels"
    bl_order = 6

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings, terrain = self.layout, context.scene.terralapse, get_context_terrain(context)
        roles = {each.get("terralapse_role") for each in context.scene.objects}
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.operator("terralapse.add_route", icon="TRACKING")
        if roles & {"route", "area"}:
            row.operator("terralapse.remove_route", text="", icon="X")
        if curve := get_selected_curve(context):
            layout.operator("terralapse.add_route", text="Route from Selected Curve", icon="CURVE_DATA").curve = curve
        row = layout.row(align=True)
        row.scale_y = 1.3
        row.operator("terralapse.add_labels", icon="FONT_DATA")
        if "label" in roles:
            row.operator("terralapse.remove_labels", text="", icon="X")
        layout.operator("terralapse.click_label", text="Click a Spot and Type", icon="RESTRICT_SELECT_OFF")
        if roles & {"label", "scale bar"}:
            layout.operator("terralapse.update", text="Fit to the Camera", icon="FILE_REFRESH")
        column = layout.column(align=True)
        draw_switch(column, "scale_bar", "scale bar" in roles)
        draw_switch(column, "north_arrow", "north arrow" in roles)
        if terrain and "terralapse_morph" in terrain.data:
            draw_switch(column, "volumes", bool(terrain.get("terralapse_counts_volume")))
        if (body := open_fold(layout, "annotations", "Options")) is not None:
            draw_route(body, settings.route)
            draw_tool(body, settings.labels, TOOLS["labels"])
