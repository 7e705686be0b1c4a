"""Making a morph, retiming it, and getting at its DTPM."""

from typing import Any

import bpy

from ..core.errors import InputError
from ..core.options import read_options
from ..core.progress import Progress
from ..core.report import Report
from ..core.steps import Steps
from .base import (
    FromSidebar,
    Saving,
    absolute,
    chosen_files,
    file_properties,
    passing,
    properties_of,
    saving_properties,
    with_properties,
)
from .epoch_list import selected_terrains
from .job import Job
from .options import ArrowOptions, DateOptions, MorphOptions, TimingOptions


def active_morph(context: bpy.types.Context) -> bpy.types.Object | None:
    """The active object if it is a morph, or the morph whose arrows are active."""
    active = context.active_object
    for thing in (active, active.parent if active else None):
        if thing is not None and thing.type == "MESH" and "terralapse_morph" in thing.data:
            return thing
    return None


@with_properties(**file_properties(), **passing({**properties_of(MorphOptions), **properties_of(DateOptions)}))
class TERRALAPSE_OT_morph(FromSidebar, bpy.types.Operator):
    """Find how the ground moved between the epochs, and animate it on one terrain"""

    bl_idname = "terralapse.morph"
    bl_label = "Morph"
    sidebar_options = MorphOptions

    def work(self, context: bpy.types.Context, progress: Progress) -> Steps[Report]:
        from .jobs.morphing import morph, split_dates

        sources: list[Any] = chosen_files(self)
        listed = [] if sources else list(context.scene.terralapse.epochs)
        for epoch in listed:
            if not epoch.path and (epoch.terrain is None or epoch.terrain.name not in context.scene.objects):
                raise InputError(f"{epoch.name} is no longer in the scene. Remove it from the list of epochs.")
            sources.append(absolute(epoch.path) if epoch.path else epoch.terrain)
        sources = sources or selected_terrains(context)
        dates = [epoch.date for epoch in listed] if listed and not self.dates else split_dates(self.dates, len(sources))
        return morph(context, sources, dates, read_options(MorphOptions, self), progress)


class TERRALAPSE_OT_example(Job, bpy.types.Operator):
    """Generate a volcano that slides and collapses, morph it, and play it. No files are needed"""

    bl_idname = "terralapse.example"
    bl_label = "Try an Example"

    def work(self, context: bpy.types.Context, progress: Progress) -> Steps[Report]:
        from .jobs.morphing import example

        report = yield from example(context, MorphOptions(easing="smooth"), progress)
        if not bpy.app.background and not context.screen.is_animation_playing:
            bpy.ops.screen.animation_play()
        return report


class _OnMorph(Job):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return cls.unless(active_morph(context) is None, "Select a terrain that Morph made") and super().poll(context)


@with_properties(**passing({**properties_of(TimingOptions), **properties_of(DateOptions)}))
class TERRALAPSE_OT_retime(FromSidebar, _OnMorph, bpy.types.Operator):
    """Give the selected morph new timing, without matching again"""

    bl_idname = "terralapse.retime"
    bl_label = "Retime"
    sidebar_options = TimingOptions

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        from ..scene.record import epochs_of

        if not self.properties.dates:
            listed = {epoch.name: epoch.date for epoch in context.scene.terralapse.epochs}
            self.properties.dates = ",".join(listed.get(epoch.name, "") for epoch in epochs_of(active_morph(context)))
        return super().invoke(context, event)

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.morphing import retime

        return retime(context.scene, active_morph(context), self.dates, read_options(TimingOptions, self))


@with_properties(**properties_of(ArrowOptions))
class TERRALAPSE_OT_show_arrows(_OnMorph, bpy.types.Operator):
    """Draw how the ground moved (the DTPM) as arrows"""

    bl_idname = "terralapse.show_arrows"
    bl_label = "Show Arrows"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.dtpm import show_arrows

        return show_arrows(context.scene, active_morph(context), read_options(ArrowOptions, self))


class TERRALAPSE_OT_hide_arrows(_OnMorph, bpy.types.Operator):
    """Remove the arrows of the selected morph"""

    bl_idname = "terralapse.hide_arrows"
    bl_label = "Hide Arrows"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..scene.arrows import remove_arrows

        remove_arrows(active_morph(context))
        return Report([])


@with_properties(**saving_properties(".tif", ".tiff"))
class TERRALAPSE_OT_export_dtpm(Saving, _OnMorph, bpy.types.Operator):
    """Save how the ground moved as a GeoTIFF, one for each step between epochs"""

    bl_idname = "terralapse.export_dtpm"
    bl_label = "Export DTPM"
    endings = (".tif", ".tiff")
    suggestion = "dtpm.tif"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.dtpm import export_dtpm

        return export_dtpm(active_morph(context), self.target())


CLASSES = (
    TERRALAPSE_OT_morph,
    TERRALAPSE_OT_example,
    TERRALAPSE_OT_retime,
    TERRALAPSE_OT_show_arrows,
    TERRALAPSE_OT_hide_arrows,
    TERRALAPSE_OT_export_dtpm,
)
