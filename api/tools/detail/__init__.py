"""Add Detail: a finer mesh, with fractal detail between its heights."""

from ...arrays.detail_options import DetailOptions
from ...common.tool import Button, Stage, Tool

TOOL = Tool(
    "detail",
    "Add Detail",
    __name__,
    Stage.SHAPE,
    DetailOptions,
    command="Make a terrain finer, with fractal detail.",
    button=Button(
        "add_detail",
        "Add Detail",
        "Make the terrain finer, with fractal detail between its heights. In Edit Mode, only the selected faces",
    ),
    sidebar="add_detail",
    takes_selection=True,
    follows_cameras="along_camera",
)
