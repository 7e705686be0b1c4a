"""Fill Holes and Add Detail."""

import bpy

from ..core.options import read_options
from ..core.progress import Progress
from ..core.report import Report
from ..core.steps import Steps
from .base import FromSidebar, Reshaping, passing, properties_of, with_properties
from .options import DetailOptions, FillOptions


@with_properties(**passing(properties_of(FillOptions)))
class TERRALAPSE_OT_fill_holes(FromSidebar, Reshaping, bpy.types.Operator):
    """Close the terrain's holes with ground as rough as that around them. In Edit Mode, replace the selected faces"""

    bl_idname = "terralapse.fill_holes"
    bl_label = "Fill Holes"
    sidebar_options, sidebar_group = FillOptions, "fill_holes"

    def work(self, context: bpy.types.Context, progress: Progress) -> Steps[Report]:
        from .jobs.filling import fill_terrain

        return fill_terrain(context, context.active_object, self.selection, read_options(FillOptions, self), progress)


@with_properties(**passing(properties_of(DetailOptions)))
class TERRALAPSE_OT_add_detail(FromSidebar, Reshaping, bpy.types.Operator):
    """Make the terrain finer, with fractal detail between its heights. In Edit Mode, only the selected faces"""

    bl_idname = "terralapse.add_detail"
    bl_label = "Add Detail"
    sidebar_options, sidebar_group = DetailOptions, "add_detail"

    def work(self, context: bpy.types.Context, progress: Progress) -> Steps[Report]:
        from .jobs.detailing import detail_terrain

        options = read_options(DetailOptions, self)
        return detail_terrain(context, context.active_object, self.selection, options, progress)


CLASSES = (TERRALAPSE_OT_fill_holes, TERRALAPSE_OT_add_detail)
