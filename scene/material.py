"""The ground's material. It reads height and slope from the surface as it is, so it follows a morph."""

import bpy
import numpy as np

from ..core.grid import Array, Lattice
from .nodes import Socket, Tree, with_nodes
from .sky import HAZE

GROUP = "Terralapse Ground"
PICTURE, PICTURE_COVER = "Picture", "Picture Cover"
COLOURS = {
    "Sand": (0.52, 0.40, 0.23, 1.0),
    "Forest": (0.014, 0.036, 0.014, 1.0),
    "Grass": (0.075, 0.095, 0.026, 1.0),
    "Scree": (0.175, 0.150, 0.120, 1.0),
    "Rock": (0.060, 0.050, 0.046, 1.0),
    "Snow": (0.74, 0.77, 0.82, 1.0),
}
NUMBERS = ("Shore Line", "Tree Line", "Snow Line", "Blend Height", "Patch Size", "Grain Size", "Grain", "Haze Distance")


def ground_material(heights: Array, lattice: Lattice) -> bpy.types.Material:
    """A material whose lines suit `heights`, so that a beach gets no snow and a volcano no sand."""
    low, high = (float(value) for value in np.quantile(heights[:: max(len(heights) // 200_000, 1)], [0.005, 0.9995]))
    relief = max(high - low, lattice.cell)
    width, depth = lattice.columns * lattice.dx, lattice.rows * lattice.dy
    alpine = relief > 700 and high > 1500
    lines = {
        "Shore Line": min(low + 0.38 * relief, 5.0) if low < 5 else low - relief,
        "Tree Line": min(low + 0.34 * relief, 2000.0) if alpine else high + 0.1 * relief,
        "Snow Line": low + 0.64 * relief if alpine else high + max(relief, 1000.0),
        "Blend Height": 0.07 * relief,
        "Patch Size": max(width, depth) / 22,
        "Grain Size": max(3 * lattice.cell, max(width, depth) / 400),
        "Grain": 1.0,
        "Haze Distance": max(7 * max(width, depth), 4000.0),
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
    for name in NUMBERS:
        group.interface.new_socket(name, socket_type="NodeSocketFloat")
    for name, colour in COLOURS.items():
        group.interface.new_socket(name, socket_type="NodeSocketColor").default_value = colour
    group.interface.new_socket(PICTURE, socket_type="NodeSocketColor")
    group.interface.new_socket(PICTURE_COVER, socket_type="NodeSocketFloat")
    tree = Tree(group)
    inputs = tree.node("NodeGroupInput").outputs
    surface = _surface(tree, inputs)
    thickness = tree.math("DIVIDE", tree.node("CameraData").outputs["View Distance"], inputs["Haze Distance"])
    clear = tree.math("EXPONENT", tree.math("MULTIPLY", tree.math("POWER", thickness, 1.5), -3))
    veil = tree.math("MULTIPLY", tree.math("SUBTRACT", 1, clear), tree.node("LightPath").outputs["Is Camera Ray"])
    hazy = tree.node("MixShader", None, veil, surface, tree.node("Emission", Color=HAZE).outputs[0])
    tree.node("NodeGroupOutput", None, hazy.outputs[0])
    tree.arrange()
    return group


def _surface(tree: Tree, inputs: Socket) -> Socket:
    # The object's own Z is the true elevation, whatever the vertical exaggeration.
    height = tree.height_of(tree.node("TexCoord").outputs["Object"])
    normal = tree.node("NewGeometry").outputs["Normal"]
    slope = tree.math("ARCCOSINE", tree.height_of(normal))

    def noise(size: str, detail: float, roughness: float) -> Socket:
        terms = {"Scale": tree.math("DIVIDE", 1, inputs[size]), "Detail": detail, "Roughness": roughness}
        return tree.node("TexNoise", {"noise_dimensions": "2D"}, Vector=inputs["Place"], **terms).outputs

    patches = tree.math("SUBTRACT", noise("Patch Size", 5, 0.7)[0], 0.5)
    grain = tree.node("VectorMath", {"operation": "SUBTRACT"}, noise("Grain Size", 2, 0.8)[1], (0.5, 0.5, 0.5)).outputs[
        0
    ]
    speckle = tree.height_of(grain)
    wobble = tree.scaled(speckle, 0.45, patches)
    rough_slope = tree.scaled(speckle, 0.3, tree.scaled(patches, 0.15, slope))

    def above(line: str, wander: float, steepness: float) -> Socket:
        """The height over a line, in blend heights. The line wanders, and lies lower on steep ground."""
        over = tree.math("DIVIDE", tree.math("SUBTRACT", height, inputs[line]), inputs["Blend Height"])
        return tree.scaled(slope, steepness, tree.scaled(wobble, wander, over))

    over_trees = above("Tree Line", 4, 1.5)
    open_ground = tree.scaled(slope, -0.35, tree.scaled(tree.fade(over_trees, -3, 0), 0.3, wobble))
    colour = tree.mix(tree.fade(open_ground, -0.1, 0.16), inputs["Forest"], inputs["Grass"])
    colour = tree.mix(tree.fade(over_trees, -0.6, 1.6), colour, inputs["Scree"])
    colour = tree.mix(tree.fade(above("Shore Line", 2, 1), -0.6, 0.6), inputs["Sand"], colour)
    beds = tree.math(
        "SINE", tree.scaled(patches, 9, tree.math("DIVIDE", tree.math("MULTIPLY", height, 14), inputs["Blend Height"]))
    )
    rock = tree.mix(tree.fade(tree.scaled(beds, 0.06, wobble), -0.2, 0.5), inputs["Rock"], inputs["Scree"])
    steep = tree.fade(rough_slope, 0.45, 0.7)
    colour = tree.mix(steep, colour, rock)
    snow = tree.fade(tree.scaled(tree.fade(rough_slope, 0.55, 0.9), -6, above("Snow Line", 6, -2)), -0.3, 0.3)
    colour = tree.mix(snow, colour, inputs["Snow"])
    # A photograph is exposed for the eye. As a surface under our sun, it would be washed out.
    colour = tree.mix(inputs[PICTURE_COVER], colour, tree.mix(0.45, inputs[PICTURE], (0, 0, 0, 1)))

    # Leaning the normal at random is a bump that needs no derivatives, and so no more noise.
    strength = tree.math("MULTIPLY", tree.scaled(steep, 0.8, tree.scaled(snow, -0.4, 0.6)), inputs["Grain"])
    strength = tree.math("MULTIPLY", strength, tree.scaled(inputs[PICTURE_COVER], -1, 1))
    lean = tree.node("VectorMath", {"operation": "SCALE"}, grain, strength).outputs[0]
    leaning = tree.node("VectorMath", {"operation": "ADD"}, normal, lean).outputs[0]
    bumped = tree.node("VectorMath", {"operation": "NORMALIZE"}, leaning).outputs[0]
    return tree.node("BsdfDiffuse", Color=colour, Normal=bumped).outputs[0]
