"""The options of the operators and the command."""

from dataclasses import dataclass
from typing import Any

from ..core.file_options import HEIGHT_UNITS, FileOptions
from ..core.fractal.options import PatchOptions, RefineOptions
from ..core.options import option
from ..core.streets.options import TownOptions
from ..core.targets.options import CorrectionOptions

_EASINGS = (
    ("linear", "Linear", "Steady speed"),
    ("smooth", "Smooth", "Start and arrive gently"),
    ("in", "Ease In", "Start gently"),
    ("out", "Ease Out", "Arrive gently"),
)


@dataclass(frozen=True)
class TerrainOptions(FileOptions):
    shot: bool = option(True, "Set Up Shot", "Add a camera, a sun and a sky, where the scene has none of your own")


@dataclass(frozen=True)
class ImportOptions(TerrainOptions):
    tiles: str = option(
        "auto",
        "Several Files",
        "Whether several files become one terrain",
        choices=(
            ("auto", "Automatic", "Join them, unless they cover the same ground or lie far apart"),
            ("join", "Join", "One terrain"),
            ("separate", "Keep Separate", "A terrain for each file"),
        ),
    )


@dataclass(frozen=True)
class TimingOptions:
    start_frame: int = option(1, "Start Frame", "The frame that shows the first epoch", least=0, most=1_000_000)
    end_frame: int = option(96, "End Frame", "The last frame of the morph", least=0, most=1_000_000)
    hold: int = option(0, "Hold", "Frames to rest on each epoch", least=0, most=1_000_000)
    easing: str = option("linear", "Easing", "How the speed changes between two epochs", choices=_EASINGS)
    even_spacing: bool = option(False, "Even Spacing", "Give every step the same time, whatever the dates")


@dataclass(frozen=True)
class MatchOptions:
    cross_fade: bool = option(False, "Cross-Fade", "Only blend heights, without finding how the ground moved")
    align: bool = option(False, "Align", "Take out the offset between the surveys, so that only real change moves")
    ignore_position: bool = option(
        False, "Ignore Position", "Lay the epochs centre on centre, wherever their files say that they are"
    )
    extent: str = option(
        "auto",
        "Extent",
        "Which ground the mesh covers",
        choices=(
            ("auto", "Automatic", "All ground, unless that would cost detail under the vertex budget"),
            ("all", "All Ground", "Ground that any epoch covers. The others borrow it"),
            ("common", "Common Ground", "Only ground that every epoch covers"),
        ),
    )


@dataclass(frozen=True)
class MorphOptions(TerrainOptions, TimingOptions, MatchOptions):
    fill: bool = option(False, "Fill Holes", "Patch the voids that every epoch has, as Fill Holes does")


@dataclass(frozen=True)
class DateOptions:
    dates: str = option(
        "", "Dates", "A date for each epoch, with commas between: 1980,2004-10-04. A blank one comes from the name"
    )


@dataclass(frozen=True)
class DrapeOptions:
    texture_size: int = option(
        4096, "Texture Size", "The most pixels along a side. Larger pictures are averaged down", least=16, most=16384
    )


@dataclass(frozen=True)
class ArrowOptions:
    step: int = option(1, "Step", "1 shows the motion from the first epoch to the second, and so on", least=1)
    scale: float = option(0.0, "Scale", "Times the true length. 0 makes the arrows long enough to read", least=0)


@dataclass(frozen=True)
class GrowthOptions:
    grow: bool = option(False, "Grow", "Keyframe the new shape key, from nothing to its full value")
    start_frame: int = option(1, "Start Frame", "The frame at which it begins to grow", least=0, most=1_000_000)
    end_frame: int = option(48, "End Frame", "The frame at which it is complete", least=0, most=1_000_000)
    easing: str = option("linear", "Easing", "How the speed of growth changes", choices=_EASINGS)


@dataclass(frozen=True)
class FillOptions(GrowthOptions, PatchOptions):
    survey: str = option(
        "", "Other Survey", "A file, or the name of a terrain, that covers the holes and gives their shape", path=True
    )
    comparison: str = option(
        "", "Comparison", "A PNG to write, which sets the patches' statistics beside their surroundings'", path=True
    )


@dataclass(frozen=True)
class DetailOptions(GrowthOptions, RefineOptions):
    vertex_budget: int = option(
        FileOptions.vertex_budget, "Vertex Budget", "The most vertices in the mesh", least=100, most=200_000_000
    )


@dataclass(frozen=True)
class CollectionOptions:
    collection: str = option("Targets", "Collection", "The collection whose objects are the targets")


@dataclass(frozen=True)
class FitOptions(GrowthOptions, CorrectionOptions, CollectionOptions):
    protect: str = option("", "Protect", "A vertex group whose ground does not move")
    in_turn: bool = option(False, "In Turn", "Grow to one target after another, in the order of their names")
    bake: bool = option(False, "Bake", "Follow animated targets from the start frame to the end frame")
    bake_step: int = option(4, "Bake Step", "Frames from one baked shape key to the next", least=1, most=1_000_000)


@dataclass(frozen=True)
class TargetFileOptions:
    targets_crs: str = option("", "Coordinate System", "In place of the targets' own, such as EPSG:32633")
    targets_height_unit: str = option("auto", "Height Unit", "The unit of the targets' heights", choices=HEIGHT_UNITS)
    targets_columns: str = option("", "Columns", "The field that holds the heights; in a table, east,north,height")


@dataclass(frozen=True)
class StreetOptions(GrowthOptions, TownOptions):
    bbox: str = option("", "Crop", "Only what lies within west,south,east,north, in degrees")
    connectors: bool = option(False, "Show Connectors", "Show the solved heights, and the constraints that are not met")


def _switch(label: str, about: str) -> Any:
    choices = (("keep", "Keep", "Leave it as it is"), ("on", "On", about), ("off", "Off", "Take it away"))
    return option("keep", label, about, choices=choices)


@dataclass(frozen=True)
class LookOptions:
    look: str = option(
        "keep",
        "Look",
        "The ground's material",
        choices=(
            ("keep", "Keep", "Leave it as it is"),
            ("natural", "Natural", "Sand, forest, rock and snow, by height and slope"),
            ("relief", "Relief", "The tints of a relief map"),
            ("clay", "Clay", "One colour, which shows the form alone"),
            ("change", "Change", "Loss in orange and gain in blue, since the first frame"),
            ("own", "Own", "Back to your own materials"),
        ),
    )
    contours: str = _switch("Contours", "Draw contour lines")
    contour_interval: float = option(
        0.0, "Interval", "Metres between contour lines. 0 chooses a round number", least=0, metres=True
    )
    change_range: float = option(
        0.0, "Range", "The loss or gain that has the full colour. 0 chooses one", least=0, metres=True
    )
    edge: str = option(
        "keep",
        "Edge",
        "How the terrain ends",
        choices=(
            ("keep", "Keep", "Leave it as it is"),
            ("haze", "Haze", "Fade into mist, like land seen from the air"),
            ("plinth", "Plinth", "Stand on a block, which hides none of the ground"),
            ("none", "None", "End where the mesh ends"),
        ),
    )
    water: str = _switch("Water", "Flood the ground up to the water level")
    water_level: float = option(0.0, "Water Level", "The height of the water, in metres", metres=True)
    exaggeration: float = option(
        0.0, "Exaggeration", "Times the true heights. 0 leaves them as they are", least=0, most=1000
    )
    caption: str = _switch("Caption", "Show a morph's date in the picture")
    title: str = option("", "Title", "A line for the caption")


@dataclass(frozen=True)
class FlyoverOptions:
    style: str = option(
        "auto",
        "Style",
        "The kind of flight",
        choices=(
            ("auto", "Automatic", "Along the curve if one is given, and otherwise an orbit"),
            ("orbit", "Orbit", "Circle the subject"),
            ("pass", "Low Pass", "Sweep by the subject, as low as the ground allows"),
            ("curve", "Along a Curve", "Follow your curve, or a GPX track"),
        ),
    )
    curve: str = option("", "Curve", "A GPX file, or the name of a curve object, to fly along", path=True)
    subject: str = option("", "Subject", "The object to look at. Without one, it is where the land changes most")
    aim: str = option(
        "auto",
        "Aim",
        "Where the camera looks",
        choices=(
            ("auto", "Automatic", "At the subject; ahead if a curve has none, or runs right over it"),
            ("subject", "At the Subject", "Keep it in the middle of the picture"),
            ("ahead", "Ahead", "Where the camera is going"),
        ),
    )
    clearance: float = option(0.0, "Clearance", "The least metres above the ground. 0 chooses it", least=0, metres=True)
    distance: float = option(
        0.0, "Distance", "Metres from the subject. 0 fits it into the picture", least=0, metres=True
    )
    sweep: float = option(
        0.0, "Sweep (°)", "Degrees around the subject; below 0 is clockwise. 0 suits the length", least=-3600, most=3600
    )
    bank: float = option(0.0, "Bank (°)", "The most degrees that the camera leans into a turn", least=0, most=80)
    lens: float = option(0.0, "Lens (mm)", "The focal length in millimetres. 0 suits the style", least=0, most=2000)


@dataclass(frozen=True)
class QualityOptions:
    quality: str = option(
        "keep",
        "Quality",
        "A preset for the engine, the size and the samples",
        choices=(
            ("keep", "Keep", "Leave them as they are"),
            ("draft", "Draft", "Workbench, 640 pixels, for checking the motion"),
            ("preview", "Preview", "Cycles, 960 pixels, 4 samples"),
            ("good", "Good", "Cycles, 1280 pixels, 8 samples"),
            ("final", "Final", "Cycles, 1920 pixels, 48 samples"),
        ),
    )
    engine: str = option(
        "keep",
        "Engine",
        "The render engine, in place of the preset's",
        choices=(
            ("keep", "Keep", "The preset's, or else the scene's"),
            ("cycles", "Cycles", "Needs no graphics card"),
            ("eevee", "EEVEE", "Fast with a graphics card, and very slow without"),
            ("workbench", "Workbench", "Plain colours, fast anywhere"),
        ),
    )
