"""This module makes a clear sky over a sea of mist, and a low sun."""

import math
from typing import Any

import bpy
from mathutils import Vector

from ..data.nodes import NodeBuilder, Socket, ensure_node_group, reset_nodes
from ..data.objects import ROLE, add_object, aim, is_untouched

HAZE = (0.66, 0.72, 0.80, 1.0)
DIP = 0.13  # a terrain ends well below the true horizon, so the sky's lies lower too
_SKY = {
    0: HAZE,
    0.05: (0.46, 0.60, 0.80, 1),
    0.16: (0.22, 0.40, 0.72, 1),
    0.4: (0.11, 0.25, 0.58, 1),
    1: (0.08, 0.17, 0.44, 1),
}
SKY_LIGHT = (0.14, 0.21, 0.36, 1.0)
SUN_ELEVATION = math.radians(21)
SUN_FROM_CAMERA = math.radians(-72)  # from the left, and a little behind the camera


def ensure_sky_group() -> bpy.types.NodeTree:
    """Return the node group for the sky's colour in a direction. The mist uses it too, so they meet without a seam."""
    return ensure_node_group("sky", "Color", {"Direction": "Vector", "Clouds": 1.0}, _build_sky)


def find_sky_node(scene: bpy.types.Scene) -> bpy.types.Node | None:
    """Return the world's node that uses our sky group, or None under the artist's own world."""
    nodes = scene.world.node_tree.nodes if scene.world and scene.world.node_tree else []
    return next(
        (node for node in nodes if node.type == "GROUP" and node.node_tree and node.node_tree.get(ROLE) == "sky"), None
    )


def _build_sky(tree: NodeBuilder, inputs: Any) -> Socket:
    """Return a socket for the colour in the input Direction: sky and clouds above the horizon, and mist below."""
    up = tree.math("ADD", tree.get_z(inputs["Direction"]), DIP)
    from_horizon = tree.math("ABSOLUTE", up)
    on_layer = tree.vector("SCALE", inputs["Direction"], tree.divide(1, tree.math("ADD", from_horizon, 0.07)))
    clouds = tree.multiply(tree.noise(on_layer, 0.8, 4, 0.58), inputs["Clouds"])
    above = tree.mix(
        tree.multiply(tree.smoothstep(clouds, 0.02, 0.4), 0.45), tree.ramp(up, _SKY), (0.85, 0.85, 0.86, 1)
    )
    below = tree.mix(tree.smoothstep(clouds, -0.3, 0.3), (0.42, 0.52, 0.68, 1), (0.72, 0.75, 0.80, 1))
    return tree.mix(
        tree.smoothstep(from_horizon, 0, 0.09), HAZE, tree.mix(tree.math("GREATER_THAN", up, 0), below, above)
    )


def add_sky(scene: bpy.types.Scene) -> None:
    """Give the scene our sky, but only if it has no world or still has Blender's plain grey."""
    if scene.world is not None and not _is_default(scene.world):
        return
    scene.world = world = bpy.data.worlds.new("Terralapse Sky")
    world.color = HAZE[:3]
    if hasattr(world, "cycles"):
        world.cycles.sampling_method = "NONE"  # an even sky gains nothing from being sampled as a lamp
    tree = reset_nodes(world)
    visible_sky = tree.out(
        "Background", tree.group(ensure_sky_group(), tree.node("TexCoord").outputs["Generated"]).outputs[0]
    )
    # As bright as it is seen, the sky would wash out the shadows.
    is_camera_ray = tree.node("LightPath").outputs["Is Camera Ray"]
    tree.node(
        "OutputWorld", Surface=tree.out("MixShader", is_camera_ray, tree.out("Background", SKY_LIGHT), visible_sky)
    )
    tree.arrange()
    if scene.view_settings.view_transform == "AgX" and scene.view_settings.look == "None":
        scene.view_settings.view_transform = "Standard"  # so that the ground has the colours of its legend


def _is_default(world: bpy.types.World) -> bool:
    """Return whether the world is Blender's plain grey."""
    nodes = world.node_tree.nodes if world.node_tree else []
    colours = [node.inputs[0].default_value for node in nodes if node.type == "BACKGROUND"]
    return len(nodes) <= 2 and all(abs(value - 0.0509) < 1e-3 for colour in colours for value in colour[:3])


def add_sun(scene: bpy.types.Scene, eye: Vector, focus: Vector) -> None:
    """Add or turn the sun to give side light for a camera at `eye`. One that the artist made or turned stays."""
    suns = [obj for obj in scene.objects if obj.type == "LIGHT" and obj.data.type == "SUN"]
    if not all(is_untouched(sun) for sun in suns):
        return
    if not suns:
        light = bpy.data.lights.new("Terralapse Sun", "SUN")
        light.energy, light.color, light.angle = 5.0, (1.0, 0.87, 0.70), math.radians(1.5)
        suns = [add_object(scene, light.name, light, "sun")]
    back = eye - focus
    azimuth = math.atan2(back.y, back.x) + SUN_FROM_CAMERA
    towards = Vector((math.cos(azimuth), math.sin(azimuth), math.tan(SUN_ELEVATION))).normalized()
    aim(suns[0], focus + towards * back.length, focus)
