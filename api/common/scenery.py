"""What follows a terrain whose ground a tool has changed."""

import bpy

from ...scene.looks.scenery import update_scenery
from ...scene.looks.stored_site import has_cover
from ...scene.shot.forest import plant_forest


def refresh_scenery(context: bpy.types.Context, terrain: bpy.types.Object) -> None:
    """Make the cover, the edge and the trees suit the new ground. A terrain without cover stays as it is."""
    if has_cover(terrain):
        update_scenery(context, terrain)
        plant_forest(context, terrain)
