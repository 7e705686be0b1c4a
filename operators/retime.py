"""The Retime operator."""

from functools import partial

import bpy

from ..api.tools.morph.options import RetimeOptions, TimingOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from .base import MorphOperator, RevisingOperator, SidebarOperator, get_active_morph
from .properties import add_properties, make_properties, skip_saving


@add_properties(**skip_saving(make_properties(RetimeOptions)))
class TERRALAPSE_OT_retime(SidebarOperator, RevisingOperator, MorphOperator, bpy.types.Operator):
    """Give the selected morph and all that was keyed with it new timing, without matching again"""

    bl_idname = "terralapse.retime"
    bl_label = "Retime"
    sidebar_options = TimingOptions

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        from ..scene.terrain.morph_metadata import read_epochs

        if not self.properties.dates:
            listed = {epoch.name: epoch.date for epoch in context.scene.terralapse.epochs}
            self.properties.dates = ",".join(
                listed.get(epoch.name, "") for epoch in read_epochs(get_active_morph(context))
            )
        return super().invoke(context, event)

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.editing import edit_terrain
        from ..api.tools.morph.retiming import ask_for_timing

        return edit_terrain(
            context,
            get_active_morph(context),
            partial(ask_for_timing, options=read_options(RetimeOptions, self)),
            progress,
        )
