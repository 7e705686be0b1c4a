"""The options of gridding are declared here."""

from dataclasses import dataclass

from ..base.options import option


@dataclass(frozen=True)
class GriddingOptions:
    """These options decide the cells of a grid, and how points become one."""

    vertex_budget: int = option(
        4_000_000,
        "Vertex Budget",
        "The most vertices in the mesh. Larger surveys are averaged down",
        least=100,
        most=200_000_000,
    )
    cell: float = option(
        0.0,
        "Cell Size",
        "Metres between vertices. 0 takes it from the data",
        automatic=True,
        least=0,
        most=1e6,
        metres=True,
    )
    method: str = option(
        "auto",
        "Method",
        "How heights are found between scattered points, or between a raster's cells for a finer Cell Size",
        choices=(
            ("auto", "Automatic", "Natural neighbours for points, and a cubic spline for rasters"),
            ("natural", "Natural Neighbours", "Smooth, never overshoots, and good across gaps and between contours"),
            ("least-squares", "Least Squares", "Rounds hilltops and valleys. Best for evenly spread points"),
            ("linear", "Linear", "Flat triangles between the points"),
            ("idw", "Inverse Distance", "Leaves a pimple or a pit at each point"),
        ),
    )
    despike: bool = option(False, "Remove Spikes", "Take out lone heights far above or below their neighbours")
    gaps: str = option(
        "bridge",
        "Gaps",
        "What becomes of gaps much wider than the spacing of the points",
        choices=(
            ("bridge", "Bridge", "Close the gaps inside, and follow the survey's outline"),
            ("holes", "Leave Holes", "Leave them open"),
            ("all", "Bridge All", "Also close the bays in the survey's outline"),
        ),
    )
    gap_width: float = option(
        0.0,
        "Gap Width",
        "Metres across the narrowest gap. 0 takes it from the spacing",
        automatic=True,
        least=0,
        metres=True,
    )
