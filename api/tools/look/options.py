"""The options of Apply Look."""

from dataclasses import dataclass
from typing import Any

from ....core.base.options import option
from ....core.cover.options import CoverOptions
from .light_options import LightOptions


def _declare_switch(label: str, about: str) -> Any:
    choices = (("keep", "Keep", "Leave it as it is"), ("on", "On", about), ("off", "Off", "Take it away"))
    return option("keep", label, about, choices=choices)


@dataclass(frozen=True)
class MaterialOptions:
    look: str = option(
        "keep",
        "Look",
        "The ground's material",
        choices=(
            ("keep", "Keep", "Leave it as it is"),
            ("natural", "Natural", "Ground cover that follows the landform and the place"),
            ("relief", "Relief", "The tints of a relief map"),
            ("clay", "Clay", "One colour, which shows the form alone"),
            ("change", "Change", "Loss in orange and gain in blue, since the first frame"),
            ("own", "Own", "Back to your own materials"),
            ("confidence", "Confidence", "Magenta where a morph did not recognise the ground, and pins would help"),
        ),
    )
    contours: str = _declare_switch("Contours", "Draw contour lines")
    contour_interval: float = option(
        0.0, "Interval", "Metres between contour lines. 0 chooses a round number", automatic=True, least=0, metres=True
    )
    change_range: float = option(
        0.0, "Range", "The loss or gain that has the full colour. 0 chooses one", automatic=True, least=0, metres=True
    )
    edge: str = option(
        "keep",
        "Edge",
        "How the terrain ends",
        choices=(
            ("keep", "Keep", "Leave it as it is"),
            ("haze", "Haze", "Made-up land goes on to a hazy horizon"),
            ("plinth", "Plinth", "A model on a base, whole in the picture"),
            ("none", "None", "End where the mesh ends"),
        ),
    )
    water: str = _declare_switch("Water", "Flood the ground up to the water level")
    water_level: float = option(0.0, "Water Level", "The height of the water, in metres", metres=True, turns_on="water")
    exaggeration: float = option(
        0.0, "Exaggeration", "Times the true heights. 0 leaves them as they are", least=0, most=1000
    )
    caption: str = _declare_switch("Caption", "Show a morph's date in the picture")
    title: str = option("", "Title", "A line for the caption")
    volumes: str = _declare_switch("Volumes", "Count the volume that a morph has gained and lost, in the caption")
    scale_bar: str = _declare_switch("Scale Bar", "Show a length that is true for the ground in the picture's middle")
    north_arrow: str = _declare_switch("North Arrow", "Show where north is")


@dataclass(frozen=True)
class LookOptions(LightOptions, CoverOptions, MaterialOptions):
    pass
