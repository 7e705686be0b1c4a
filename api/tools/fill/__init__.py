"""Fill Holes: fractal patches for a terrain's voids."""

from ...arrays.fill_options import FillOptions
from ...common.tool import Button, Stage, Tool

TOOL = Tool(
    "fill",
    "Fill Holes",
    __name__,
    Stage.SHAPE,
    FillOptions,
    command="Close a terrain's holes with fractal patches.",
    button=Button(
        "fill_holes",
        "Fill Holes",
        "Close the terrain's holes with ground as rough as that around them. In Edit Mode, replace the selected faces",
    ),
    sidebar="fill_holes",
    takes_selection=True,
)
