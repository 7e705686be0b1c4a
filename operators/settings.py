"""The sidebar's state, which is saved with the scene."""

import bpy

from ..api.add_detail_options import DetailOptions
from ..api.apply_look_options import LookOptions
from ..api.crop_options import CropOptions
from ..api.fill_holes_options import FillOptions
from ..api.fit_options import FitOptions
from ..api.flyover_options import FlyoverOptions
from ..api.labels_options import LabelOptions
from ..api.morph_options import MorphOptions
from ..api.osm_options import OsmOptions
from ..api.place_options import LocatedPlaceOptions
from ..api.route_options import RouteOptions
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


@add_properties(**make_properties(FillOptions))
class TerralapseFill(bpy.types.PropertyGroup):
    pass


@add_properties(**make_properties(DetailOptions))
class TerralapseDetail(bpy.types.PropertyGroup):
    pass


@add_properties(**make_properties(FitOptions))
class TerralapseFit(bpy.types.PropertyGroup):
    pass


@add_properties(**make_properties(OsmOptions))
class TerralapseOsm(bpy.types.PropertyGroup):
    pass


@add_properties(**make_properties(LookOptions))
class TerralapseLook(bpy.types.PropertyGroup):
    pass


@add_properties(**make_properties(FlyoverOptions))
class TerralapseFlyover(bpy.types.PropertyGroup):
    pass


@add_properties(**make_properties(CropOptions))
class TerralapseCrop(bpy.types.PropertyGroup):
    pass


@add_properties(**make_properties(RouteOptions))
class TerralapseRoute(bpy.types.PropertyGroup):
    pass


@add_properties(**make_properties(LabelOptions))
class TerralapseLabels(bpy.types.PropertyGroup):
    pass


@add_properties(**make_properties(LocatedPlaceOptions))
class TerralapsePlace(bpy.types.PropertyGroup):
    pass


@add_properties(
    place=bpy.props.PointerProperty(type=TerralapsePlace),
    route=bpy.props.PointerProperty(type=TerralapseRoute),
    labels=bpy.props.PointerProperty(type=TerralapseLabels),
    crop=bpy.props.PointerProperty(type=TerralapseCrop),
    video=bpy.props.StringProperty(
        name="Film", description="The .mp4, .gif or .webp to render", subtype="FILE_PATH", options=RELATIVE_PATH
    ),
    osm=bpy.props.PointerProperty(type=TerralapseOsm),
    look=bpy.props.PointerProperty(type=TerralapseLook),
    flyover=bpy.props.PointerProperty(type=TerralapseFlyover),
    fit=bpy.props.PointerProperty(type=TerralapseFit),
    fill_holes=bpy.props.PointerProperty(type=TerralapseFill),
    add_detail=bpy.props.PointerProperty(type=TerralapseDetail),
    epochs=bpy.props.CollectionProperty(type=TerralapseEpoch),
    active_epoch=bpy.props.IntProperty(name="Epoch", description="The epoch to move or remove", options=set()),
    **make_properties(MorphOptions),
)
class TerralapseSettings(bpy.types.PropertyGroup):
    pass
