"""The look as the scene has it, where the artist can also set it by hand. The sidebar asks, so this is light."""

from typing import Any

import bpy

from ....scene.data.objects import WATER_LEVEL, find_by_role, find_parts, is_made_for

CONTOUR_INTERVAL = "Contour Interval"


def find_look_inputs(terrain: bpy.types.Object | None) -> Any:
    """Return the inputs of the look in the terrain's material, by their names. There are none without one."""
    material = terrain.active_material if terrain else None
    nodes = material.node_tree.nodes if material and material.node_tree else []
    return next((node.inputs for node in nodes if node.type == "GROUP" and CONTOUR_INTERVAL in node.inputs), {})


def read_look_state(terrain: bpy.types.Object) -> dict[str, Any]:
    """Return those options of the look that have fields, as the scene has them. What is off is None."""
    scene, waters = bpy.context.scene, find_parts(terrain, WATER_LEVEL)
    captions = [each for each in find_by_role(scene, "caption") if is_made_for(scene, each, terrain)]
    contours, cover = find_look_inputs(terrain).get(CONTOUR_INTERVAL), terrain.get("terralapse_cover_options", {})
    return {
        "exaggeration": round(terrain.scale.z / (abs(terrain.scale.x) or 1), 4),
        "water_level": round(waters[0].location.z, 3) if waters else None,
        "contour_interval": (contours and float(f"{contours.default_value:.7g}")) or None,
        "title": captions[0].get("terralapse_title", "") if captions else None,
        **{name: cover.get(name, 0) for name in ("snow_line", "tree_line", "forest_budget")},
    }
