"""The Apply Look operator."""

import bpy

from ..api.tools.look.options import LookOptions
from ..core.base.options import list_changed, make_options, read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from .base import TerrainOperator, get_context_terrain
from .layouts import draw_properties
from .properties import add_properties, make_properties, skip_saving


@add_properties(**skip_saving(make_properties(LookOptions)))
class TERRALAPSE_OT_apply_look(TerrainOperator, bpy.types.Operator):
    """Change the terrain's look, light, edge, water or caption. Your own materials, lights and world are kept"""

    bl_idname = "terralapse.apply_look"
    bl_label = "Apply Look"

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        """Return the tooltip of the choice that the button stands for."""
        own = [each for each in properties.bl_rna.properties if each.type == "ENUM"]
        chosen = [each.enum_items[getattr(properties, each.identifier)] for each in own]
        return ". ".join(each.description for each in chosen if each.identifier != "keep")

    def draw(self, context: bpy.types.Context) -> None:
        draw_properties(self.layout, self.properties, *list_changed(read_options(LookOptions, self)))

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.common.sources import make_step
        from ..api.steps.editing import use_tools

        given = {
            key: each
            for key, each in vars(read_options(LookOptions, self)).items()
            if self.properties.is_property_set(key)
        }
        return use_tools(
            context, get_context_terrain(context), [make_step("look", make_options(LookOptions, given))], progress
        )


class TERRALAPSE_OT_show_light(bpy.types.Operator):
    """Show the look in this viewport, with the scene's own sun and sky"""

    bl_idname = "terralapse.show_light"
    bl_label = "Show the Light"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return context.space_data is not None and context.space_data.type == "VIEW_3D"

    def execute(self, context: bpy.types.Context) -> set[str]:
        shading = context.space_data.shading
        # Under Workbench, Blender offers no Material Preview.
        if context.scene.render.engine == "BLENDER_WORKBENCH":
            bpy.ops.terralapse.set_quality(quality="preview")
            self.report({"INFO"}, "Draft has no light, so the quality is now Preview.")
        shading.type, shading.use_scene_lights, shading.use_scene_world = "MATERIAL", True, True
        return {"FINISHED"}
