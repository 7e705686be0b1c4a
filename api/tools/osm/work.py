"""Add OpenStreetMap and Remove OpenStreetMap: a town, merged with a terrain."""

from argparse import Namespace
from dataclasses import dataclass
from functools import partial

import bpy
import numpy as np
import shapely

from ....core.base.arrays import Array, Points2
from ....core.base.errors import InputError
from ....core.base.parallel import pause_garbage_collection
from ....core.base.progress import Progress
from ....core.base.report import Report, format_count, format_length, note_names
from ....core.base.tasks import Task, run_in_worker
from ....core.fit.network_fit import divide_ground
from ....core.io.options import FileOptions
from ....core.io.request import ReadRequest
from ....core.io.vectors.osm import read_osm
from ....core.io.vectors.osm_extract import OsmExtract, measure_extent
from ....core.mesh.edit import MeshEdit
from ....core.mesh.mesh import Mesh
from ....core.mesh.point_location import HeightSampler
from ....core.osm.features import OsmFeatures, project_features
from ....core.osm.town import FittedGround, Town, TownModels
from ....core.osm.ways import BRIDGE, TUNNEL
from ....core.raster.crs import is_georeferenced, parse_crs
from ....core.raster.grid import Grid, measure_bounds
from ....core.raster.reprojection import guard_projection, transform_points
from ....core.raster.survey import Georeference
from ....scene.data.attributes import get_attribute, remove_attributes, set_attribute, set_point_flags
from ....scene.data.credits import remove_credit
from ....scene.data.fcurves import animate, animate_shape_key, remove_fcurve
from ....scene.data.frame_sampling import go_to_frame
from ....scene.data.georeference import read_place
from ....scene.data.mesh_editing import apply_edit, read_mesh, read_mixed_points
from ....scene.data.objects import ROLE, TOWN_PART, check_ground
from ....scene.data.shape_keys import add_lift_key
from ....scene.looks.ground_shader import TerrainStatistics
from ....scene.looks.materials import find_look_node, get_look
from ....scene.looks.natural import COVER, COVER_SHARE
from ....scene.looks.surroundings import MOUTH
from ....scene.looks.town_materials import match_town_to_look
from ....scene.terrain.fit_metadata import TOWN, has_fit, revert_fit, store_fit
from ....scene.terrain.history import Step, find_step
from ....scene.terrain.town import CREDIT, TOWN_KEY, TownWriter, find_town_parts, remove_town_parts
from ....scene.terrain.town_riding import ride_ground
from ...arrays.fill_options import FillOptions
from ...common.change import Change
from ...common.growth import GrowingWork, make_growth_curve
from ...common.sources import open_sources
from ...common.step_lists import get_options
from ..fill.work import fill_terrain_mesh
from .options import OsmOptions

FARTHEST = 20.0  # degrees
VOID_FILL = "terralapse_town_fill"  # on the faces that closed voids for a town
SMALL_VOID = 40  # cells across


@dataclass(frozen=True)
class _SolvedTown:
    """All that is computed before the scene is changed."""

    town: Town
    built: TownModels
    rest: Grid  # the untouched ground
    edit: MeshEdit
    lift: Array  # of each vertex after the edit
    mouths: Array


class OsmWork(GrowingWork):
    """A step's `given` is its extract, if that has been read. Its state has an earlier town's materials."""

    def read_flags(self, flags: Namespace, steps: list[Step], step: Step) -> None:
        super().read_flags(flags, steps, step)
        if steps[0] is not step:  # the crop is then for the heights, and by default the extract's
            step.given = read_osm(flags.osm)
            extent = flags.bbox or ",".join(map(str, measure_extent(step.given)))
            steps[0].options["bbox"], step.options["bbox"] = extent, ""

    def run(self, change: Change, step: Step) -> Task[Report]:
        """Merge an extract's roads, water and buildings with the ground."""
        scene, obj, options, progress = change.scene, change.terrain, get_options(step), change.progress
        notes = self.undo(change, step).notes  # one that is no step
        change.context.view_layer.update()
        check_ground(obj)
        place = read_place(scene, obj)
        if place.crs is None or not is_georeferenced(parse_crs(place.crs)):
            raise InputError(f"{obj.name} has no known place on Earth. Import it with its Coordinate System (--crs).")
        progress(0, "Reading OpenStreetMap")
        extract = step.given or (yield from run_in_worker(read_osm, open_sources(step)[0]))
        project = partial(_project, extract.name, place)
        window = shapely.box(*measure_bounds(read_mixed_points(obj)))
        if area := ReadRequest.from_options(FileOptions(bbox=options.bbox)).area:
            box = shapely.box(*area.bounds).segmentize(0.01)
            window &= shapely.transform(box, lambda at: np.transpose(project(np.transpose(at))))
        features = (yield from run_in_worker(project_features, extract, project, window)) if window.area else None
        if features is None or not (features.lines or features.areas or features.spots):
            raise InputError(
                f"{extract.name} has nothing on {obj.name}{' in the crop' if area else ''}. Choose data of that place."
            )

        go_to_frame(scene, options.end_frame if options.grow else scene.frame_current)
        mesh = yield from _fill_small_voids(change, notes)
        solved = yield from run_in_worker(_solve_town, mesh, features, window, -place.z, options, progress)
        progress(0.9, "Building the meshes")
        _write_ground(obj, mesh, solved)
        _write_models(scene, obj, solved, options, {role: step.state.pop(role) for role in list(step.state)})
        ride_ground(scene, obj, obj.data.shape_keys.key_blocks[-1].name)
        return _make_report(extract, features, solved.town, solved.built) + Report([], notes)

    def undo(self, change: Change, step: Step) -> Report:
        """Take the town off, with its land cover, cuttings and embankments."""
        obj, notes = change.terrain, list[str]()
        if later := find_step(change.steps, step.tool):
            later.state |= {part[ROLE]: part.active_material for part in find_town_parts(obj) if part.active_material}
        remove_town_parts(obj)
        if not any(TOWN_PART in each for each in change.scene.objects):
            remove_credit(change.scene, CREDIT)
        if has_fit(obj, TOWN):
            remove_attributes(obj.data, (COVER, MOUTH))
            notes = revert_fit(obj, TOWN) + _reopen_voids(obj)
        return Report([], notes)

    def remove(self, change: Change) -> Report:
        if not (has_fit(change.terrain, TOWN) or find_step(change.steps, "osm")):
            raise InputError(f"{change.terrain.name} has no town to remove.")
        return Report([f"{change.terrain.name} is as it was before the town."])


def _project(name: str, place: Georeference, degrees: Points2) -> Points2:
    """Return degrees in the metres of `place`. A ferry's far end may lie where the projection fails."""
    origin = np.array([[place.x], [place.y]])
    with guard_projection(name, place.crs):
        middle = transform_points(place.crs, "EPSG:4326", origin)
        degrees = middle + np.clip((degrees - middle + 180) % 360 - 180, -FARTHEST, FARTHEST)
        return transform_points("EPSG:4326", place.crs, degrees) - origin


@pause_garbage_collection()
def _solve_town(
    mesh: Mesh,
    features: OsmFeatures,
    window: shapely.Geometry,
    sea_level: float,
    options: OsmOptions,
    progress: Progress,
) -> _SolvedTown:
    """Solve the features' heights, bring the ground to them, and model them on it."""
    rest = mesh.to_tin(mesh.evaluated).to_grid(FileOptions.vertex_budget)
    town = Town(features, rest, window, sea_level, options, progress)
    progress(0.45, "Dividing the ground")
    divided = divide_ground(
        mesh, window.bounds, town.make_breaklines(), town.earthworks.place_mass_points(options.bank_slope)
    )
    progress(0.6, "Bringing the ground to the features")
    layout = town.earthworks.lay_out(divided.points, divided.triangles)
    lift = divided.lift(layout.low, layout.high, options.bank_slope)
    edit, opened = divided.edit(layout.opened)
    points = divided.points + np.outer([0, 0, 1], lift)
    built = town.build(
        FittedGround(points, divided.points[2], divided.triangles, HeightSampler(points, divided.triangles)),
        layout,
        progress,
    )
    everywhere, mouths = np.zeros((2, mesh.count + edit.points.shape[1]), np.float32)
    everywhere[divided.numbers], mouths[divided.numbers[divided.triangles[:, opened]]] = lift, 1
    return _SolvedTown(town, built, rest, edit, everywhere, mouths)


def _write_ground(obj: bpy.types.Object, before: Mesh, solved: _SolvedTown) -> None:
    """Divide and lift the terrain's mesh, and give it its land cover."""
    apply_edit(obj, before, solved.edit)
    store_fit(obj, before, solved.edit, [add_lift_key(obj, TOWN_KEY, solved.lift)], TOWN)
    set_point_flags(obj.data, MOUTH, solved.mouths)
    mesh = read_mesh(obj, obj.data)
    faces, plan = mesh.faces, mesh.evaluated[:2]
    centres = np.add.reduceat(plan[:, faces.corners], faces.starts, axis=1) / faces.sizes
    set_attribute(
        obj.data,
        COVER,
        "FLOAT_COLOR",
        "CORNER",
        solved.town.compute_cover_colours(plan, faces.corners, faces.owners, centres),
    )


def _write_models(
    scene: bpy.types.Scene,
    obj: bpy.types.Object,
    solved: _SolvedTown,
    options: OsmOptions,
    materials: dict[str, bpy.types.Material],
) -> None:
    """Add the town's objects, with the `materials` that an earlier one had, and make the terrain's look suit them."""
    growth = make_growth_curve(options) if options.grow else None
    writer = TownWriter(
        scene,
        obj,
        solved.rest,
        TerrainStatistics.from_shapes([get_attribute(obj.data, "position").T]),
        growth,
        materials,
    )
    for role, model in solved.built.models.items():
        writer.add_model(role, model)
    writer.add_trees(solved.built.trees)
    if options.connectors:
        writer.show_connectors(solved.town.solved)
    natural = find_look_node(obj.active_material) if get_look(obj) == "natural" else None
    if natural:
        natural.inputs[COVER_SHARE].default_value = 1
        remove_fcurve(natural.inputs[COVER_SHARE], "default_value")
    if natural and growth:
        animate(natural.inputs[COVER_SHARE], "default_value", growth)
    if growth:
        animate_shape_key(obj.data.shape_keys.key_blocks[-1], growth)
        scene.frame_end = max(scene.frame_end, options.end_frame)
    match_town_to_look(find_town_parts(obj), get_look(obj), writer.stats)
    scene.frame_set(scene.frame_current)


def _reopen_voids(obj: bpy.types.Object) -> list[str]:
    """Take out the patches that `_fill_small_voids` put in, and return a note if they cannot be told from others."""
    attributes = obj.data.attributes
    if VOID_FILL not in attributes:  # the first release did not mark them
        return ["Any small voids that were closed for the town stay closed."] if "patched" in attributes else []
    patches = get_attribute(obj.data, VOID_FILL)[:, 0]
    attributes.remove(attributes[VOID_FILL])
    if patches.any():
        mesh = read_mesh(obj, obj.data)
        apply_edit(obj, mesh, MeshEdit.from_removal(patches, mesh.count))
        for name in ("patched", "invented"):
            if name in obj.data.attributes and not get_attribute(obj.data, name).any():
                obj.data.attributes.remove(obj.data.attributes[name])
    return []


def _fill_small_voids(change: Change, notes: list[str]) -> Task[Mesh]:
    """Close the voids that a street might cross, and return the mesh as it is then."""
    obj, mesh = change.terrain, read_mesh(change.terrain, change.terrain.data)
    options = FillOptions(largest=SMALL_VOID * float(np.sqrt(np.median(np.abs(mesh.areas)))), smooth=True)
    report = yield from fill_terrain_mesh(change, mesh, None, options)
    # The patches' faces come last. Those of an earlier town stay marked.
    marks = (
        get_attribute(obj.data, VOID_FILL)[:, 0]
        if VOID_FILL in obj.data.attributes
        else np.zeros(len(obj.data.polygons), bool)
    )
    marks[len(mesh.faces.sizes) :] = True
    set_attribute(obj.data, VOID_FILL, "BOOLEAN", "FACE", marks)
    if not report.holes:
        return mesh
    notes += report.summary
    return read_mesh(obj, obj.data)


def _make_report(extract: OsmExtract, features: OsmFeatures, town: Town, built: TownModels) -> Report:
    net, tags, unmet = town.solved.net, town.values, town.solved.unmet
    roads = ~net.wet & (net.get("kind") != "pier")
    bridges, tunnels = (len(np.unique(net.way[roads & (net.get("structure") == kind)])) for kind in (BRIDGE, TUNNEL))
    road, stream = (float(net.lengths[chosen].sum()) for chosen in (~net.wet, net.wet))
    counts = {
        "water area": len(town.solved.bodies),
        "bridge": bridges,
        "tunnel": tunnels,
        "building": built.buildings,
        "tree": len(built.trees.tops),
    }
    summary = [
        f"{extract.name}: {format_length(road)} of road and rail, {format_length(stream)} of stream, "
        f"{', '.join(format_count(count, noun) for noun, count in counts.items())}."
    ]
    if tags.interpreted or tags.unread:
        summary.append(
            f"{format_count(tags.interpreted, 'value')} had to be interpreted, "
            f"and {tags.unread.total():,} fell back to a default."
        )
    missed = [f"{each.message} by {each.miss:.1f} m" if each.miss else each.message for each in unmet]
    notes = note_names(
        ("Not understood", [text for text, _ in tags.unread.most_common()]),
        ("Left out, as their rings do not close", features.broken),
        ("Mended, as their rings cross", features.mended),
        (f"{format_count(len(unmet), 'constraint')} could not be met", missed),
    )
    figures = {f"{noun.replace(' ', '_')}s": count for noun, count in counts.items()}
    return Report(summary, notes, {"road_length": road, "stream_length": stream, **figures, "unmet": missed})


WORK = OsmWork()
