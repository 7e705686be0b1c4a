"""The options of Set Quality."""

from dataclasses import dataclass

from ..core.base.options import option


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
