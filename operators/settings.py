"""The sidebar's state, which is saved with the scene."""

import bpy

from .base import properties_of, with_properties
from .options import MorphOptions

# Blender 4.5 warns of "//" paths in a property that does not declare them, and 4.3 does not know the flag.
_RELATIVE = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


@with_properties(
    path=bpy.props.StringProperty(
        name="File", description="This epoch's elevation file", subtype="FILE_PATH", options=_RELATIVE
    ),
    terrain=bpy.props.PointerProperty(name="Object", description="This epoch's terrain", type=bpy.types.Object),
    date=bpy.props.StringProperty(name="Date", description="2004-10-04, 2004-10 or 2004. Dates set order and spacing"),
)
class TerralapseEpoch(bpy.types.PropertyGroup):
    pass


@with_properties(
    epochs=bpy.props.CollectionProperty(type=TerralapseEpoch),
    active_epoch=bpy.props.IntProperty(name="Epoch", description="The epoch to move or remove", options=set()),
    **properties_of(MorphOptions),
)
class TerralapseSettings(bpy.types.PropertyGroup):
    pass


CLASSES = (TerralapseEpoch, TerralapseSettings)
