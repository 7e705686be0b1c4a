"""The add-on's preferences."""

import bpy

from .properties import add_properties


@add_properties(
    cache=bpy.props.StringProperty(
        name="Cache",
        description="The folder that keeps what was fetched. Empty is the system's own",
        subtype="DIR_PATH",
    ),
    cache_size=bpy.props.FloatProperty(
        name="Cache Size (GB)", description="Beyond this, what has gone unused longest is removed", default=2, min=0.05
    ),
    mirror=bpy.props.StringProperty(
        name="Mirror", description="The address of your studio's copy of the open archives"
    ),
)
class TerralapsePreferences(bpy.types.AddonPreferences):
    bl_idname = __package__.removesuffix(".operators")

    def draw(self, context: bpy.types.Context) -> None:
        for name in ("cache", "cache_size", "mirror"):
            self.layout.prop(self, name)
