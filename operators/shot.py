"""The look, the flyover and the quality of the picture."""

import bpy

from ..core.options import read_options
from ..core.progress import Progress
from ..core.report import Report
from .base import FromSidebar, OnTerrain, passing, properties_of, terrain_at_hand, with_properties
from .job import Job
from .options import FlyoverOptions, LookOptions, QualityOptions


@with_properties(**passing(properties_of(LookOptions)))
class TERRALAPSE_OT_apply_look(OnTerrain, bpy.types.Operator):
    """Change the terrain's material, edge, water or caption. Your own materials, lights and world are kept"""

    bl_idname = "terralapse.apply_look"
    bl_label = "Apply Look"

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        """That of the choice which the button stands for."""
        own = [each for each in properties.bl_rna.properties if each.type == "ENUM"]
        chosen = [each.enum_items[getattr(properties, each.identifier)] for each in own]
        return ". ".join(each.description for each in chosen if each.identifier != "keep")

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.dressing import dress

        return dress(context, terrain_at_hand(context), read_options(LookOptions, self))


@with_properties(**passing(properties_of(FlyoverOptions)))
class TERRALAPSE_OT_flyover(FromSidebar, OnTerrain, bpy.types.Operator):
    """Add a camera that flies over the terrain for the length of the scene, and make it the active one"""

    bl_idname = "terralapse.flyover"
    bl_label = "Add Flyover"
    sidebar_options, sidebar_group = FlyoverOptions, "flyover"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from .jobs.flying import fly_over

        return fly_over(context, terrain_at_hand(context), read_options(FlyoverOptions, self), True, progress)


@with_properties(**passing(properties_of(QualityOptions)))
class TERRALAPSE_OT_set_quality(Job, bpy.types.Operator):
    """Set the render engine, the picture's size and the samples in one go"""

    bl_idname = "terralapse.set_quality"
    bl_label = "Set Quality"

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..scene.quality import set_quality

        set_quality(context.scene, self.properties.quality, self.properties.engine)
        render = context.scene.render
        return Report([f"Pictures will be {render.resolution_x} by {render.resolution_y} pixels."])


CLASSES = (TERRALAPSE_OT_apply_look, TERRALAPSE_OT_flyover, TERRALAPSE_OT_set_quality)
