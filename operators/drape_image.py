"""The Drape Image operator."""

import bpy

from ..api.drape_image_options import DrapeOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..scene.data.paths import resolve_path
from .base import ActiveMeshOperator
from .properties import add_properties, make_properties


@add_properties(
    filepath=bpy.props.StringProperty(subtype="FILE_PATH", options={"HIDDEN", "SKIP_SAVE"}),
    filter_glob=bpy.props.StringProperty(default="*.tif;*.tiff;*.png;*.jpg;*.jpeg;*.jp2;*.webp", options={"HIDDEN"}),
    **make_properties(DrapeOptions),
)
class TERRALAPSE_OT_drape_image(ActiveMeshOperator, bpy.types.Operator):
    """Lay an aerial photograph or a map on the terrain, where its georeference says"""

    bl_idname = "terralapse.drape_image"
    bl_label = "Drape Image"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def work(self, context: bpy.types.Context, progress: Progress) -> Report:
        from ..api.steps.dressing import use_drape

        return use_drape(
            context, context.active_object, resolve_path(self.filepath), read_options(DrapeOptions, self), progress
        )
