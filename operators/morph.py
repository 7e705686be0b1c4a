"""The Morph and Try an Example operators."""

from typing import Any

import bpy

from ..api.tools.morph.options import DatedMorphOptions, GivenEpochs, MorphOptions
from ..core.base.errors import InputError
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from ..scene.data.paths import resolve_path
from .base import SidebarOperator, get_chosen_files
from .epoch_list import get_selected_terrains, list_typed_dates
from .layouts import draw_morph
from .properties import add_properties, make_file_properties, make_properties, skip_saving
from .task_operator import TaskOperator


@add_properties(**make_file_properties(), **skip_saving(make_properties(DatedMorphOptions)))
class TERRALAPSE_OT_morph(SidebarOperator, bpy.types.Operator):
    """Find how the ground moved between the epochs, and animate it on one terrain"""

    bl_idname = "terralapse.morph"
    bl_label = "Morph"
    sidebar_options = MorphOptions

    def draw(self, context: bpy.types.Context) -> None:
        files = [str(each) for each in get_chosen_files(self)] or [
            each.path for each in context.scene.terralapse.epochs
        ]
        draw_morph(self.layout, self.properties, files)

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.common.sources import make_step
        from ..api.steps.editing import use_tools

        sources: list[Any] = get_chosen_files(self)
        listed = [] if sources else list(context.scene.terralapse.epochs)
        for epoch in listed:
            if not epoch.path and (epoch.terrain is None or epoch.terrain.name not in context.scene.objects):
                raise InputError(f"{epoch.name} is no longer in the scene. Remove it from the list of epochs.")
            sources.append(resolve_path(epoch.path) if epoch.path else epoch.terrain)
        sources = sources or get_selected_terrains(context)
        pictures = [resolve_path(epoch.picture) if epoch.picture else None for epoch in listed]
        given = GivenEpochs(sources, list_typed_dates(listed), pictures, bool(listed))
        return use_tools(
            context, None, [make_step("morph", read_options(DatedMorphOptions, self), sources, given=given)], progress
        )


class TERRALAPSE_OT_example(TaskOperator, bpy.types.Operator):
    """Generate a volcano that slides and collapses, morph it, and play it. No files are needed"""

    bl_idname = "terralapse.example"
    bl_label = "Try an Example"

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.common.sources import make_step
        from ..api.steps.editing import use_tools

        report = yield from use_tools(context, None, [make_step("example", MorphOptions(easing="smooth"))], progress)
        if not bpy.app.background and not context.screen.is_animation_playing:
            bpy.ops.screen.animation_play()
        return report
