"""The operators that give a terrain real data: Drape Image, Add Land Cover, Add Surroundings, and Get a Place."""

from typing import Any

import bpy

from ..api.drape_image_options import DrapeOptions
from ..api.place_options import LocatedPlaceOptions, NoOptions
from ..core.base.errors import InputError
from ..core.base.options import ONLINE, read_options
from ..core.base.progress import Progress
from ..core.base.report import Report
from ..core.base.tasks import Task
from .base import ActiveMeshOperator, SidebarOperator, TerrainOperator, get_chosen_files, get_context_terrain
from .layouts import draw_place, draw_properties
from .properties import add_properties, make_browser_properties, make_properties, skip_saving


class RealDataOperator:
    """A mix-in for operators that read files, or fetch the data if the file's name is "auto"."""

    tool: str
    declaration: type = NoOptions
    properties: Any
    execute: Any

    @classmethod
    def description(cls, context: bpy.types.Context, properties: bpy.types.OperatorProperties) -> str:
        return (
            "Fetch it from open archives on the internet, with no key or account"
            if properties.filepath == ONLINE
            else ""
        )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        if self.properties.filepath == ONLINE:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def get_terrain(self, context: bpy.types.Context) -> bpy.types.Object:
        return get_context_terrain(context)

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.real_data import use_real_data

        paths = [] if self.properties.filepath == ONLINE else get_chosen_files(self)
        if not paths and self.properties.filepath != ONLINE:
            raise InputError("No file was chosen. Choose one.")
        options: Any = read_options(self.declaration, self)
        return use_real_data(context, self.get_terrain(context), self.tool, paths, options, progress)


@add_properties(
    **make_browser_properties(".tif", ".tiff", ".png", ".jpg", ".jpeg", ".jp2", ".webp", ".zip"),
    **make_properties(DrapeOptions),
)
class TERRALAPSE_OT_drape_image(RealDataOperator, ActiveMeshOperator, bpy.types.Operator):
    """Lay aerial photographs or maps on the terrain: tiles, a sharp inset, or one for each date of a morph"""

    bl_idname = "terralapse.drape_image"
    bl_label = "Drape Image"
    tool, declaration = "drape", DrapeOptions

    def get_terrain(self, context: bpy.types.Context) -> bpy.types.Object:
        active = context.active_object
        return active if active.get("terralapse_role") is None else get_context_terrain(context) or active

    def draw(self, context: bpy.types.Context) -> None:
        draw_properties(self.layout, self.properties, "texture_size", "even_exposure", "drape_epochs")


@add_properties(**make_browser_properties(".tif", ".tiff", ".img"))
class TERRALAPSE_OT_add_cover(RealDataOperator, TerrainOperator, bpy.types.Operator):
    """Let a map decide where the natural look has forest, fields and water: ESA WorldCover, NLCD or CORINE"""

    bl_idname = "terralapse.add_cover"
    bl_label = "Add Land Cover"
    tool = "cover"


@add_properties(**make_browser_properties())
class TERRALAPSE_OT_add_surroundings(RealDataOperator, TerrainOperator, bpy.types.Operator):
    """Set real land around the terrain, from elevation files that reach further"""

    bl_idname = "terralapse.add_surroundings"
    bl_label = "Add Surroundings"
    tool = "surroundings"


@add_properties(**skip_saving(make_properties(LocatedPlaceOptions)))
class TERRALAPSE_OT_place(SidebarOperator, bpy.types.Operator):
    """Fetch this place's heights, photograph, land cover and surroundings from open archives on the internet"""

    bl_idname = "terralapse.place"
    bl_label = "Get a Place"
    sidebar_options, sidebar_group = LocatedPlaceOptions, "place"

    def draw(self, context: bpy.types.Context) -> None:
        draw_place(self.layout, self.properties)

    def work(self, context: bpy.types.Context, progress: Progress) -> Task[Report]:
        from ..api.steps.creating import create_place

        return create_place(context, read_options(LocatedPlaceOptions, self), progress)
