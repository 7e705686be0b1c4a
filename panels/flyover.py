"""The Flyover panel."""

import bpy

from ..operators.layouts import draw_fold, draw_properties
from .base import SidebarPanel, draw_button


class TERRALAPSE_PT_flyover(SidebarPanel, bpy.types.Panel):
    bl_label = "Flyover"
    bl_order = 7
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.terralapse.flyover
        draw_button(layout, "terralapse.flyover", "Add Flyover", "VIEW_CAMERA")
        draw_properties(layout, settings, "style", "clearance", "bank")
        column = layout.column()
        column.use_property_split, column.use_property_decorate = True, False
        column.prop_search(settings, "subject", context.scene, "objects")
        if settings.style in ("auto", "curve"):
            column.prop(settings, "curve", placeholder="GPX file, or curve's name")
        draw_fold(layout, "flyover", "More Options", settings, "aim", "distance", "sweep", "lens")
