"""This module holds what all looks share: terrain statistics, the ground's sockets, contours, the drape and haze."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.base.arrays import Points3
from ...core.imagery.photographs import ALBEDO
from ..data.nodes import Colour, NodeBuilder, Socket, ensure_node_group
from .air import AIR_INPUTS, add_air, read_distance
from .sky import LOOK_VERSION

PICTURE, PICTURE_COVER, CONTOURS, SHADING = "Picture", "Picture Cover", "Contour Interval", "Shading"
COLOUR = "terralapse_colour"  # what Solid view and Workbench show
MADE_UP = "terralapse_made_up"  # on the surroundings, both on the mesh and on the object


@dataclass(frozen=True)
class TerrainStatistics:
    """These measures of a terrain, in its object's own units, give a look its defaults."""

    low: float
    high: float
    size: float
    cell: float

    @classmethod
    def from_shapes(cls, shapes: list[Points3]) -> "TerrainStatistics":
        """Return the statistics of a terrain, from its vertices at one or more frames."""
        sample = np.array([shape[:, :: shape.shape[1] // 100_000 + 1] for shape in shapes], float)
        low, high = np.quantile(sample[:, 2], [0.005, 0.9995])
        size = float(np.sqrt(float(np.ptp(shapes[0][0])) * float(np.ptp(shapes[0][1]))))
        cell = size / np.sqrt(shapes[0].shape[1])
        return cls(float(low), float(max(high, low + cell)), size, float(cell))

    @property
    def relief(self) -> float:
        """Return the height from the low ground to the high."""
        return self.high - self.low


@dataclass(frozen=True)
class Paint:
    """These sockets are what a look makes of the ground."""

    colour: Socket
    tilt: Socket = None  # is added to the normal, for relief finer than the mesh
    water: Socket = None  # the share that has the `water_colour` instead
    water_colour: Socket = None
    reflection: Socket = None  # the light that water adds, also where it is photographed
    frozen: Socket = None  # the share that has the `frozen_colour`, whose nodes a renderer skips elsewhere
    frozen_colour: Socket = None
    plain: Socket = None  # the colour for light that bounces, where it is not that of Solid view


@dataclass(frozen=True)
class Look:
    """A look is a way to colour the ground, with the inputs that the artist can change."""

    name: str
    solid: Colour  # where the viewport shows materials' colours
    inputs: dict[str, Any]
    paint: Callable[[NodeBuilder, Any], Paint]
    haze: float = 1.0
    glow: float = 0.0  # the share of the colour that no shadow takes away

    def ensure_group(self) -> bpy.types.NodeTree:
        """Return the look's shader node group, which is made if the file has none."""
        shared = {
            SHADING: 1.0,
            CONTOURS: 0.0,
            **AIR_INPUTS,
            "Haze": self.haze,
            PICTURE: (0, 0, 0, 1),
            PICTURE_COVER: 0.0,
        }
        return ensure_node_group(self.name, "Shader", {**self.inputs, **shared}, self._build, version=LOOK_VERSION)

    def _build(self, tree: NodeBuilder, inputs: Any) -> Socket:
        """Return the look's shader: its colour under the drape and contours, with its relief, seen through the air."""
        paint, surveyed = self.paint(tree, inputs), tree.subtract(1, read_made_up(tree))
        pictured = tree.multiply(inputs[PICTURE_COVER], surveyed)
        contours = tree.multiply(_draw_contours(tree, inputs), surveyed)

        def lay_picture(colour: Socket) -> Socket:
            return tree.mix(pictured, colour, tree.vector("SCALE", inputs[PICTURE], ALBEDO))

        def overlay(colour: Socket) -> Socket:
            return tree.mix(contours, lay_picture(colour), (0.05, 0.03, 0.02, 1))

        # Gentle ground is shaded as if it were steeper, as on a map. Its heights and its cast shadows stay true.
        normal = tree.node("NewGeometry").outputs["Normal"]
        normal = tree.vector("MULTIPLY", normal, tree.out("CombineXYZ", inputs[SHADING], inputs[SHADING], 1))
        painted = tree.subtract(1, pictured)
        if paint.tilt is not None:
            normal = tree.vector("ADD", normal, tree.vector("SCALE", paint.tilt, painted))
        colour, normal = overlay(paint.colour), tree.vector("NORMALIZE", normal)
        surface = tree.out("BsdfDiffuse", colour, Normal=normal)
        if paint.frozen is not None:
            ice = tree.out("BsdfDiffuse", overlay(paint.frozen_colour), Normal=normal)
            surface = tree.out("MixShader", paint.frozen, surface, ice)
        if paint.water is not None:
            body = tree.out("BsdfDiffuse", lay_picture(paint.water_colour), Normal=tree.out("CombineXYZ", 0, 0, 1))
            sea = tree.out("AddShader", body, tree.out("Emission", paint.reflection))
            surface = tree.out("MixShader", paint.water, surface, sea)
        if self.glow:
            surface = tree.out("MixShader", self.glow, surface, tree.out("Emission", colour))
        # Light that bounces needs only the plain colour, and Cycles then skips all the rest.
        plain = tree.out("BsdfDiffuse", tree.read(COLOUR)["Color"] if paint.plain is None else paint.plain)
        is_camera_ray = tree.node("LightPath").outputs["Is Camera Ray"]
        return tree.out("MixShader", is_camera_ray, plain, add_air(tree, inputs, surface))


def read_made_up(tree: NodeBuilder) -> Socket:
    """Return a socket that is 1 on the surroundings. It asks the object: EEVEE takes only 11 attributes of a mesh."""
    return tree.node("Attribute", {"attribute_name": MADE_UP, "attribute_type": "OBJECT"}).outputs["Fac"]


def read_height(tree: NodeBuilder) -> Socket:
    """Return a socket for the height in the object's own space, which vertical exaggeration does not change."""
    return tree.get_z(tree.node("TexCoord").outputs["Object"])


def _draw_contours(tree: NodeBuilder, inputs: Any) -> Socket:
    """Return a socket for the opacity of contours, of one width on screen at any slope. Every fifth is bolder."""
    normal_z = tree.math("ABSOLUTE", tree.get_z(tree.vector("NORMALIZE", tree.node("TexCoord").outputs["Normal"])))
    height, slope = read_height(tree), tree.math("ARCCOSINE", normal_z)
    width = tree.multiply(read_distance(tree), tree.math("TANGENT", slope))

    def draw_lines(every: int, thickness: float) -> Socket:
        half = tree.multiply(inputs[CONTOURS], every / 2)
        # Shifted by a hair, or a sea at exactly zero would be all line.
        distance = tree.math("PINGPONG", tree.multiply_add(half, 0.002, height), half)
        half_width = tree.math("MINIMUM", tree.multiply(width, thickness), tree.multiply(inputs[CONTOURS], 0.22))
        return tree.subtract(1, tree.smoothstep(tree.divide(distance, tree.math("MAXIMUM", half_width, 1e-9)), 0.4, 1))

    opacity = tree.math("MAXIMUM", tree.multiply(draw_lines(1, 0.0006), 0.5), tree.multiply(draw_lines(5, 0.001), 0.8))
    return tree.multiply(opacity, tree.math("GREATER_THAN", inputs[CONTOURS], 0))
