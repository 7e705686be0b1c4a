"""The demo: a short film of the generated volcano, with a route, names and a caption."""

from argparse import Namespace

import bpy
import numpy as np

from ..api.common.change import Change
from ..api.common.sources import make_step
from ..api.scenes import set_quality
from ..api.steps.editing import edit_terrain, use_tools
from ..api.tools.flyover.options import FlyoverOptions
from ..api.tools.labels.work import add_label
from ..api.tools.look.options import LookOptions
from ..api.tools.morph.options import MorphOptions
from ..api.tools.route.options import RouteOptions
from ..core.base.options import read_options
from ..core.base.progress import get_progress
from ..core.base.report import Report
from ..core.base.tasks import run_to_end
from ..core.raster.example_volcano import PLACES, TRAIL

SIZE, SAMPLES, FPS = "480x270", 2, 12  # for under two minutes on two cores
CHANGE_FRAMES, LEAST_FILM_FRAMES = 30, 24
LABEL_SIZE = 1.25  # for so small a picture


def make_demo(flags: Namespace) -> Report:
    """Make the demo's scene, and ask for its film. The command's flags can change all of it."""
    if flags.quality == "keep":
        set_quality(size=flags.size or SIZE, samples=flags.samples or SAMPLES, fps=flags.fps or FPS)
    frames = flags.frames or CHANGE_FRAMES
    steps = [
        make_step("example", MorphOptions(end_frame=frames, easing="smooth")),
        make_step("look", LookOptions(biome="volcanic", caption="on", north_arrow="on")),
        make_step("route", RouteOptions(route_colour="yellow", route_counter=False), [_add_trail()]),
    ]
    report = run_to_end(use_tools(bpy.context, None, steps, get_progress()))

    def add_labels(change: Change) -> None:
        for name, place in PLACES.items():
            add_label(change, name, place, LABEL_SIZE).show_name = False

    run_to_end(edit_terrain(bpy.context, bpy.context.view_layer.objects.active, add_labels, get_progress()))
    if frames >= LEAST_FILM_FRAMES and not flags.camera and read_options(FlyoverOptions, flags) == FlyoverOptions():
        flags.style = "film"
    return report


def _add_trail() -> bpy.types.Object:
    trail = bpy.data.objects.new("Trail", bpy.data.curves.new("Trail", "CURVE"))
    spline = trail.data.splines.new("NURBS")
    spline.points.add(len(TRAIL) - 1)
    spline.points.foreach_set("co", np.array([(x, y, 0, 1) for x, y in TRAIL], float).ravel())
    spline.use_endpoint_u = True
    bpy.context.scene.collection.objects.link(trail)
    return trail
