"""The ground's material. It reads height and slope from the surface as it is, so it follows a morph."""

import bpy
import numpy as np

from ..core.grid import Array, Lattice
from .nodes import Socket, Tree, with_nodes
from .sky import HAZE

GROUP = "Terralapse Ground"
COLOURS = {
    "Sand": (0.50, 0.39, 0.24, 1.0),
    "Forest": (0.020, 0.048, 0.016, 1.0),
    "Grass": (0.115, 0.135, 0.036, 1.0),
    "Scree": (0.235, 0.180, 0.125, 1.0),
    "Rock": (0.130, 0.092, 0.070, 1.0),
    "Snow": (0.80, 0.82, 0.86, 1.0),
}
DISTANCES = ("Shore Line", "Tree Line", "Snow Line", "Blend Height", "Patch Size", "Haze Distance")


def ground_material(heights: Array, lattice: Lattice) -> bpy.types.Material:
    """A material whose lines suit `heights`, so that a beach gets no snow and a volcano no sand."""
    low, high = (float(value) for value in np.quantile(heights[:: max(len(heights) // 200_000, 1)], [0.005, 0.9995]))
    relief = max(high - low, lattice.cell)
    width, depth = lattice.columns * lattice.dx, lattice.rows * lattice.dy
    alpine = relief > 700 and high > 1500
    lines = {
        "Shore Line": min(low + 0.38 * relief, 5.0) if low < 5 else low - relief,
        "Tree Line": min(low + 0.36 * relief, 2000.0) if alpine else high + 0.1 * relief,
        "Snow Line": low + 0.70 * relief if alpine else high + max(relief, 1000.0),
        "Blend Height": 0.07 * relief,
        "Patch Size": max(width, depth) / 22,
        "Haze Distance": max(9 * max(width, depth), 4000.0),
    }
    material = bpy.data.materials.new("Terralapse Ground")
    material.diffuse_color = (0.36, 0.33, 0.25, 1.0)
    material.roughness = 1.0
    if hasattr(material, "cycles"):
        material.cycles.emission_sampling = "NONE"  # the haze glows, but is no lamp
    tree = with_nodes(material)
    # UVs ride on the vertices, so the pattern travels with the ground.
    place = tree.node("VectorMath", {"operation": "MULTIPLY"}, tree.node("TexCoord").outputs["UV"], (width, depth, 0))
    ground = tree.node("Group", {"node_tree": _ground_group(), "width": 200}, Place=place.outputs[0], **lines)
    tree.node("OutputMaterial", Surface=ground.outputs[0])
    tree.arrange()
    return material


def _ground_group() -> bpy.types.NodeTree:
    group = bpy.data.node_groups.new(GROUP, "ShaderNodeTree")
    group.interface.new_socket("Shader", in_out="OUTPUT", socket_type="NodeSocketShader")
    group.interface.new_socket("Place", socket_type="NodeSocketVector")
    for name in DISTANCES:
        group.interface.new_socket(name, socket_type="NodeSocketFloat")
    for name, colour in COLOURS.items():
        group.interface.new_socket(name, socket_type="NodeSocketColor").default_value = colour
    tree = Tree(group)
    inputs = tree.node("NodeGroupInput").outputs
    surface = tree.node("BsdfDiffuse", Color=_colour(tree, inputs)).outputs[0]
    thickness = tree.math("DIVIDE", tree.node("CameraData").outputs["View Distance"], inputs["Haze Distance"])
    clear = tree.math("EXPONENT", tree.math("MULTIPLY", tree.math("POWER", thickness, 1.5), -3))
    veil = tree.math("MULTIPLY", tree.math("SUBTRACT", 1, clear), tree.node("LightPath").outputs["Is Camera Ray"])
    hazy = tree.node("MixShader", None, veil, surface, tree.node("Emission", Color=HAZE).outputs[0])
    tree.node("NodeGroupOutput", None, hazy.outputs[0])
    tree.arrange()
    return group


def _colour(tree: Tree, inputs: Socket) -> Socket:
    scale = tree.math("DIVIDE", 1, inputs["Patch Size"])
    noise = tree.node(
        "TexNoise", {"noise_dimensions": "2D"}, Vector=inputs["Place"], Scale=scale, Detail=7, Roughness=0.72
    )
    wobble = tree.math("SUBTRACT", noise.outputs[0], 0.5)
    # The object's own Z is the true elevation, whatever the vertical exaggeration.
    height = tree.height_of(tree.node("TexCoord").outputs["Object"])
    slope = tree.math("ARCCOSINE", tree.height_of(tree.node("NewGeometry").outputs["Normal"]))
    rough_slope = tree.scaled(wobble, 0.3, slope)

    def above(line: str, softness: float, wander: float, steepness: float = 0) -> Socket:
        over = tree.math("DIVIDE", tree.math("SUBTRACT", height, inputs[line]), inputs["Blend Height"])
        return tree.fade(tree.scaled(slope, steepness, tree.scaled(wobble, wander, over)), -softness, softness)

    wooded = tree.math(
        "SUBTRACT",
        1,
        tree.fade(tree.math("ADD", above("Tree Line", 5, 0), tree.math("MULTIPLY", wobble, 1.8)), -0.15, 0.3),
    )
    colour = tree.mix(wooded, inputs["Grass"], inputs["Forest"])
    colour = tree.mix(above("Tree Line", 1.2, 4, 1.5), colour, inputs["Scree"])
    colour = tree.mix(above("Shore Line", 0.5, 1.5), inputs["Sand"], colour)
    rock = tree.mix(tree.fade(wobble, -0.1, 0.35), inputs["Rock"], inputs["Scree"])
    colour = tree.mix(tree.fade(rough_slope, 0.52, 0.75), colour, rock)
    lies = tree.math("SUBTRACT", 1, tree.fade(rough_slope, 0.62, 0.8))
    return tree.mix(tree.math("MULTIPLY", above("Snow Line", 0.35, 5, -1.5), lies), colour, inputs["Snow"])
