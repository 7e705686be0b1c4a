"""Add Flyover: cameras that fly over a terrain."""

from ...common.tool import Button, Stage, Stale, Tool
from .options import FlyoverOptions, LitFlyoverOptions

TOOL = Tool(
    "flyover",
    "Flyover",
    __name__,
    Stage.FLIGHT,
    LitFlyoverOptions,
    command="Add a camera that flies over a terrain.",
    flags=FlyoverOptions,
    button=Button(
        "flyover",
        "Add Flyover",
        "Add a camera that flies over the terrain for the length of the scene, and make it the active one",
    ),
    sidebar="flyover",
    is_implied=True,
    redone_after=Stale.TIMING,
    derives=Stale.CAMERAS,
)
