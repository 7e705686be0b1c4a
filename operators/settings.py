"""The sidebar's state, which is saved with the scene."""

import bpy

from ..api.tools.catalogue import TOOLS
from ..api.tools.morph.options import MorphOptions
from .properties import RELATIVE_PATH, add_properties, make_properties


@add_properties(
    path=bpy.props.StringProperty(
        name="File", description="This epoch's elevation file", subtype="FILE_PATH", options=RELATIVE_PATH
    ),
    terrain=bpy.props.PointerProperty(name="Object", description="This epoch's terrain", type=bpy.types.Object),
    picture=bpy.props.StringProperty(
        name="Photograph",
        description="A picture of this epoch, which travels with its ground",
        subtype="FILE_PATH",
        options=RELATIVE_PATH,
    ),
    date=bpy.props.StringProperty(name="Date", description="2004-10-04, 2004-10 or 2004. Dates set order and spacing"),
)
class TerralapseEpoch(bpy.types.PropertyGroup):
    pass


_GROUPS = {
    tool.sidebar: add_properties(**make_properties(tool.options))(
        type(f"Terralapse{tool.name.title()}", (bpy.types.PropertyGroup,), {})
    )
    for tool in TOOLS.values()
    if tool.sidebar
}
GENERATED = list(_GROUPS.values())


@add_properties(
    **{name: bpy.props.PointerProperty(type=group) for name, group in _GROUPS.items()},
    video=bpy.props.StringProperty(
        name="Film", description="The .mp4, .gif or .webp to render", subtype="FILE_PATH", options=RELATIVE_PATH
    ),
    epochs=bpy.props.CollectionProperty(type=TerralapseEpoch),
    active_epoch=bpy.props.IntProperty(name="Epoch", description="The epoch to move or remove", options=set()),
    **make_properties(MorphOptions),
)
class TerralapseSettings(bpy.types.PropertyGroup):
    pass
