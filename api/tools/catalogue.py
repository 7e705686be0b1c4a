"""The list of tools. Each has its record in the `__init__.py` of its folder."""

from importlib import import_module

from ..common.tool import TOOLS

# Within a stage, a command runs them in this order.
FOLDERS = (
    *("mesh", "import_terrain", "morph", "example", "place"),
    *("crop", "fill", "detail", "fit", "osm"),
    *("surroundings", "cover", "look", "drape", "route", "labels", "flyover"),
)
for _folder in FOLDERS:
    _name = import_module(f"..{_folder}", __name__).TOOL.name
    TOOLS[_name] = TOOLS.pop(_name)  # to the end, as another module may have imported it sooner

__all__ = ["TOOLS"]
