"""The panel that holds the tools which change the ground."""

import bpy

from .base import GroundPanel


class TERRALAPSE_PT_shaping(GroundPanel, bpy.types.Panel):
    bl_label = "Shape the Ground"
    bl_order = 3

    def draw(self, context: bpy.types.Context) -> None:
        """Draw nothing, since each tool is a panel within this one."""
