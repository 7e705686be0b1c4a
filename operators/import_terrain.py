"""File > Import, and drag and drop."""

import bpy

from ..api.tools.import_terrain.options import ImportOptions
from ..core.base.options import read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from ..core.io.extensions import EXTENSIONS
from .base import get_chosen_files
from .layouts import draw_file_options, draw_properties
from .properties import add_properties, make_file_properties, make_properties, skip_saving
from .task_operator import TaskOperator

_HIDDEN = {"HIDDEN", "SKIP_SAVE"}


# An override that was right for the last file would silently spoil the next, so none is remembered.
@add_properties(
    **make_file_properties(),
    **skip_saving(make_properties(ImportOptions)),
    browsing=bpy.props.BoolProperty(options=_HIDDEN),
    asking=bpy.props.BoolProperty(options=_HIDDEN),
)
class TERRALAPSE_OT_import_terrain(TaskOperator, bpy.types.Operator):
    """Turn elevation files into terrain at its true size. Choose a .zip here: a dropped one is taken for an add-on"""

    bl_idname = "terralapse.import_terrain"
    bl_label = "Import Terrain"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if not get_chosen_files(self):
            self.properties.browsing = True
            context.window_manager.fileselect_add(self)
            return {"RUNNING_MODAL"}
        if bpy.app.background or not self._lacks_a_size():
            return self.execute(context)
        self.properties.asking = True
        return context.window_manager.invoke_props_dialog(self, title="Size of the Heightmap", confirm_text="Import")

    def execute(self, context: bpy.types.Context) -> set[str]:
        browsed, self.properties.browsing, self.properties.asking = self.properties.browsing, False, False
        if browsed and self._lacks_a_size():  # only a new call can open a dialog
            options = vars(read_options(ImportOptions, self))
            files = [{"name": path.name} for path in get_chosen_files(self)]
            bpy.ops.terralapse.import_terrain(
                "INVOKE_DEFAULT", True, directory=str(get_chosen_files(self)[0].parent), files=files, **options
            )
            return {"CANCELLED"}
        return super().execute(context)

    def _lacks_a_size(self) -> bool:
        from ..api.tools.import_terrain.work import lacks_a_size

        return lacks_a_size(get_chosen_files(self), read_options(ImportOptions, self))

    def draw(self, context: bpy.types.Context) -> None:
        if self.properties.asking:
            self.layout.label(text="The file does not say how large it is.")
            draw_properties(self.layout, self.properties, "width", "lowest", "highest")
        else:
            draw_properties(self.layout, self.properties, "tiles", "shot")
            draw_file_options(
                self.layout, self.properties, [] if self.properties.browsing else map(str, get_chosen_files(self))
            )

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.common.sources import make_step
        from ..api.steps.editing import use_tools

        return use_tools(
            context, None, [make_step("import", read_options(ImportOptions, self), get_chosen_files(self))], progress
        )


class TERRALAPSE_FH_terrain(bpy.types.FileHandler):
    bl_idname = "TERRALAPSE_FH_terrain"
    bl_label = "Terrain (Terralapse)"
    bl_import_operator = TERRALAPSE_OT_import_terrain.bl_idname
    bl_file_extensions = ";".join(EXTENSIONS)

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        return context.area is not None and context.area.type in ("VIEW_3D", "OUTLINER")


class TERRALAPSE_FH_osm(bpy.types.FileHandler):
    bl_idname = "TERRALAPSE_FH_osm"
    bl_label = "OpenStreetMap (Terralapse)"
    bl_import_operator = "terralapse.add_osm"
    bl_file_extensions = ".osm;.pbf"

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        return context.area is not None and context.area.type == "VIEW_3D"
