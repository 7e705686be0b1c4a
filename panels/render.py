"""The Render and Export panel."""

import bpy

from ..operators.render_video import running
from ..scene.render.presets import PRESETS, has_preset
from .base import GroundPanel


class TERRALAPSE_PT_render(GroundPanel, bpy.types.Panel):
    bl_label = "Render and Export"
    bl_order = 8

    def draw(self, context: bpy.types.Context) -> None:
        layout, scene = self.layout, context.scene
        grid = layout.grid_flow(row_major=True, columns=2, align=True)
        for quality in PRESETS:
            button = grid.operator("terralapse.set_quality", text=quality.title(), depress=has_preset(scene, quality))
            button.quality = quality
        if scene.render.engine == "CYCLES":
            layout.prop(scene.cycles, "device")
        layout.prop(scene.terralapse, "video", text="", placeholder="film.mp4")
        row = layout.row(align=True)
        row.scale_y = 1.3
        if running:
            share, line = running[0].describe()
            row.progress(factor=share, text=line)
            row.operator("terralapse.stop_render", text="", icon="X")
        else:
            row.operator("terralapse.render_video", icon="RENDER_ANIMATION")
        layout.operator("render.render", text="Render One Frame", icon="RENDER_STILL")
        layout.label(text="Export")
        row = layout.row(align=True)
        for operator, text in (("export_gltf", "glTF"), ("export_terrain", "Heights"), ("export_job", "Job")):
            row.operator(f"terralapse.{operator}", text=text)
