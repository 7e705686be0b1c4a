"""The options of the natural look's ground cover."""

from dataclasses import dataclass

from ..base.options import option

BIOME_CHOICES = (
    ("desert", "Desert", "Sand, gravel and banded rock, with shrubs only in the washes"),
    ("steppe", "Steppe", "Dry grass, with scrub in the gullies and on shaded slopes"),
    ("farmland", "Farmland", "Fields on the level ground, and woods on the slopes"),
    ("forest", "Forest", "Woods, with meadows on the valley floors"),
    ("rainforest", "Rainforest", "Green up to all but the sheerest cliffs"),
    ("alpine", "Alpine", "Forest, pasture, scree, rock and snow, one above the other"),
    ("tundra", "Tundra", "Moss, heath and stones"),
    ("ice", "Ice", "Snow and glaciers, with dark rock where it is steep"),
    ("volcanic", "Volcanic", "Ash and lava above the woods"),
    ("coast", "Coast", "Sea, sand and dunes"),
    ("seafloor", "Sea Floor", "Sediment and basalt, in blue light"),
    ("moon", "Moon", "Grey dust under a black sky"),
    ("mars", "Mars", "Red dust and dark sand under a tan sky"),
    ("neutral", "Neutral", "Quiet, light colours that claim little"),
)
_KEEP = ("keep", "Keep", "Leave it as it is")


@dataclass(frozen=True)
class CoverOptions:
    """What the artist says of the ground cover. "keep" and 0 leave what was said before."""

    biome: str = option(
        "keep",
        "Biome",
        "The kind of landscape that the natural look shows",
        choices=(_KEEP, ("auto", "Automatic", "Choose it from the terrain's place and form"), *BIOME_CHOICES),
    )
    glaciers: str = option(
        "keep",
        "Glaciers",
        "Whether high ground, and ground that thins in a morph, is ice",
        choices=(
            _KEEP,
            ("auto", "Automatic", "Where the climate and the landform say so"),
            ("on", "On", "Ground that thins is ice, and gives way to rock"),
            ("off", "Off", "No ice"),
        ),
    )
    snow_line: float = option(
        0.0, "Snow Line", "The height above which snow lies, in metres. 0 keeps the one that was chosen", metres=True
    )
    tree_line: float = option(
        0.0, "Tree Line", "The height at which forest ends, in metres. 0 keeps the one that was chosen", metres=True
    )
    trees: str = option(
        "keep",
        "Trees",
        "Whether forest near the camera is made of trees",
        choices=(
            _KEEP,
            ("auto", "Automatic", "Unless they would hide a small survey"),
            ("on", "On", "Plant the forest near the camera"),
            ("off", "Off", "Leave it as colour"),
        ),
    )
    forest_budget: int = option(
        0,
        "Forest Budget",
        "The most trees in the natural look. 0 keeps it; it begins at 60,000",
        least=0,
        most=5_000_000,
    )
