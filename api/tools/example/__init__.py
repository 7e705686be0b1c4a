"""Try an Example: a morph of a generated volcano."""

from ...common.tool import Stage, Stale, Tool
from ..morph.options import MorphOptions

TOOL = Tool("example", "Example", __name__, Stage.SOURCE, MorphOptions, makes_stale=Stale.CAPTION)
