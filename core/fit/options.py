"""This module declares the options of Fit."""

from dataclasses import dataclass

from ..base.options import option


@dataclass(frozen=True)
class CorrectionOptions:
    """These options shape the correction, and limit how finely the mesh is divided to show it."""

    slope: float = option(
        4.0, "Slope", "How many times as wide as high a hill or hollow is. Larger is gentler", least=0.1, most=1000
    )
    tolerance: float = option(
        0.4572, "Tolerance", "Metres by which the mesh may miss the shape of a hill", least=0.001, metres=True
    )
    vertex_limit: int = option(
        1_000_000, "Vertex Limit", "The most vertices to add for the tolerance", least=0, most=200_000_000
    )
    weighting: str = option(
        "smooth",
        "Weighting",
        "How the hills of several targets are blended",
        choices=(
            ("smooth", "Smooth", "Without creases or walls"),
            ("triangles", "Triangles", "As Latham published it. It creases along the lines between targets"),
        ),
    )
