"""Mesh: the first step of a terrain whose making is not known."""

from ...common.tool import Stage, Tool
from ..morph.options import TimingOptions

TOOL = Tool("mesh", "Mesh", __name__, Stage.SOURCE, TimingOptions)
