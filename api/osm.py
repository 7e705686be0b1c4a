"""Add OpenStreetMap and Remove OpenStreetMap: a town, merged with a terrain."""

from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np
import shapely

from ..core.base.arrays import Array, Points2
from ..core.base.errors import InputError
from ..core.base.parallel import pause_garbage_collection
from ..core.base.progress import Progress, ignore_progress
from ..core.base.report import Report, format_count, format_length, note_names
from ..core.base.tasks import Task, run_in_worker
from ..core.fit.network_fit import divide_ground
from ..core.io.options import FileOptions
from ..core.io.request import ReadRequest
from ..core.io.vectors.osm import read_osm
from ..core.io.vectors.osm_extract import OsmExtract
from ..core.mesh.edit import MeshEdit
from ..core.mesh.mesh import Mesh
from ..core.mesh.point_location import HeightSampler
from ..core.osm.features import OsmFeatures, project_features
from ..core.osm.town import FittedGround, Town, TownModels
from ..core.osm.ways import BRIDGE, TUNNEL
from ..core.raster.crs import is_georeferenced, parse_crs
from ..core.raster.grid import Grid, measure_bounds
from ..core.raster.reprojection import guard_projection, transform_points
from ..scene.data.attributes import get_attribute, remove_attributes, set_attribute, set_point_flags
from ..scene.data.credits import remove_credit
from ..scene.data.fcurves import animate, animate_shape_key, remove_fcurve
from ..scene.data.frame_sampling import go_to_frame, visit_frames
from ..scene.data.georeference import read_georeference
from ..scene.data.mesh_editing import apply_edit, read_mesh
from ..scene.data.meshes import read_world_positions
from ..scene.data.objects import check_format, check_ground, check_local
from ..scene.data.shape_keys import add_lift_key
from ..scene.looks.ground_shader import TerrainStatistics
from ..scene.looks.materials import find_look_node, get_look
from ..scene.looks.natural import COVER, COVER_SHARE
from ..scene.looks.surroundings import MOUTH
from ..scene.looks.town_materials import match_town_to_look
from ..scene.terrain.fit_metadata import TOWN, has_fit, revert_fit, store_fit
from ..scene.terrain.town import CREDIT, TOWN_KEY, TownWriter, find_town_parts, remove_town_parts
from ..scene.terrain.town_riding import ride_ground
from .common.growth import make_growth_curve
from .common.growth_options import check_growth
from .common.terrain_mesh import TerrainMesh, make_single_user, revert_on_copy
from .fill_holes import fill_terrain_mesh
from .fill_holes_options import FillOptions
from .osm_options import OsmOptions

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


def add_osm(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    source: Path | OsmExtract,
    options: OsmOptions,
    progress: Progress,
) -> Task[Report]:
    """Merge an extract's roads, water and buildings with the ground. An earlier town on the terrain is replaced."""
    check_growth(options)
    check_format(context.scene)
    check_local(obj)
    check_ground(obj)
    scene, georeference = context.scene, read_georeference(context.scene)
    if georeference is None or georeference.crs is None or not is_georeferenced(parse_crs(georeference.crs)):
        raise InputError(f"{obj.name} has no known place on Earth. Import it with its Coordinate System (--crs).")
    progress(0, "Reading OpenStreetMap")
    extract = source if isinstance(source, OsmExtract) else (yield from run_in_worker(read_osm, source))
    notes: list[str] = []

    middle = transform_points(georeference.crs, "EPSG:4326", np.array([[georeference.x], [georeference.y]]))

    def project(degrees: Points2) -> Points2:
        # A ferry's far end may lie where the projection fails.
        degrees = middle + np.clip((degrees - middle + 180) % 360 - 180, -FARTHEST, FARTHEST)
        with guard_projection(extract.name, georeference.crs):
            return transform_points("EPSG:4326", georeference.crs, degrees) - [[georeference.x], [georeference.y]]

    evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
    window = shapely.box(*measure_bounds(read_world_positions(evaluated.data, evaluated)))
    if area := ReadRequest.from_options(FileOptions(bbox=options.bbox)).area:
        window &= shapely.transform(
            shapely.box(*area.bounds).segmentize(0.01), lambda at: np.transpose(project(np.transpose(at)))
        )
    features = (yield from run_in_worker(project_features, extract, project, window)) if window.area else None
    if features is None or not (features.lines or features.areas or features.spots):
        raise InputError(
            f"{extract.name} has nothing on {obj.name}{' in the crop' if area else ''}. Choose data of that place."
        )

    frame = options.end_frame if options.grow else scene.frame_current
    with revert_on_copy(context, obj, TOWN, notes):
        go_to_frame(scene, frame)
        terrain = yield from _fill_small_voids(context, obj, notes)
        solved = yield from run_in_worker(
            _solve_town, terrain.mesh, features, window, -georeference.z, options, progress
        )
    progress(0.9, "Building the meshes")
    materials = remove_town_parts(terrain.obj, keep_materials=True)
    obj = _write_ground(context, terrain, solved, notes)
    _write_models(scene, obj, solved, options, materials)
    for _ in visit_frames(scene, [frame]):
        ride_ground(scene, obj, obj.data.shape_keys.key_blocks[-1].name)
    return _make_report(extract, features, solved.town, solved.built) + Report([], notes)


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


def _write_ground(
    context: bpy.types.Context, terrain: TerrainMesh, solved: _SolvedTown, notes: list[str]
) -> bpy.types.Object:
    """Divide and lift the terrain's mesh, give it its land cover, and return the object that has it."""
    obj = terrain.apply(context, solved.edit, notes)
    store_fit(obj, terrain.mesh, solved.edit, [add_lift_key(obj, TOWN_KEY, solved.lift)], TOWN)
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
    return obj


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
    bpy.data.batch_remove([each for each in materials.values() if not each.users])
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


def remove_osm(context: bpy.types.Context, obj: bpy.types.Object) -> Report:
    """Take the town off, with its cuttings and embankments."""
    check_format(context.scene)
    if not has_fit(obj, TOWN):
        raise InputError(f"{obj.name} has no town to remove.")
    make_single_user(obj)
    remove_town_objects(context.scene, obj)
    notes = revert_town_ground(obj)
    return Report(
        [f"The town is taken off {obj.name}." if notes else f"{obj.name} is as it was before the town."], notes
    )


def remove_town_objects(scene: bpy.types.Scene, obj: bpy.types.Object) -> None:
    """Remove the town's models, and its credit unless another town needs that."""
    remove_town_parts(obj)
    if not any(map(find_town_parts, scene.objects)):
        remove_credit(scene, CREDIT)


def revert_town_ground(obj: bpy.types.Object) -> list[str]:
    """Take the town's land cover, cuttings and embankments off the mesh, and return notes on what had to stay."""
    remove_attributes(obj.data, (COVER, MOUTH))
    return revert_fit(obj, TOWN) + _reopen_voids(obj)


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


def _fill_small_voids(context: bpy.types.Context, obj: bpy.types.Object, notes: list[str]) -> Task[TerrainMesh]:
    """Close the voids that a street might cross, and return the mesh as it is then."""
    terrain = TerrainMesh.read(context, obj, selection=False)
    if terrain.modified:  # filling would put another object in its place
        return terrain
    cell = float(np.sqrt(np.median(np.abs(terrain.mesh.areas))))
    options = FillOptions(largest=SMALL_VOID * cell, smooth=True)
    report = yield from fill_terrain_mesh(context, terrain, options, ignore_progress)
    # The patches' faces come last. Those of an earlier town stay marked.
    marks = (
        get_attribute(obj.data, VOID_FILL)[:, 0]
        if VOID_FILL in obj.data.attributes
        else np.zeros(len(obj.data.polygons), bool)
    )
    marks[len(terrain.mesh.faces.sizes) :] = True
    set_attribute(obj.data, VOID_FILL, "BOOLEAN", "FACE", marks)
    if not report.holes:
        return terrain
    notes += report.summary
    return TerrainMesh.read(context, obj, selection=False)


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
