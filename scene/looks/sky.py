"""This module makes the sky. One node group holds the colours of the daylight, for the world and for the haze alike."""

from dataclasses import dataclass
from typing import Any

import bpy

from ..data.drivers import drive
from ..data.nodes import VERSION, Colour, NodeBuilder, Socket, ensure_node_group, parse_srgb, reset_nodes
from ..data.objects import ROLE

LOOK_VERSION = 2  # of the node groups; scenes keep those of an earlier one until a look is applied
BACKDROP_COLOUR = parse_srgb("dcd9d4")
# By the sine of the sun's height: the horizon, the horizon under the sun, the zenith, and the light that the sky gives.
_CLEAR_SKY = {
    -0.25: ("141c30", "182036", "080d1c", (0.02, 0.03, 0.06)),
    -0.03: ("77789a", "e09468", "2c3c6c", (0.15, 0.17, 0.29)),
    0.11: ("dcc6b6", "ffd9a0", "5478b0", (0.22, 0.26, 0.40)),
    0.26: ("c8d6e2", "f2e8d8", "5a8ccc", (0.23, 0.30, 0.43)),
    1.0: ("c2d6ea", "d8e2ec", "4c84d0", (0.24, 0.31, 0.44)),
}
_SET_FOR = "terralapse_chosen"
_NIGHT = min(_CLEAR_SKY)
_OUTPUTS = {"Horizon": "Color", "Zenith": "Color", "Light": "Color", "Haze": "Float", "Clouds": "Float"}


@dataclass(frozen=True)
class Atmosphere:
    """This is a sky that does not follow the sun, and what it does to the sun's light."""

    horizon: str  # sRGB codes
    zenith: str
    light: tuple[float, float, float]  # what the sky gives to level ground
    haze: float  # times that of a clear day
    sun_strength: float = 1.0
    sun_colour: tuple[float, float, float] = (1.0, 0.98, 0.95)
    sun_size: float = 1.5  # degrees
    clouds: float = 0.0


ATMOSPHERES = {
    "overcast": Atmosphere("cdd1d5", "a4abb5", (0.52, 0.55, 0.6), 1.3, 0.68, sun_size=45, clouds=1.0),
    "studio": Atmosphere("dcd9d4", "dcd9d4", (0.3, 0.3, 0.31), 0.0, 0.98, sun_size=10),
    "none": Atmosphere("050507", "000000", (0.17, 0.17, 0.18), 0.0, 1.25, sun_size=0.6),
    "mars": Atmosphere("dcbc98", "a88468", (0.42, 0.34, 0.28), 1.0),
    "water": Atmosphere("1f5c7c", "3f93b0", (0.24, 0.38, 0.48), 1.8, 0.9, (0.72, 0.95, 1.0), 12),
}


def ensure_daylight_group() -> bpy.types.NodeTree:
    """Return the node group with the daylight's colours, as seen in a direction."""
    return ensure_node_group("daylight", _OUTPUTS, {"Direction": "Vector"}, _build_daylight, version=LOOK_VERSION)


def _build_daylight(tree: NodeBuilder, inputs: Any) -> list[Socket]:
    def add_control(kind: str, name: str, value: Any) -> Socket:
        socket = tree.node(kind, {"name": name, "label": name}).outputs[0]
        socket.default_value = value
        return socket

    sun = tree.node("CombineXYZ", {"name": "Sun", "label": "Sun"}, 0.6, -0.66, 0.45).outputs[0]
    level = tree.out("MapRange", tree.get_z(sun), _NIGHT, 1)
    places = [(height - _NIGHT) / (1 - _NIGHT) for height in _CLEAR_SKY]
    horizon, glow, zenith, light = (
        tree.ramp(level, {at: _to_colour(each) for at, each in zip(places, colours, strict=True)})
        for colours in zip(*_CLEAR_SKY.values(), strict=True)
    )
    sunward = tree.smoothstep(tree.vector("DOT_PRODUCT", inputs["Direction"], sun), -0.3, 1.1)
    fixed = add_control("Value", "Fixed Sky", 0)
    clear = {"Horizon": tree.mix(sunward, horizon, glow), "Zenith": zenith, "Light": light}
    colours = [tree.mix(fixed, colour, add_control("RGB", name, (0, 0, 0, 1))) for name, colour in clear.items()]
    model = add_control("Value", "Backdrop", 0)
    backdrop, outdoors = add_control("RGB", "Backdrop Colour", BACKDROP_COLOUR), tree.subtract(1, model)
    return [
        *(tree.mix(model, colour, backdrop) for colour in colours[:2]),
        colours[2],
        *(tree.multiply(add_control("Value", name, value), outdoors) for name, value in (("Haze", 1), ("Clouds", 0.6))),
    ]


def _to_colour(given: Any) -> Colour:
    return parse_srgb(given) if isinstance(given, str) else (given[0], given[1], given[2], 1.0)


def follow_sun(sun: bpy.types.Object) -> None:
    """Make the daylight follow this sun, however it is turned."""
    for axis, socket in enumerate(ensure_daylight_group().nodes["Sun"].inputs):
        drive(socket, "default_value", -1, sun, f"matrix_world[2][{axis}]")


def set_atmosphere(scene: bpy.types.Scene, atmosphere: Atmosphere | None, is_model: bool) -> None:
    """Give the daylight a fixed sky, or with None the clear one. A model has a plain backdrop, and no haze."""
    values: dict[str, Any] = {"Fixed Sky": bool(atmosphere), "Backdrop": is_model, "Haze": 1.0, "Clouds": 0.6}
    if atmosphere:
        values |= {name.title(): _to_colour(getattr(atmosphere, name)) for name in ("horizon", "zenith", "light")}
        values |= {"Haze": atmosphere.haze, "Clouds": atmosphere.clouds}
    is_space = atmosphere == ATMOSPHERES["none"]
    values["Backdrop Colour"] = parse_srgb("17181c") if is_space else BACKDROP_COLOUR
    group = ensure_daylight_group()
    if group.get(_SET_FOR) != repr(values):  # else the artist's changes stay
        group[_SET_FOR] = repr(values)
        for name, value in values.items():
            group.nodes[name].outputs[0].default_value = value
    if get_sky_version(scene) == LOOK_VERSION:  # for Workbench
        scene.world.color = (values["Backdrop Colour"] if is_model else values.get("Horizon", parse_srgb("c2d6ea")))[:3]


def get_sky_version(scene: bpy.types.Scene) -> int:
    """Return the version of our sky, or 0 under the artist's own world."""
    nodes = scene.world.node_tree.nodes if scene.world and scene.world.node_tree else []
    groups = [node.node_tree for node in nodes if node.type == "GROUP" and node.node_tree]
    return next((each.get(VERSION, 1) for each in groups if each.get(ROLE) in ("sky", "daylight")), 0)


def add_sky(scene: bpy.types.Scene, renew: bool = False) -> None:
    """Give the scene our sky if it has no world or Blender's plain grey, and with `renew` in place of an older one."""
    if scene.world is not None and not _is_default(scene.world) and not (renew and get_sky_version(scene) == 1):
        return
    scene.world = world = bpy.data.worlds.new("Terralapse Sky")
    world.color = parse_srgb("c2d6ea")[:3]
    if hasattr(world, "cycles"):
        world.cycles.sampling_method = "NONE"  # an even sky gains nothing from being sampled as a lamp
    tree = reset_nodes(world)
    direction = tree.node("TexCoord").outputs["Generated"]
    daylight = tree.group(ensure_daylight_group(), direction).outputs
    up = tree.math("MAXIMUM", tree.get_z(direction), 0)
    sky = tree.mix(
        tree.subtract(1, tree.math("EXPONENT", tree.multiply(up, -5.5))), daylight["Horizon"], daylight["Zenith"]
    )
    on_layer = tree.vector("SCALE", direction, tree.divide(1, tree.math("ADD", up, 0.09)))
    clouds = tree.multiply(tree.smoothstep(tree.noise(on_layer, 1.3, 4, 0.6), 0, 0.3), tree.smoothstep(up, 0.005, 0.07))
    sky = tree.mix(
        tree.multiply(clouds, daylight["Clouds"]), sky, tree.vector("MULTIPLY", daylight["Horizon"], (1.35, 1.22, 1.1))
    )
    # The ground is lit by an even sky, which keeps shadows open and needs few samples.
    is_camera_ray = tree.node("LightPath").outputs["Is Camera Ray"]
    lit, seen = tree.out("Background", daylight["Light"]), tree.out("Background", sky)
    tree.node("OutputWorld", Surface=tree.out("MixShader", is_camera_ray, lit, seen))
    tree.arrange()
    if scene.view_settings.view_transform == "AgX" and scene.view_settings.look == "None":
        scene.view_settings.view_transform = "Standard"  # so that the ground has the colours of its legend


def _is_default(world: bpy.types.World) -> bool:
    """Return whether the world is Blender's plain grey."""
    nodes = world.node_tree.nodes if world.node_tree else []
    colours = [node.inputs[0].default_value for node in nodes if node.type == "BACKGROUND"]
    return len(nodes) <= 2 and all(abs(value - 0.0509) < 1e-3 for colour in colours for value in colour[:3])
