"""Import Terrain: elevation files and DEMs as terrain objects."""

from ...common.tool import Files, Stage, Stale, Tool
from .options import ImportOptions

TOOL = Tool(
    "import",
    "Import",
    __name__,
    Stage.SOURCE,
    ImportOptions,
    Files("files", "an elevation file, or several tiles"),
    command="Turn elevation files into terrain.",
    makes_stale=Stale.CAPTION,
)
