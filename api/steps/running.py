"""Each step's call to its tool. A tool is imported when it is called, so that its libraries load no sooner."""

from dataclasses import replace
from typing import Any

import bpy

from ...core.base.progress import Progress
from ...core.base.report import Report
from ...core.base.tasks import Task
from ...scene.data.georeference import read_georeference
from ...scene.data.objects import find_by_role
from ...scene.terrain.history import History, Step, read_history
from ..import_terrain_options import ImportOptions
from .catalogue import get_options
from .sources import open_sources


def note_cut(context: bpy.types.Context, obj: bpy.types.Object, step: Step) -> Step:
    """Return a crop's step with its boundary as that is now. One that is gone stays as it was noted."""
    if step.tool != "crop":
        return step
    from ..crop import read_cut

    return replace(step, cut=read_cut(context, obj, get_options(step)) or step.cut)


def run_step(
    context: bpy.types.Context, obj: bpy.types.Object, step: Step, progress: Progress, history: History | None = None
) -> Task[Report]:
    """Run a step that changes the mesh, on the faces within its region if it has one.

    `history` says how the mesh was first made, if that is not yet stored.
    """
    if step.region:
        from ...scene.terrain.outlines import select_region

        select_region(obj.data, step.region)
    return start_tool(
        context,
        obj,
        step.tool,
        get_options(step),
        open_sources(step) or [step.cut],
        bool(step.region),
        progress,
        history,
    )


def start_tool(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    tool: str,
    options: Any,
    sources: list[Any],
    selection: bool,
    progress: Progress,
    history: History | None = None,
) -> Task[Report]:
    """Return the task of a tool that changes the mesh."""
    if tool == "fill":
        from ..fill_holes import fill_holes

        return fill_holes(context, obj, selection, options, progress)
    if tool == "detail":
        from ..add_detail import add_detail

        return add_detail(context, obj, selection, options, history or read_history(obj), progress)
    if tool == "crop":
        from ..crop import crop

        return crop(context, obj, options, sources[0], progress)
    if tool == "fit":
        from ..fit import fit

        return fit(context, obj, options, progress)
    from ..osm import add_osm

    return add_osm(context, obj, sources[0], options, progress)


def run_source_step(
    context: bpy.types.Context, obj: bpy.types.Object, history: History, step: Step, progress: Progress, solved: Any
) -> Task[tuple[Report, list[float]]]:
    """Give the object a new mesh from the step's sources, and return the report and the mesh's origin on the map."""
    from ..import_terrain import import_again
    from ..morph import make_example_surveys, solve_morph, split_dates, write_morph

    options = get_options(step)
    # A lone terrain whose coordinate system is corrected takes the scene along.
    # So does one that becomes another place.
    is_moved = any(step.options.get(name) != history.steps[0].options.get(name) for name in ("crs", "location"))
    moves = is_moved and find_by_role(context.scene, "terrain") == [obj]
    georeference, origin = (None, None) if moves else (read_georeference(context.scene), history.origin)
    if step.tool == "place":
        from ..place import get_place

        dem = yield from get_place(options, progress)
        return (yield from import_again(context, obj, [dem], "", ImportOptions(), georeference, origin, progress))
    if step.tool == "import":
        return (
            yield from import_again(
                context, obj, open_sources(step), step.part, options, georeference, origin, progress
            )
        )
    if solved is None:
        sources = (yield from make_example_surveys(progress)) if step.tool == "example" else open_sources(step)
        dates = split_dates(getattr(options, "dates", ""))
        solved = yield from solve_morph(
            context, sources, dates, options, georeference, progress, lambda *_: (obj, origin)
        )
    return write_morph(context, solved, options, progress)[1], list(solved.result.origin)
