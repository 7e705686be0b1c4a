"""Sand, forest, grass, rock and snow, by height and slope."""

from typing import Any

from ..data.nodes import NodeBuilder, Socket
from .ground_shader import GroundSockets, Look, TerrainStatistics

HOLLOW, COVER, COVER_SHARE = "terralapse_hollow", "terralapse_cover", "Mapped Cover"
WIDEST_SHORE = 3.0  # metres of height over which sand gives way to land
INPUTS = {
    **dict.fromkeys(("Shore Line", "Tree Line", "Snow Line", "Scar Depth", "Grain Size"), 0.0),
    "Bump": 1.0,
    COVER_SHARE: 1.0,
    "Sea": (0.022, 0.075, 0.15, 1.0),
    "Sand": (0.56, 0.45, 0.28, 1.0),
    "Forest": (0.016, 0.042, 0.016, 1.0),
    "Grass": (0.125, 0.160, 0.036, 1.0),
    "Scree": (0.300, 0.270, 0.215, 1.0),
    "Rock": (0.075, 0.066, 0.060, 1.0),
    "Snow": (0.80, 0.81, 0.82, 1.0),
}


def _choose_inputs(land: TerrainStatistics) -> dict[str, float]:
    """So that a beach gets no snow, and a volcano no sand."""
    alpine = land.relief > 700 and land.high > 1500
    return {
        "Shore Line": min(land.low + 0.38 * land.relief, 5.0) if land.low < 5 else land.low - land.relief,
        "Tree Line": min(max(land.low + 0.36 * land.relief, 1400.0), 2250.0)
        if alpine
        else land.high + 0.1 * land.relief,
        "Snow Line": max(land.low + 0.62 * land.relief, land.upland, 2000.0)
        if alpine
        else land.high + max(land.relief, 1000.0),
        "Scar Depth": land.noise,
        "Grain Size": max(4 * land.cell, land.size / 130),
    }


def _paint(tree: NodeBuilder, inputs: Any, ground: GroundSockets) -> tuple[Socket, Socket]:
    blend = tree.multiply(tree.subtract(inputs["Highest"], inputs["Lowest"]), 0.07)
    hollow = tree.node("Attribute", {"attribute_name": HOLLOW}).outputs["Fac"]
    patches = tree.noise(ground.rest, tree.divide(inputs["Size"], 14), 4, 0.62)
    grain = tree.noise(ground.rest, inputs["Grain Size"], 4, 0.7)
    wobble = tree.multiply_add(grain, 0.9, patches)
    slope = tree.multiply_add(
        hollow, -0.16, tree.multiply_add(grain, 0.36, tree.multiply_add(patches, 0.15, ground.slope))
    )

    def above(line: str, wander: float, steep: float, sunk: float) -> Socket:
        """The height over a line, in blends. The line wanders, and shifts on steep and on hollow ground."""
        over = tree.divide(tree.subtract(ground.height, inputs[line]), blend)
        return tree.multiply_add(
            hollow, sunk, tree.multiply_add(ground.slope, steep, tree.multiply_add(wobble, wander, over))
        )

    over_trees = above("Tree Line", 4, 0.5, 0.6)
    clearing = tree.multiply_add(
        ground.slope, -0.55, tree.multiply_add(tree.smoothstep(over_trees, -2, 0.5), 0.6, wobble)
    )
    wooded = tree.subtract(1, tree.smoothstep(clearing, -0.04, 0.06))
    grass = tree.mix(
        tree.multiply(tree.smoothstep(tree.multiply_add(hollow, -0.2, patches), -0.1, 0.3), 0.25),
        inputs["Grass"],
        inputs["Sand"],
    )
    forest = tree.mix(
        tree.multiply(tree.smoothstep(tree.multiply_add(hollow, -0.25, wobble), -0.35, 0.2), 0.25),
        inputs["Forest"],
        inputs["Grass"],
    )
    scree = tree.mix(
        tree.multiply(tree.smoothstep(tree.multiply_add(hollow, -0.3, wobble), -0.2, 0.45), 0.8),
        inputs["Scree"],
        inputs["Rock"],
    )
    colour = tree.mix(tree.smoothstep(over_trees, 0, 3.2), tree.mix(wooded, grass, forest), scree)

    beds = tree.math("SINE", tree.multiply_add(patches, 9, tree.divide(tree.multiply(ground.height, 14), blend)))
    rock = tree.mix(
        tree.smoothstep(tree.multiply_add(beds, 0.07, wobble), -0.25, 0.45), inputs["Rock"], inputs["Scree"]
    )
    steep = tree.smoothstep(tree.multiply_add(wooded, -0.16, slope), 0.55, 0.72)
    # Ground that has just been torn away or heaped up is bare.
    moved = tree.math("ABSOLUTE", tree.subtract(ground.height, tree.get_z(ground.rest)))
    scar = tree.smoothstep(
        tree.multiply(tree.divide(moved, inputs["Scar Depth"]), tree.multiply_add(wobble, 1.5, 1)), 0.6, 1.5
    )
    colour = tree.mix(steep, tree.mix(scar, colour, inputs["Scree"]), rock)
    over_shore = tree.divide(
        tree.subtract(ground.height, inputs["Shore Line"]), tree.math("MINIMUM", blend, WIDEST_SHORE)
    )
    inland = tree.smoothstep(tree.multiply_add(wobble, 2, tree.math("ADD", over_shore, ground.slope)), -0.6, 0.6)
    colour = tree.mix(inland, inputs["Sand"], colour)
    snow = tree.smoothstep(
        tree.multiply_add(tree.smoothstep(slope, 0.55, 1), -7, above("Snow Line", 3, -0.5, 2.2)), -0.2, 0.2
    )
    snow = tree.multiply(snow, tree.subtract(1, scar))

    # Surveys give the sea as level ground at zero.
    sea = tree.math("LESS_THAN", tree.math("ABSOLUTE", ground.height), tree.multiply(inputs["Size"], 1e-6))
    level = tree.math("GREATER_THAN", tree.get_z(tree.node("NewGeometry").outputs["True Normal"]), 0.999999)
    sea = tree.multiply(sea, level)
    colour = tree.mix(sea, colour, inputs["Sea"])

    cover = tree.node("Attribute", {"attribute_name": COVER}).outputs
    # A mesh without the attribute gives black, with an alpha of 1.
    mapped = tree.multiply(
        tree.multiply(cover["Alpha"], inputs[COVER_SHARE]), tree.math("GREATER_THAN", cover["Fac"], 0)
    )
    colour = tree.mix(snow, colour, inputs["Snow"])
    colour = tree.mix(mapped, colour, tree.vector("SCALE", cover["Color"], tree.multiply_add(grain, 1.1, 1)))

    # Only the grain is in the bump, since Blender computes all that feeds it three times.
    rough = tree.multiply(
        tree.multiply_add(steep, 0.22, tree.multiply_add(snow, -0.08, 0.13)), tree.multiply_add(inland, 0.85, 0.15)
    )
    rough = tree.multiply(rough, tree.multiply(tree.subtract(1, sea), tree.multiply_add(mapped, -0.75, 1)))
    bump = tree.multiply(grain, inputs["Grain Size"]), tree.multiply(rough, inputs["Bump"])
    return colour, bump


NATURAL = Look("natural", (0.36, 0.35, 0.24, 1.0), INPUTS, _paint, _choose_inputs)
