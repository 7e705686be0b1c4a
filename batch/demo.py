"""The demo: a short film of the generated volcano, with a route, names and a caption."""

import bpy
import numpy as np

from ..api.flyover_options import FlyoverOptions
from ..api.set_quality import set_quality
from ..api.terrain import Terrain
from ..core.base.options import read_options
from ..core.raster.example_volcano import PLACES, TRAIL
from ..scene.shot.label_timing import fit_to_cameras
from ..scene.shot.labels import add_label, pin_labels
from .command_run import CommandRun, WriteGrid

SIZE, SAMPLES, FPS = "480x270", 2, 12  # for under two minutes on two cores
CHANGE_FRAMES, LEAST_FILM_FRAMES = 30, 24
LABEL_SIZE = 1.25  # for so small a picture


def run_demo(run: CommandRun) -> WriteGrid:
    """Make the demo's scene. The command's flags can change all of it."""
    flags = run.flags
    if flags.quality == "keep":
        set_quality(size=flags.size or SIZE, samples=flags.samples or SAMPLES, fps=flags.fps or FPS)
    run.tell(terrain := Terrain.example(end_frame=flags.frames or CHANGE_FRAMES, easing="smooth"))
    run.tell(terrain.add_route(_add_trail(), route_colour="yellow", route_counter=False))
    terrain.apply_look(biome="volcanic", caption="on", north_arrow="on")
    # Not one by one with `Terrain.add_label`, which would lay them all out each time.
    for rank, (name, place) in enumerate(PLACES.items()):
        add_label(bpy.context.scene, terrain.object, name, np.array(place), rank, LABEL_SIZE)
    pin_labels(bpy.context, terrain.object)
    is_long = (flags.frames or CHANGE_FRAMES) >= LEAST_FILM_FRAMES
    if is_long and not flags.camera and read_options(FlyoverOptions, flags) == FlyoverOptions():
        flags.style = "film"
    else:
        fit_to_cameras(bpy.context, terrain.object)
    return lambda path: terrain.export_dtpm(path).report


def _add_trail() -> bpy.types.Object:
    trail = bpy.data.objects.new("Trail", bpy.data.curves.new("Trail", "CURVE"))
    spline = trail.data.splines.new("NURBS")
    spline.points.add(len(TRAIL) - 1)
    spline.points.foreach_set("co", np.array([(x, y, 0, 1) for x, y in TRAIL], float).ravel())
    spline.use_endpoint_u = True
    bpy.context.scene.collection.objects.link(trail)
    return trail
