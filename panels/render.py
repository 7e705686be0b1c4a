"""The Render panel."""

import bpy

from .base import SidebarPanel


class TERRALAPSE_PT_render(SidebarPanel, bpy.types.Panel):
    bl_label = "Render"
    bl_order = 8
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        grid = self.layout.grid_flow(row_major=True, columns=2, align=True)
        for quality in ("draft", "preview", "good", "final"):
            grid.operator("terralapse.set_quality", text=quality.title()).quality = quality
        if context.scene.render.engine == "CYCLES":
            self.layout.prop(context.scene.cycles, "device")
        self.layout.prop(context.scene.render, "filepath", text="")
        row = self.layout.row(align=True)
        row.operator("render.render", text="Frame", icon="RENDER_STILL")
        row.operator("render.render", text="Animation", icon="RENDER_ANIMATION").animation = True
