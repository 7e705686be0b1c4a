"""What all looks share: the terrain's measures, the surface as a shader sees it, contours, a drape and air."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.base.arrays import Array
from ..data.nodes import Colour, NodeBuilder, Socket, ensure_node_group
from .sky import HAZE, ensure_sky_group

PICTURE, PICTURE_COVER, CONTOURS = "Picture", "Picture Cover", "Contour Interval"
MIST = "terralapse_veil"
AIR_INPUTS = {"Lowest": 0.0, "Highest": 1000.0, "Size": 10_000.0, "Haze": 1.0}


@dataclass(frozen=True)
class TerrainStatistics:
    """Of a terrain, in its object's own units."""

    low: float
    high: float
    size: float
    cell: float
    upland: float  # a sixth of the ground lies higher
    noise: float = 0.0  # a change of height below this is none; 0 where nothing changes

    @classmethod
    def of(cls, shapes: list[Array]) -> "TerrainStatistics":
        """From the vertices, (3, vertices), at some moments."""
        some = np.array([shape[:, :: shape.shape[1] // 100_000 + 1] for shape in shapes], float)
        low, upland, high = np.quantile(some[:, 2], [0.005, 5 / 6, 0.9995])
        size = float(np.sqrt(np.prod(np.ptp(shapes[0][:2], axis=1), dtype=float)))
        cell, change = size / np.sqrt(shapes[0].shape[1]), np.abs(some[:, 2] - some[0, 2]).max(axis=0)
        noise = max(5 * np.median(change), 0.08 * np.quantile(change, 0.999))
        return cls(float(low), float(max(high, low + cell)), size, float(cell), float(upland), float(noise))

    @property
    def relief(self) -> float:
        return self.high - self.low

    @property
    def air(self) -> dict[str, float]:
        return {"Lowest": self.low, "Highest": self.high, "Size": self.size}


@dataclass(frozen=True)
class GroundSockets:
    """In the object's own space, so that vertical exaggeration changes nothing."""

    height: Socket
    slope: Socket
    rest: Socket  # the place without any shape key, so that patterns travel with the ground

    @classmethod
    def of(cls, tree: NodeBuilder) -> "GroundSockets":
        own = tree.node("TexCoord").outputs
        upness = tree.math("ABSOLUTE", tree.get_z(tree.vector("NORMALIZE", own["Normal"])))
        rest = tree.node("Attribute", {"attribute_name": "rest_position"}).outputs["Vector"]
        return cls(tree.get_z(own["Object"]), tree.math("ARCCOSINE", upness), rest)


@dataclass(frozen=True)
class Look:
    name: str
    solid: Colour
    inputs: dict[str, Any]
    paint: Callable[
        [NodeBuilder, Any, GroundSockets], tuple[Socket, Socket]
    ]  # the colour; and a bump with its strength, or None
    choose_inputs: Callable[[TerrainStatistics], dict[str, float]]
    glow: float = 0.0  # the share of the colour that no shadow takes away

    def group(self) -> bpy.types.NodeTree:
        shared = {CONTOURS: 0.0, **AIR_INPUTS, PICTURE: (0, 0, 0, 1), PICTURE_COVER: 0.0}
        return ensure_node_group(self.name, "Shader", {**self.inputs, **shared}, self._build)

    def _build(self, tree: NodeBuilder, inputs: Any) -> Socket:
        ground = GroundSockets.of(tree)
        colour, bump = self.paint(tree, inputs, ground)
        # A photograph is exposed for the eye. As a surface under our sun, it would be washed out.
        colour = tree.mix(inputs[PICTURE_COVER], colour, tree.mix(0.2, inputs[PICTURE], (0, 0, 0, 1)))
        colour = tree.mix(_draw_contours(tree, inputs, ground), colour, (0.05, 0.03, 0.02, 1))
        surface = tree.node("BsdfDiffuse", Color=colour)
        if bump is not None:
            normal = tree.out(
                "Bump",
                Strength=tree.subtract(1, inputs[PICTURE_COVER]),
                Distance=tree.multiply(bump[1], _get_object_scale(tree)),
                Height=bump[0],
            )
            tree.tree.links.new(normal, surface.inputs["Normal"])
        lit = (
            tree.out("MixShader", self.glow, surface.outputs[0], tree.out("Emission", colour))
            if self.glow
            else surface.outputs[0]
        )
        return add_air(tree, inputs, lit)


def _get_object_scale(tree: NodeBuilder) -> Socket:
    """The object's, since bumps and distances are measured in the world."""
    return tree.vector(
        "LENGTH", tree.node("VectorTransform", {"convert_from": "OBJECT", "convert_to": "WORLD"}, (1, 0, 0)).outputs[0]
    )


def _draw_contours(tree: NodeBuilder, inputs: Any, ground: GroundSockets) -> Socket:
    """Lines of one width in the picture, whatever the slope. Every fifth is bolder."""
    width = tree.multiply(tree.node("CameraData").outputs["View Distance"], tree.math("TANGENT", ground.slope))

    def lines(every: int, thickness: float) -> Socket:
        half = tree.multiply(inputs[CONTOURS], every / 2)
        # Shifted by a hair, or a sea at exactly zero would be all line.
        away = tree.math("PINGPONG", tree.multiply_add(half, 0.002, ground.height), half)
        reach = tree.math("MINIMUM", tree.multiply(width, thickness), tree.multiply(inputs[CONTOURS], 0.22))
        return tree.subtract(1, tree.smoothstep(tree.divide(away, tree.math("MAXIMUM", reach, 1e-9)), 0.4, 1))

    drawn = tree.math("MAXIMUM", tree.multiply(lines(1, 0.0006), 0.5), tree.multiply(lines(5, 0.001), 0.8))
    return tree.multiply(drawn, tree.math("GREATER_THAN", inputs[CONTOURS], 0))


def ensure_air_group() -> bpy.types.NodeTree:
    return ensure_node_group("air", "Shader", {"Surface": "Shader", **AIR_INPUTS}, _build_air)


def _build_air(tree: NodeBuilder, inputs: Any) -> Socket:
    """Haze that grows with distance and lies in the valleys, and the mist in which a terrain's edge ends."""
    place = tree.node("TexCoord").outputs["Object"]
    shrunk = tree.math(
        "MINIMUM", _get_object_scale(tree), 1
    )  # a larger scale is a tree's, and says nothing of the land
    level = tree.out("MapRange", tree.get_z(place), inputs["Lowest"], inputs["Highest"])
    far = tree.divide(
        tree.node("CameraData").outputs["View Distance"],
        tree.multiply(tree.multiply_add(inputs["Size"], 4, 9000), shrunk),
    )
    depth = tree.multiply(
        tree.multiply(tree.math("POWER", far, 1.6), inputs["Haze"]), tree.multiply_add(level, -1.5, 2.7)
    )
    clear = tree.math("EXPONENT", tree.multiply(depth, -1))

    edge = tree.node("Attribute", {"attribute_name": MIST}).outputs["Fac"]
    # Ridges stand out of the mist, and it comes in wisps. Neither changes its two ends.
    wisps = tree.multiply_add(
        tree.noise(place, tree.divide(inputs["Size"], 9), 2, 0.55), 1.6, tree.multiply_add(level, -1.2, 0.2)
    )
    mist = tree.smoothstep(tree.multiply_add(tree.multiply(edge, tree.subtract(1, edge)), wisps, edge), 0, 1)
    is_seen = tree.node("LightPath").outputs["Is Camera Ray"]
    # Thin air scatters blue; only deep air is as pale as the horizon.
    glow = tree.out("Emission", tree.mix(clear, HAZE, (0.16, 0.30, 0.62, 1)))
    hazy = tree.out("MixShader", tree.multiply(tree.subtract(1, clear), is_seen), inputs["Surface"], glow)
    behind = tree.group(
        ensure_sky_group(), tree.vector("SCALE", tree.node("NewGeometry").outputs["Incoming"], -1)
    ).outputs[0]
    return tree.out("MixShader", tree.multiply(tree.multiply(mist, mist), is_seen), hazy, tree.out("Emission", behind))


def add_air(tree: NodeBuilder, inputs: Any, surface: Socket) -> Socket:
    return tree.group(ensure_air_group(), surface, *(inputs[name] for name in AIR_INPUTS)).outputs[0]
