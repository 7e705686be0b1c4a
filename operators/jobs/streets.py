"""Merging an OpenStreetMap extract with a terrain."""

from dataclasses import dataclass
from pathlib import Path

import bpy
import numpy as np
import shapely

from ...core import georef
from ...core.cloud import bounds_of
from ...core.errors import InputError
from ...core.extract import Extract
from ...core.file_options import FileOptions
from ...core.formats.osm import read_osm
from ...core.grid import Array, Bounds, Grid, intersection
from ...core.locating import Sampler
from ...core.mesh import Edit, Mesh
from ...core.parallel import without_collection
from ...core.progress import Progress, silent
from ...core.projection import in_range, moved
from ...core.report import Report, counted, length_text
from ...core.request import Request
from ...core.steps import Steps, aside
from ...core.streets.features import Features, features_of
from ...core.streets.town import Built, Ground, Town
from ...core.streets.ways import BRIDGE, TUNNEL
from ...core.targets.network import divide
from ...core.targets.sites import listed
from ...scene import edges, fits, georeference, record
from ...scene.animation import animate, animate_value, unanimate
from ...scene.editing import add_lift, mark, read_mesh
from ...scene.looks import wearing
from ...scene.looks.common import Measures
from ...scene.looks.natural import COVER, COVER_SHARE
from ...scene.looks.town import suit
from ...scene.meshes import get_attribute, set_attribute
from ...scene.objects import check_format
from ...scene.town import CREDIT_KEY, KEY, TownWriter, remove_models, town_parts
from ..options import FillOptions, StreetOptions
from .filling import fill_terrain
from .reshaping import Subject, check_growth, go_to, growth_curve, on_a_copy, own_mesh

FARTHEST = 20.0  # degrees
CLOSE_GRAIN = 30.0  # metres
SMALL_VOID = 40  # cells across


@dataclass(frozen=True)
class _Made:
    town: Town
    built: Built
    rest: Grid  # the untouched ground
    edit: Edit
    lift: Array  # of each vertex after the edit
    mouths: Array


def add_streets(
    context: bpy.types.Context,
    thing: bpy.types.Object,
    source: Path | Extract,
    options: StreetOptions,
    progress: Progress,
) -> Steps[Report]:
    """An earlier town on the terrain is replaced."""
    check_growth(options)
    scene, known = context.scene, georeference.read(context.scene)
    if known is None or known.crs is None or not georef.is_placed(georef.parse_crs(known.crs)):
        raise InputError(f"{thing.name} has no known place on Earth. Import it with its Coordinate System (--crs).")
    progress(0, "Reading OpenStreetMap")
    extract = source if isinstance(source, Extract) else (yield from aside(read_osm, source))
    notes: list[str] = []

    middle = moved(known.crs, "EPSG:4326", np.array([[known.x], [known.y]]))

    def project(degrees: Array) -> Array:
        # A ferry's far end may lie where the projection fails.
        degrees = middle + np.clip((degrees - middle + 180) % 360 - 180, -FARTHEST, FARTHEST)
        with in_range(extract.name, known.crs):
            return moved("EPSG:4326", known.crs, degrees) - [[known.x], [known.y]]

    whole = Subject.read(context, thing, selection=False)
    window = shapely.box(*bounds_of(whole.mesh.seen))
    if area := Request.of(FileOptions(bbox=options.bbox)).area:
        window &= shapely.transform(shapely.box(*area.bounds).segmentize(0.01), lambda at: project(at.T).T)
    features = (yield from aside(features_of, extract, project, window)) if window.area else None
    if features is None or not (features.lines or features.areas or features.spots):
        raise InputError(
            f"{extract.name} has nothing on {thing.name}{' in the crop' * bool(area)}. Choose data of that place."
        )

    frame = options.end_frame if options.grow else scene.frame_current
    with on_a_copy(context, thing, fits.TOWN, notes):
        go_to(scene, frame)
        subject = yield from _without_voids(context, thing, notes)
        made = yield from aside(_computed, subject.mesh, features, window, -known.z, options, progress)
    progress(0.9, "Building the meshes")
    thing = _write_ground(context, subject, made, notes)
    _write_models(scene, thing, made, options)
    still = f"The town fits the ground at frame {frame}, and does not follow the morph."
    return _told(extract, features, made.town, made.built) + Report([], notes + [still] * record.is_morph(thing))


@without_collection()
def _computed(
    mesh: Mesh,
    features: Features,
    window: shapely.Geometry,
    sea_level: float,
    options: StreetOptions,
    progress: Progress,
) -> _Made:
    rest = mesh.surface(mesh.seen).to_grid(FileOptions.vertex_budget)
    town = Town(features, rest, window, sea_level, options, progress)
    progress(0.45, "Dividing the ground")
    divided = divide(mesh, window.bounds, town.lines(), town.works.spots(options.bank_slope))
    progress(0.6, "Bringing the ground to the features")
    layout = town.works.lay(divided.points, divided.triangles)
    lift = divided.lift(layout.low, layout.high, options.bank_slope)
    edit, opened = divided.edit(layout.opened)
    points = divided.points + np.outer([0, 0, 1], lift)
    built = town.build(
        Ground(points, divided.points[2], divided.triangles, Sampler(points, divided.triangles)), layout, progress
    )
    everywhere, mouths = np.zeros((2, mesh.count + edit.points.shape[1]), np.float32)
    everywhere[divided.numbers], mouths[divided.numbers[divided.triangles[:, opened]]] = lift, 1
    return _Made(town, built, rest, edit, everywhere, mouths)


def _write_ground(context: bpy.types.Context, subject: Subject, made: _Made, notes: list[str]) -> bpy.types.Object:
    remove_models(subject.thing)
    thing = subject.apply(context, made.edit, notes)
    fits.record_fit(thing, subject.mesh, made.edit, [add_lift(thing, KEY, made.lift)], fits.TOWN)
    mark(thing.data, edges.MOUTH, made.mouths)
    mesh = read_mesh(thing, thing.data)
    faces, plan = mesh.faces, mesh.seen[:2]
    centres = np.add.reduceat(plan[:, faces.corners], faces.starts, axis=1) / faces.sizes
    set_attribute(
        thing.data, COVER, "FLOAT_COLOR", "CORNER", made.town.cover(plan, faces.corners, faces.owners, centres)
    )
    return thing


def _write_models(scene: bpy.types.Scene, thing: bpy.types.Object, made: _Made, options: StreetOptions) -> None:
    growth = growth_curve(options) if options.grow else None
    writer = TownWriter(scene, thing, made.rest, Measures.of([get_attribute(thing.data, "position").T]), growth)
    for role, model in made.built.models.items():
        writer.add_model(role, model)
    writer.add_trees(made.built.trees)
    if options.connectors:
        writer.show_connectors(made.town.solved)
    natural = wearing.look_node(thing.active_material) if wearing.worn(thing) == "natural" else None
    if natural:  # a town is seen from closer than its survey's cells were made for
        natural.inputs["Grain Size"].default_value = min(natural.inputs["Grain Size"].default_value, CLOSE_GRAIN)
        natural.inputs[COVER_SHARE].default_value = 1
        unanimate(natural.inputs[COVER_SHARE], "default_value")
    if natural and growth:
        animate(natural.inputs[COVER_SHARE], "default_value", growth)
    if growth:
        animate_value(thing.data.shape_keys.key_blocks[-1], growth)
        scene.frame_end = max(scene.frame_end, options.end_frame)
    edges.veil_town(thing)
    suit(town_parts(thing), wearing.worn(thing))
    scene.frame_set(scene.frame_current)


def remove_streets(context: bpy.types.Context, thing: bpy.types.Object) -> Report:
    check_format(context.scene)
    own_mesh(thing)
    remove_models(thing)
    for name in (COVER, edges.MOUTH):
        if name in thing.data.attributes:
            thing.data.attributes.remove(thing.data.attributes[name])
    if not any(map(town_parts, context.scene.objects)):
        context.scene.pop(CREDIT_KEY, None)
    return Report([f"{thing.name} is as it was before the town."], fits.remove_fit(thing, fits.TOWN))


def extent_of(extract: Extract) -> Bounds:
    """In degrees. Without stated bounds, the few ways that lead far out do not count."""
    places = np.concatenate(
        [
            np.reshape([node[:2] for node in extract.nodes.values()], (-1, 2)),
            *(way.places for way in extract.ways.values()),
        ]
    )
    spare = 0 if extract.bounds else 0.005
    (west, south), (east, north) = np.nanquantile(places, [spare, 1 - spare], axis=0)
    data = west - 0.003, south - 0.002, east + 0.003, north + 0.002
    return intersection([data, extract.bounds]) if extract.bounds else data


def _without_voids(context: bpy.types.Context, thing: bpy.types.Object, notes: list[str]) -> Steps[Subject]:
    subject = Subject.read(context, thing, selection=False)
    if subject.modified:  # filling would put another object in its place
        return subject
    count, cell = subject.mesh.count, float(np.sqrt(np.median(np.abs(subject.mesh.areas))))
    report = yield from fill_terrain(context, thing, False, FillOptions(largest=SMALL_VOID * cell, smooth=True), silent)
    if len(thing.data.vertices) == count and len(thing.data.polygons) == len(subject.mesh.faces.sizes):
        return subject
    notes += report.summary
    return Subject.read(context, thing, selection=False)


def _told(extract: Extract, features: Features, town: Town, built: Built) -> Report:
    net, values, unmet = town.solved.net, town.values, town.solved.unmet
    bridges, tunnels = (
        len(np.unique(net.way[(net.of("structure") == kind) & ~net.wet & (net.of("kind") != "pier")]))
        for kind in (BRIDGE, TUNNEL)
    )
    counts = (bridges, "bridge"), (tunnels, "tunnel"), (built.buildings, "building"), (len(built.trees.tops), "tree")
    report = Report(
        [
            f"{extract.name}: {length_text(net.lengths[~net.wet].sum())} of road and rail, "
            f"{length_text(net.lengths[net.wet].sum())} of stream, "
            f"{counted(len(town.solved.bodies), 'water area')}, {', '.join(counted(*each) for each in counts)}."
        ]
    )
    if values.interpreted or values.unread:
        report.summary.append(
            f"{counted(values.interpreted, 'value')} had to be interpreted, "
            f"and {values.unread.total():,} fell back to a default."
        )
    for title, names in (
        ("Not understood", [text for text, _ in values.unread.most_common()]),
        ("Left out, as their rings do not close", features.broken),
        ("Mended, as their rings cross", features.mended),
        (
            f"{counted(len(unmet), 'constraint')} could not be met",
            [each.told + f" by {each.miss:.1f} m" * bool(each.miss) for each in unmet],
        ),
    ):
        report.notes.extend([f"{title}: {listed(names)}."] * bool(names))
    return report
