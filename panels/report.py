"""The Last Report panel."""

import bpy

from ..operators.last_report import read_last_report
from .base import SidebarPanel, draw_text

MAX_LINES = 6  # of the summary. Warnings are all shown


class TERRALAPSE_PT_report(SidebarPanel, bpy.types.Panel):
    bl_label = "Last Report"
    bl_order = 9

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return bool(str(read_last_report()))

    def draw(self, context: bpy.types.Context) -> None:
        report = read_last_report()
        # What Moved has each interval's figures.
        lines = [line for line in report.summary if not line.startswith(" ") and not line.endswith(":")]
        for line in lines[-MAX_LINES:]:
            draw_text(self.layout, context, line)
        for note in report.notes:
            draw_text(self.layout, context, note, "ERROR")
