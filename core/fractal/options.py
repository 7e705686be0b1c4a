"""The options of Fill Holes and Add Detail are declared here."""

from dataclasses import dataclass

from ..base.options import option

FACTORS = range(2, 17)


@dataclass(frozen=True)
class _NoiseOptions:
    """Both tools shape their noise by these options."""

    seed: int = option(0, "Seed", "Another number gives other ground", least=0, most=2**31 - 1)
    roughness: float = option(1.0, "Roughness", "Times the roughness that is measured nearby", least=0, most=100)
    hurst: float = option(
        0.0, "Hurst Exponent", "Near 0.2 is jagged, and 1 is rolling. 0 measures it", automatic=True, least=0, most=1.8
    )


@dataclass(frozen=True)
class PatchOptions(_NoiseOptions):
    """These options choose the holes to fill, and how rough their patches are."""

    smooth: bool = option(False, "Smooth", "Invent no roughness. This lies closest to the true ground, but shows")
    noise: str = option(
        "auto",
        "Noise",
        "How roughness is invented",
        choices=(
            ("auto", "Automatic", "Spectral, but wide holes take their ridges and valleys from like ground nearby"),
            ("spectral", "Spectral", "Follows the grain of the land, at every scale"),
            ("midpoint", "Midpoint Displacement", "With successive random additions. It has no grain"),
        ),
    )
    amplitude: float = option(
        0.0,
        "Amplitude",
        "Metres that a vertex stands off its neighbours. 0 measures it",
        automatic=True,
        least=0,
        metres=True,
    )
    stretch: float = option(
        0.0,
        "Stretch",
        "How many times as long as wide the landforms are. 0 measures it",
        automatic=True,
        least=0,
        most=10,
    )
    direction: float = option(
        0.0, "Direction (°)", "Degrees clockwise from north in which they run, with a Stretch", least=-360, most=360
    )
    largest: float = option(
        0.0,
        "Largest Hole",
        "Metres across. Larger voids, such as the sea, stay open. 0 allows half the ground's area",
        automatic=True,
        least=0,
        metres=True,
    )
    outline: bool = option(False, "Fill the Outline", "Also fill the void around the survey")


@dataclass(frozen=True)
class RefineOptions(_NoiseOptions):
    """These options say how finely a terrain is divided, and how its detail is made."""

    factor: int = option(4, "Factor", "Into how many parts each edge is divided", least=FACTORS[0], most=FACTORS[-1])
    construction: str = option(
        "erosion",
        "Construction",
        "How detail is invented",
        choices=(
            ("noise", "Noise", "Continues the land's own roughness to finer scales, and never repeats"),
            ("he-niu-liang", "He, Niu and Liang", "Fractal interpolation: a small copy of the terrain in every cell"),
            ("erosion", "Erosion", "Gullies that join and drain, crests and fans, as far as the land itself has them"),
        ),
    )
    erosion: float = option(
        1.0,
        "Erosion",
        "Times the work of streams that the land shows. 0 cuts none, and 2 cuts them anywhere",
        least=0,
        most=2,
    )

    @property
    def is_curved(self) -> bool:
        """Return whether the detail lies on a cubic spline. That of He, Niu and Liang lies on flat cells."""
        return self.construction != "he-niu-liang"
