"""This module holds what all looks share: terrain statistics, the ground's sockets, contours, the drape and haze."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.base.arrays import Points3
from ..data.nodes import Colour, NodeBuilder, Socket, ensure_node_group
from .sky import HAZE, ensure_sky_group

PICTURE, PICTURE_COVER, CONTOURS = "Picture", "Picture Cover", "Contour Interval"
MIST = "terralapse_veil"
AIR_INPUTS = {"Lowest": 0.0, "Highest": 1000.0, "Size": 10_000.0, "Haze": 1.0}


@dataclass(frozen=True)
class TerrainStatistics:
    """These measures of a terrain, in its object's own units, give a look its defaults."""

    low: float
    high: float
    size: float
    cell: float
    upland: float  # a sixth of the ground lies higher
    noise: float = 0.0  # a change of height below this is none; 0 where nothing changes

    @classmethod
    def from_shapes(cls, shapes: list[Points3]) -> "TerrainStatistics":
        """Return the statistics of a terrain, from its vertices at one or more frames."""
        sample = np.array([shape[:, :: shape.shape[1] // 100_000 + 1] for shape in shapes], float)
        low, upland, high = np.quantile(sample[:, 2], [0.005, 5 / 6, 0.9995])
        size = float(np.sqrt(np.prod(np.ptp(shapes[0][:2], axis=1), dtype=float)))
        cell, change = size / np.sqrt(shapes[0].shape[1]), np.abs(sample[:, 2] - sample[0, 2]).max(axis=0)
        noise = max(5 * np.median(change), 0.08 * np.quantile(change, 0.999))
        return cls(float(low), float(max(high, low + cell)), size, float(cell), float(upland), float(noise))

    @property
    def relief(self) -> float:
        """Return the height from the low ground to the high."""
        return self.high - self.low

    @property
    def air(self) -> dict[str, float]:
        """Return the values that the air node group takes from the terrain, by the names of its inputs."""
        return {"Lowest": self.low, "Highest": self.high, "Size": self.size}


@dataclass(frozen=True)
class GroundSockets:
    """These sockets give the ground in the object's own space, so that vertical exaggeration changes nothing."""

    height: Socket
    slope: Socket  # radians
    rest: Socket  # the position without any shape key, so that patterns travel with the ground

    @classmethod
    def from_tree(cls, tree: NodeBuilder) -> "GroundSockets":
        """Add the nodes that measure the ground to `tree`, and return their sockets."""
        coordinates = tree.node("TexCoord").outputs
        normal_z = tree.math("ABSOLUTE", tree.get_z(tree.vector("NORMALIZE", coordinates["Normal"])))
        rest = tree.node("Attribute", {"attribute_name": "rest_position"}).outputs["Vector"]
        return cls(tree.get_z(coordinates["Object"]), tree.math("ARCCOSINE", normal_z), rest)


@dataclass(frozen=True)
class Look:
    """A look is a way to colour the ground, with the inputs that the artist can change."""

    name: str
    solid: Colour  # in the solid viewport and in Workbench
    inputs: dict[str, Any]
    # This returns the colour, and a bump with its strength or None.
    paint: Callable[[NodeBuilder, Any, GroundSockets], tuple[Socket, Socket]]
    choose_inputs: Callable[[TerrainStatistics], dict[str, float]]
    glow: float = 0.0  # the share of the colour that no shadow takes away

    def ensure_group(self) -> bpy.types.NodeTree:
        """Return the look's shader node group, which is made if the file has none."""
        shared = {CONTOURS: 0.0, **AIR_INPUTS, PICTURE: (0, 0, 0, 1), PICTURE_COVER: 0.0}
        return ensure_node_group(self.name, "Shader", {**self.inputs, **shared}, self._build)

    def _build(self, tree: NodeBuilder, inputs: Any) -> Socket:
        """Return the look's shader: its colour under the drape and contours, with its bump, seen through the air."""
        ground = GroundSockets.from_tree(tree)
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
    """Return a socket for the object's scale, since bumps and distances are measured in the world."""
    return tree.vector(
        "LENGTH", tree.node("VectorTransform", {"convert_from": "OBJECT", "convert_to": "WORLD"}, (1, 0, 0)).outputs[0]
    )


def _draw_contours(tree: NodeBuilder, inputs: Any, ground: GroundSockets) -> Socket:
    """Return a socket for the opacity of contours, of one width on screen at any slope. Every fifth is bolder."""
    width = tree.multiply(tree.node("CameraData").outputs["View Distance"], tree.math("TANGENT", ground.slope))

    def draw_lines(every: int, thickness: float) -> Socket:
        half = tree.multiply(inputs[CONTOURS], every / 2)
        # Shifted by a hair, or a sea at exactly zero would be all line.
        distance = tree.math("PINGPONG", tree.multiply_add(half, 0.002, ground.height), half)
        half_width = tree.math("MINIMUM", tree.multiply(width, thickness), tree.multiply(inputs[CONTOURS], 0.22))
        return tree.subtract(1, tree.smoothstep(tree.divide(distance, tree.math("MAXIMUM", half_width, 1e-9)), 0.4, 1))

    opacity = tree.math("MAXIMUM", tree.multiply(draw_lines(1, 0.0006), 0.5), tree.multiply(draw_lines(5, 0.001), 0.8))
    return tree.multiply(opacity, tree.math("GREATER_THAN", inputs[CONTOURS], 0))


def ensure_air_group() -> bpy.types.NodeTree:
    """Return the node group that adds haze and mist to a shader, which is made if the file has none."""
    return ensure_node_group("air", "Shader", {"Surface": "Shader", **AIR_INPUTS}, _build_air)


def _build_air(tree: NodeBuilder, inputs: Any) -> Socket:
    """Return the surface behind haze, which grows with distance and lies in valleys, and the mist at the edge."""
    position = tree.node("TexCoord").outputs["Object"]
    # A larger scale is a tree's, and says nothing of the terrain.
    scale = tree.math("MINIMUM", _get_object_scale(tree), 1)
    level = tree.out("MapRange", tree.get_z(position), inputs["Lowest"], inputs["Highest"])
    distance = tree.divide(
        tree.node("CameraData").outputs["View Distance"],
        tree.multiply(tree.multiply_add(inputs["Size"], 4, 9000), scale),
    )
    optical_depth = tree.multiply(
        tree.multiply(tree.math("POWER", distance, 1.6), inputs["Haze"]), tree.multiply_add(level, -1.5, 2.7)
    )
    transmittance = tree.math("EXPONENT", tree.multiply(optical_depth, -1))

    edge = tree.node("Attribute", {"attribute_name": MIST}).outputs["Fac"]
    # Ridges stand out of the mist, and it comes in wisps. Neither changes its two ends.
    wisps = tree.multiply_add(
        tree.noise(position, tree.divide(inputs["Size"], 9), 2, 0.55), 1.6, tree.multiply_add(level, -1.2, 0.2)
    )
    mist = tree.smoothstep(tree.multiply_add(tree.multiply(edge, tree.subtract(1, edge)), wisps, edge), 0, 1)
    is_camera_ray = tree.node("LightPath").outputs["Is Camera Ray"]
    # Thin air scatters blue; only deep air is as pale as the horizon.
    glow = tree.out("Emission", tree.mix(transmittance, HAZE, (0.16, 0.30, 0.62, 1)))
    hazy = tree.out("MixShader", tree.multiply(tree.subtract(1, transmittance), is_camera_ray), inputs["Surface"], glow)
    behind = tree.group(
        ensure_sky_group(), tree.vector("SCALE", tree.node("NewGeometry").outputs["Incoming"], -1)
    ).outputs[0]
    return tree.out(
        "MixShader", tree.multiply(tree.multiply(mist, mist), is_camera_ray), hazy, tree.out("Emission", behind)
    )


def add_air(tree: NodeBuilder, inputs: Any, surface: Socket) -> Socket:
    """Return the shader `surface` with haze and mist, which the `AIR_INPUTS` among `inputs` control."""
    return tree.group(ensure_air_group(), surface, *(inputs[name] for name in AIR_INPUTS)).outputs[0]
