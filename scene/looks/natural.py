"""The natural look's shader. The cover is on the mesh; this frays its edges, and adds what is finer than the mesh."""

from typing import Any

import bpy

from ...core.cover.biomes import BIOMES, ICE, SNOW, Biome
from ...core.cover.grain import CROWNS_ACROSS, encode_grain
from ...core.cover.mapped_ground import UNMAPPED, MappedGround
from ..data.images import pack_image
from ..data.nodes import Colour, NodeBuilder, Socket, parse_srgb
from ..data.objects import ROLE
from .air import read_daylight, read_distance
from .ground_shader import Look, Paint, TerrainStatistics

GROUND, COVER, COVER_SHARE, GRAIN_SIZE = "terralapse_ground", "terralapse_cover", "Mapped Cover", "Grain Size"
# The input that shows each layer. At 0, a renderer leaves out all of that layer's nodes.
LAYERS = {name: f"Show {name.title()}" for name in ("forest", "ice", "snow", "water")}
GRAINS_ACROSS = 56  # the tile of grain
CROWN = 9.0  # metres across a tree
CREVASSE_STRETCH = (1.6, 13.0, 50.0)  # of noise: so that cracks run side by side, and along the contours of a slope
CROPS: dict[float, Colour] = {
    0: (0.6, 0.76, 0.7, 1),
    0.55: (1, 1.05, 0.95, 1),
    0.8: (1.2, 1.0, 1.2, 1),
    1: (1.65, 1.35, 1.6, 1),
}  # tints
THINNEST_BEDS = 6.0  # metres; finer ones read as contours
FARMED = 0.1  # the share of crops on a map, from which level ground is divided into fields
GREENNESS = (0.78, 1.0)  # green over red, from bare soil to grass
FIELD = (110.0, 260.0)  # metres


def choose_inputs(biome: Biome, stats: TerrainStatistics, mapped: MappedGround = UNMAPPED) -> dict[str, Any]:
    """Return the inputs of the look that follow from the biome, the terrain, and its map and picture."""
    fields = float(mapped.measure_share("crops") > FARMED) if mapped.cover else biome.fields
    colours = mapped.choose_forest(biome), *mapped.choose_water(biome)
    names = "Forest", "Shallow Water", "Deep Water"
    return {
        **{name: (*colour.tolist(), 1.0) for name, colour in zip(names, colours, strict=True)},
        GRAIN_SIZE: stats.cell,
        "Fields": 0.0 if mapped.picture else fields,
        "Strata": max(2 * biome.strata - 0.6, 0),
    }


def _ensure_grain() -> bpy.types.Image:
    image = next((each for each in bpy.data.images if each.get(ROLE) == "grain" and not each.library), None)
    if image is None:
        image = pack_image("Terralapse Grain", lambda path: path.write_bytes(encode_grain()))
        image[ROLE], image.alpha_mode, image.colorspace_settings.is_data = "grain", "CHANNEL_PACKED", True
    return image


def _look_up_grain(tree: NodeBuilder, place: Socket, size: Socket) -> tuple[Socket, Socket, Socket]:
    """Return the crags' tilt, the mottle and the crowns, each around 0, from a tile `size` across."""
    # The tile is sheared, so that it is not smeared down cliffs.
    place = tree.vector("MULTIPLY_ADD", tree.get_z(place), (0.55, 0.4, 0), place)
    found = tree.node("TexImage", {"image": _ensure_grain()}, tree.vector("SCALE", place, tree.divide(1, size))).outputs
    # What is smaller than a pixel would shimmer, so it fades out first.
    tiles_away = tree.divide(read_distance(tree), size)
    strength = tree.node("MapRange", None, tiles_away, 4, 26, 2, 0).outputs[0]
    values = tree.vector("SCALE", tree.vector("SUBTRACT", found["Color"], (0.5, 0.5, 0.5)), strength)
    return (
        tree.vector("MULTIPLY", values, (1, 1, 0)),
        tree.get_z(values),
        tree.multiply(tree.subtract(found["Alpha"], 0.5), strength),
    )


def _read_levelness(tree: NodeBuilder) -> Socket:
    """Return the cosine of the slope, which exaggeration does not change."""
    return tree.get_z(tree.node("TexCoord").outputs["Normal"])


def _paint_fields(tree: NodeBuilder, inputs: Any, place: Socket, ground: Socket) -> Socket:
    """Return the ground with strips of crops on what is level and green."""
    estate = tree.node("TexVoronoi", {"voronoi_dimensions": "2D"}, place, Scale=1 / (4 * FIELD[1])).outputs["Color"]
    turned = tree.node("VectorRotate", {"rotation_type": "Z_AXIS"}, place, Angle=tree.multiply(estate, 6)).outputs[0]
    crop = tree.node(
        "TexWhiteNoise", {"noise_dimensions": "2D"}, tree.vector("FLOOR", tree.vector("DIVIDE", turned, (*FIELD, 1)))
    )
    tint = tree.ramp(crop.outputs[0], CROPS)
    level = tree.smoothstep(_read_levelness(tree), 0.975, 0.995)
    near = tree.node("MapRange", None, read_distance(tree), 8e3, 7e4, 1, 0).outputs[0]
    # The colour tells what is green, as the mask of vegetation is one attribute more than EEVEE takes.
    red, green, _ = tree.node("SeparateXYZ", None, tree.read(GROUND)["Vector"]).outputs
    grown = tree.smoothstep(tree.divide(green, red), *GREENNESS)
    share = tree.multiply(tree.multiply(level, near), tree.multiply(grown, inputs["Fields"]))
    return tree.mix(share, ground, tree.vector("MULTIPLY", ground, tint))


def _draw_beds(tree: NodeBuilder, inputs: Any, place: Socket, mottle: Socket) -> Socket:
    """Return level bands of light and dark around 0, which fade out before they are finer than a pixel."""
    thickness = tree.math("MAXIMUM", inputs[GRAIN_SIZE], THINNEST_BEDS)
    level = tree.multiply_add(mottle, 0.1, tree.divide(tree.get_z(place), thickness))
    bands = tree.node("TexNoise", {"noise_dimensions": "1D"}, W=level, Scale=1.7, Detail=0).outputs[0]
    strength = tree.out("MapRange", tree.divide(read_distance(tree), thickness), 200, 600, 1.3, 0)
    steep = tree.out("MapRange", _read_levelness(tree), 0.92, 0.78)
    return tree.multiply(tree.subtract(bands, 0.5), tree.multiply(strength, steep))


def _paint_water(tree: NodeBuilder, inputs: Any, depth: Socket, mottle: Socket) -> Socket:
    """Return the colour of water, with a line of foam where the mesh is fine enough to show one."""
    colour = tree.mix(tree.multiply_add(mottle, 0.12, depth), inputs["Shallow Water"], inputs["Deep Water"])
    inshore = tree.subtract(
        1, tree.smoothstep(tree.multiply_add(mottle, 0.3, tree.read("terralapse_water")["Fac"]), 0.55, 0.85)
    )
    foam = tree.multiply(
        tree.multiply(inshore, tree.math("LESS_THAN", depth, 0.7)),
        tree.node("MapRange", None, inputs[GRAIN_SIZE], 2, 12, 0.7, 0).outputs[0],
    )
    return tree.mix(foam, tree.vector("SCALE", colour, tree.multiply_add(mottle, 0.2, 1)), (0.7, 0.74, 0.75, 1))


def _paint_ice(tree: NodeBuilder, inputs: Any, place: Socket, snow: Socket, wetness: Socket, mottle: Socket) -> Socket:
    """Return the colour of snow, and of ice, which has crevasses along its contours where it bends downwards."""
    ice = tree.mix(tree.multiply_add(mottle, 0.3, wetness), inputs["Ice"], inputs["Wet Ice"])
    along = tree.vector("DIVIDE", tree.vector("MULTIPLY", place, CREVASSE_STRETCH), inputs[GRAIN_SIZE])
    cracks = tree.node("TexNoise", None, along, Scale=0.1, Detail=1, Roughness=0.7).outputs[0]
    near = tree.out("MapRange", tree.divide(read_distance(tree), inputs[GRAIN_SIZE]), 150, 600, 1, 0)
    stretched = tree.smoothstep(tree.read("terralapse_exposure")["Fac"], 0.4, 0.75)
    opened = tree.smoothstep(tree.multiply_add(stretched, 0.22, cracks), 0.65, 0.78)
    colour = tree.mix(snow, ice, tree.vector("SCALE", inputs["Snow"], tree.multiply_add(mottle, 0.06, 1)))
    share = tree.multiply(tree.multiply(opened, near), tree.multiply_add(snow, -0.66, 0.7))
    return tree.mix(share, colour, tree.vector("MULTIPLY", inputs["Wet Ice"], (0.38, 0.5, 0.6)))


def _paint(tree: NodeBuilder, inputs: Any) -> Paint:
    # The position without any shape key, so that patterns travel with the ground.
    place, ground = tree.read("rest_position")["Vector"], tree.read(GROUND)
    tilt, mottle, _ = _look_up_grain(tree, place, tree.multiply(inputs[GRAIN_SIZE], GRAINS_ACROSS))
    crowns = tree.multiply(
        _look_up_grain(tree, place, CROWN * CROWNS_ACROSS)[2], tree.math("LESS_THAN", inputs[GRAIN_SIZE], 3 * CROWN)
    )
    wetness, rock = (tree.read(f"terralapse_{name}")["Fac"] for name in ("wetness", "rock"))

    def lay(name: str, noise: Socket, fray: Socket, softness: Socket) -> Socket:
        mask = tree.multiply_add(noise, fray, tree.read(f"terralapse_{name}")["Fac"])
        edge = tree.smoothstep(mask, tree.subtract(0.5, softness), tree.math("ADD", 0.5, softness))
        return tree.multiply(edge, inputs[LAYERS[name]])

    # A coarse cell holds both woods and fields, so there the mask is the share of small woods.
    coarse = tree.out("MapRange", inputs[GRAIN_SIZE], 5, 90)
    fray, softness = tree.multiply_add(coarse, 0.08, 0.28), tree.multiply_add(coarse, -0.06, 0.16)
    forest = lay("forest", tree.multiply_add(crowns, 0.5, mottle), fray, softness)
    ice, water = lay("ice", mottle, 0.15, 0.08), lay("water", mottle, 0.05, 0.05)
    # A large face may reach from the sea to the top of a cliff.
    water = tree.multiply(water, tree.smoothstep(_read_levelness(tree), 0.86, 0.93))
    snow = lay("snow", mottle, tree.multiply_add(ice, -0.17, 0.25), tree.multiply_add(ice, 0.2, 0.07))
    colour = _paint_fields(tree, inputs, place, tree.vector("MULTIPLY", ground["Color"], inputs["Ground Tint"]))
    beds = tree.multiply(_draw_beds(tree, inputs, place, mottle), inputs["Strata"])
    on_rock = tree.multiply_add(mottle, 0.22, beds)
    colour = tree.vector("SCALE", colour, tree.multiply_add(rock, on_rock, tree.multiply_add(mottle, 0.2, 1)))
    canopy = tree.multiply_add(crowns, 0.6, tree.multiply_add(mottle, 0.3, tree.multiply_add(wetness, -0.8, 1.4)))
    colour = tree.mix(forest, colour, tree.vector("SCALE", inputs["Forest"], canopy))

    cover = tree.read(COVER)
    # A mesh without the attribute gives black, with an alpha of 1.
    mapped = tree.multiply(
        tree.multiply(cover["Alpha"], inputs[COVER_SHARE]), tree.math("GREATER_THAN", cover["Fac"], 0)
    )
    water, frozen = (tree.multiply(each, tree.subtract(1, mapped)) for each in (water, tree.math("MAXIMUM", ice, snow)))
    colour = tree.mix(mapped, colour, tree.vector("SCALE", cover["Color"], tree.multiply_add(mottle, 0.3, 1)))

    rough = tree.multiply(
        tree.multiply_add(rock, 0.42, tree.multiply_add(forest, 0.12, 0.07)), tree.multiply_add(snow, -0.6, 1)
    )
    sea = _paint_water(tree, inputs, ground["Alpha"], mottle), mirror_sky(tree, mottle)
    tilt = tree.vector("SCALE", tilt, tree.multiply(rough, inputs["Bump"]))
    frozen_colour = _paint_ice(tree, inputs, place, snow, wetness, mottle)
    return Paint(colour, tilt, water, *sea, frozen, frozen_colour, _paint_plain(tree, inputs))


def _paint_plain(tree: NodeBuilder, inputs: Any) -> Socket:
    """Return the colour without any grain. Solid view's would do, but it is one attribute more than EEVEE takes."""
    colour = tree.read(GROUND)["Color"]
    for name, paint in zip(LAYERS, ("Forest", "Ice", "Snow", "Deep Water"), strict=True):
        colour = tree.mix(tree.read(f"terralapse_{name}")["Fac"], colour, inputs[paint])
    return colour


def mirror_sky(tree: NodeBuilder, ripples: Socket) -> Socket:
    """Return a socket for the sky's light in level water. Tracing it would be noisy and slow."""
    daylight, steepness = read_daylight(tree), tree.get_z(tree.node("NewGeometry").outputs["Incoming"])
    grazing = tree.math("POWER", tree.subtract(1, tree.math("ABSOLUTE", steepness)), 5)
    share = tree.multiply(tree.multiply_add(grazing, 0.5, 0.015), tree.multiply_add(ripples, 0.2, 1))
    return tree.vector("SCALE", tree.mix(grazing, daylight["Zenith"], daylight["Horizon"]), share)


_INPUTS = {
    "Ground Tint": (1.0, 1.0, 1.0, 1.0),
    **choose_inputs(BIOMES["forest"], TerrainStatistics(0, 1, 1, 10.0)),
    "Ice": parse_srgb(ICE[0]),
    "Wet Ice": parse_srgb(ICE[1]),
    "Snow": parse_srgb(SNOW),
    "Bump": 1.0,
    **dict.fromkeys(LAYERS.values(), 1.0),
    COVER_SHARE: 0.0,
}
NATURAL = Look("natural", (0.36, 0.35, 0.24, 1.0), _INPUTS, _paint)
