"""The sidebar's state, which is saved with the scene."""

import bpy

from .base import RELATIVE_PATH, properties_of, with_properties
from .options import DetailOptions, FillOptions, FitOptions, FlyoverOptions, LookOptions, MorphOptions, StreetOptions


@with_properties(
    path=bpy.props.StringProperty(
        name="File", description="This epoch's elevation file", subtype="FILE_PATH", options=RELATIVE_PATH
    ),
    terrain=bpy.props.PointerProperty(name="Object", description="This epoch's terrain", type=bpy.types.Object),
    date=bpy.props.StringProperty(name="Date", description="2004-10-04, 2004-10 or 2004. Dates set order and spacing"),
)
class TerralapseEpoch(bpy.types.PropertyGroup):
    pass


@with_properties(**properties_of(FillOptions))
class TerralapseFill(bpy.types.PropertyGroup):
    pass


@with_properties(**properties_of(DetailOptions))
class TerralapseDetail(bpy.types.PropertyGroup):
    pass


@with_properties(**properties_of(FitOptions))
class TerralapseFit(bpy.types.PropertyGroup):
    pass


@with_properties(**properties_of(StreetOptions))
class TerralapseStreets(bpy.types.PropertyGroup):
    pass


@with_properties(**properties_of(LookOptions))
class TerralapseLook(bpy.types.PropertyGroup):
    pass


@with_properties(**properties_of(FlyoverOptions))
class TerralapseFlyover(bpy.types.PropertyGroup):
    pass


@with_properties(
    osm=bpy.props.PointerProperty(type=TerralapseStreets),
    look=bpy.props.PointerProperty(type=TerralapseLook),
    flyover=bpy.props.PointerProperty(type=TerralapseFlyover),
    fit=bpy.props.PointerProperty(type=TerralapseFit),
    fill_holes=bpy.props.PointerProperty(type=TerralapseFill),
    add_detail=bpy.props.PointerProperty(type=TerralapseDetail),
    epochs=bpy.props.CollectionProperty(type=TerralapseEpoch),
    active_epoch=bpy.props.IntProperty(name="Epoch", description="The epoch to move or remove", options=set()),
    **properties_of(MorphOptions),
)
class TerralapseSettings(bpy.types.PropertyGroup):
    pass


CLASSES = (
    TerralapseEpoch,
    TerralapseFill,
    TerralapseDetail,
    TerralapseFit,
    TerralapseStreets,
    TerralapseLook,
    TerralapseFlyover,
    TerralapseSettings,
)
