"""A clear sky and a low sun."""

import math

import bpy
from mathutils import Vector

from .nodes import with_nodes
from .objects import add_object, aim, untouched

HAZE = (0.42, 0.56, 0.78, 1.0)
# From straight down to straight up. A terrain ends well below the true horizon, so the haze lies lower too.
_GRADIENT = (
    (0.0, (0.10, 0.15, 0.24, 1.0)),
    (0.40, HAZE),
    (0.52, (0.16, 0.33, 0.72, 1.0)),
    (1.0, (0.14, 0.24, 0.50, 1.0)),
)
SUN_ELEVATION = math.radians(24)
SUN_FROM_CAMERA = math.radians(-62)  # from the left, and a little behind the camera


def add_sky(scene: bpy.types.Scene) -> None:
    """Only where the world is still Blender's plain grey."""
    if scene.world is not None and not _is_default(scene.world):
        return
    scene.world = world = bpy.data.worlds.new("Terralapse Sky")
    world.color = HAZE[:3]
    if hasattr(world, "cycles"):
        world.cycles.sampling_method = "NONE"  # an even sky gains nothing from being sampled as a lamp
    tree = with_nodes(world)
    upness = tree.scaled(tree.height_of(tree.node("TexCoord").outputs["Generated"]), 0.5, 0.5)
    ramp = tree.node("ValToRGB", None, upness)
    stops = ramp.color_ramp.elements
    for position, _ in _GRADIENT[1:-1]:
        stops.new(position)
    for stop, (_, colour) in zip(stops, _GRADIENT, strict=True):
        stop.color = colour
    tree.node("OutputWorld", Surface=tree.node("Background", Color=ramp.outputs[0]).outputs[0])
    tree.arrange()
    if scene.view_settings.view_transform == "AgX" and scene.view_settings.look == "None":
        scene.view_settings.look = "AgX - High Contrast"


def _is_default(world: bpy.types.World) -> bool:
    nodes = world.node_tree.nodes if world.node_tree else []
    colours = [node.inputs[0].default_value for node in nodes if node.type == "BACKGROUND"]
    return len(nodes) <= 2 and all(abs(value - 0.0509) < 1e-3 for colour in colours for value in colour[:3])


def add_sun(scene: bpy.types.Scene, eye: Vector, focus: Vector) -> None:
    """Side light for a camera at `eye`. A sun that the artist made or turned is left as it is."""
    suns = [thing for thing in scene.objects if thing.type == "LIGHT" and thing.data.type == "SUN"]
    if not all(untouched(sun) for sun in suns):
        return
    if not suns:
        light = bpy.data.lights.new("Terralapse Sun", "SUN")
        light.energy, light.color, light.angle = 6.5, (1.0, 0.87, 0.70), math.radians(1.5)
        suns = [add_object(scene, light.name, light, "sun")]
    back = eye - focus
    heading = math.atan2(back.y, back.x) + SUN_FROM_CAMERA
    towards = Vector((math.cos(heading), math.sin(heading), math.tan(SUN_ELEVATION))).normalized()
    aim(suns[0], focus + towards * back.length, focus)
