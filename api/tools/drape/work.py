"""Drape Image: georeferenced pictures as a terrain's texture, each fixed to the ground of its own date."""

import tempfile
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from scipy import ndimage

from ....core.base.arrays import Points2, Points3, RasterStack
from ....core.base.errors import InputError
from ....core.base.progress import Progress
from ....core.base.report import Report, format_count, format_names, note_names
from ....core.base.tasks import Task, run_in_worker
from ....core.imagery.photographs import (
    Photographs,
    Warp,
    compose_photographs,
    find_picture_sun,
    sample_textures,
    shows_heights,
)
from ....core.io.footprints import measure_area
from ....core.io.media.png import write_png
from ....core.io.online import services
from ....core.io.rasters.orthophoto import RasterSource, open_picture, unpack_pictures
from ....core.mesh.tin import Tin
from ....core.raster.grid import Bounds, Lattice, intersect_bounds, measure_bounds
from ....core.raster.smoothing import fill_nodata
from ....scene.data.attributes import get_attribute
from ....scene.data.credits import add_credit
from ....scene.data.frame_sampling import visit_frames
from ....scene.data.georeference import read_place
from ....scene.data.images import pack_image
from ....scene.data.meshes import read_triangles
from ....scene.data.objects import get_upright_matrix
from ....scene.looks import drape
from ....scene.looks.ground_shader import TerrainStatistics
from ....scene.looks.materials import DRAPE, LOOK_MATERIALS, assign_look, find_look_node
from ....scene.looks.stored_layers import PICTURE, store_layers
from ....scene.looks.sun import DIRECTION, find_sun, suggest_to_sun
from ....scene.terrain.history import Step
from ....scene.terrain.morph_metadata import find_epoch_frames, is_morph, read_datum, read_epochs, sample_stations
from ...common.change import Change
from ...common.layer_work import LayerWork
from ...common.online import check_on_earth, make_fetcher
from ...common.step_lists import get_options, put_step
from ...common.tool import Stale
from .options import DrapeOptions
from .pairing import pair_with_epochs

MAX_UV_MAPS = 8
MAX_TEXTURES = 14  # EEVEE has 16 on some graphics cards, and the look needs some
MOTION_NODES = 1_000_000


class DrapeWork(LayerWork):
    """The picture lies on the natural look, and on another that a step before this one names."""

    layers = PICTURE

    def place(self, change: Change, step: Step) -> None:
        change.steps[:] = [each for each in change.steps if each.tool != step.tool]
        put_step(change.steps, step)

    def read(self, change: Change, step: Step, paths: list[Path], is_renewed: bool) -> Task[Report]:
        """Lay pictures on the ground, with which they travel. Without `paths`, one is fetched."""
        context, scene, terrain, progress = change.context, change.scene, change.terrain, change.progress
        mesh, place, options = terrain.data, read_place(scene, terrain), get_options(step)
        if len(mesh.uv_layers) >= MAX_UV_MAPS and DRAPE not in mesh.uv_layers:
            raise InputError(f"{terrain.name} has as many UV maps as Blender allows. Remove one.")
        points = _read_on_map(context, terrain, None)
        if not mesh.polygons or not np.ptp(points[:2], axis=1).all():
            raise InputError(f"{terrain.name} covers no ground when seen from above. Choose a terrain mesh with faces.")
        with tempfile.TemporaryDirectory(prefix="terralapse-", ignore_cleanup_errors=True) as scratch:
            if paths:
                sources = yield from run_in_worker(
                    _open_pictures, paths, Path(scratch), place.crs, measure_bounds(points)
                )
                if not sources and step.excuse:  # the heights came alone
                    return Report()
                if not sources:
                    raise InputError(f"{paths[0].name} holds no georeferenced colour picture. Choose an orthophoto.")
            else:
                sources = [services.open_photographs(make_fetcher(progress), check_on_earth(terrain.name, place.crs))]
            epochs = read_epochs(terrain) if is_morph(terrain) else []
            paired = pair_with_epochs(sources, epochs if paths else [], options.drape_epochs)
            dates, stations, outside = _group_by_epoch(sources, paired, measure_bounds(points))
            shapes = [points] if paired is None else [_read_on_map(context, terrain, each) for each in stations]
            points = shapes[0] if paired is None else _read_on_map(context, terrain, stations[0], as_surveyed=False)
            ground = Tin(terrain.name, points, read_triangles(mesh))
            found, sun = yield from run_in_worker(
                _compose, ground, dates, shapes, options, np.inf if paths else services.FARTHEST, progress
            )
        some = points[:2, :: points.shape[1] // 50_000 + 1]
        shares = [float((sample_textures(each, some)[:, 3] > 0).mean()) for each in found.dates]
        if not any(each.pixels[3].any() for textures in found.dates for each in textures):
            if paths:
                raise InputError(
                    f"{sources[0].name} shows none of the terrain's ground. Choose a picture of the same place."
                )
            return Report(
                [], ["There is no photograph of this place, so its colours are a guess."], {"covered_share": 0.0}
            )
        notes = [*(note for each in sources for note in each.notes), *found.notes]
        notes += note_names(("Left out, as they lie beside the terrain", outside))
        notes += _write(change, step, found, [each[0].name for each in dates], stations, points[:2], not is_renewed)
        origin = get_upright_matrix(terrain)[:2, 3] + (place.x, place.y)
        store_layers(terrain, PICTURE, [each.translate(*-origin) for each in found.colours])
        _set_sun(scene, terrain, sun)
        if not paths:
            add_credit(scene, services.WORLDCOVER_CREDIT)
        name = format_names([each.name for each in dates[0]])
        summary = [f"{name} cover{'s' if len(dates[0]) == 1 else ''} {shares[0]:.0%} of {terrain.name}."]
        summary += [f"{name} is an inset, with a sharper texture." for name in found.insets]
        if paired is not None:
            pairs = (
                f"{own[0].name} with {epochs[at].label} ({share:.0%})"
                for own, at, share in zip(dates, stations, shares, strict=True)
            )
            summary.append(f"The pictures go with the epochs: {', '.join(pairs)}.")
        return Report(summary, notes, {"covered_share": shares[0]})

    def undo(self, change: Change, step: Step) -> Report:
        drape.remove_drape(change.terrain)
        return super().undo(change, step)


def _read_on_map(
    context: bpy.types.Context, terrain: bpy.types.Object, epoch: int | None, as_surveyed: bool = True
) -> Points3:
    """Return the vertices in map coordinates, at an epoch or at the current frame. `as_surveyed` undoes Align."""
    scene, place, matrix = context.scene, read_place(context.scene, terrain), get_upright_matrix(terrain)
    for _ in visit_frames(scene, [scene.frame_current if epoch is None else find_epoch_frames(terrain)[epoch]]):
        points = get_attribute(terrain.evaluated_get(context.evaluated_depsgraph_get()).data, "position").T
    if points.shape[1] != len(terrain.data.vertices):  # a modifier makes others
        points = get_attribute(terrain.data, "position").T
    if epoch and as_surveyed and (datum := read_datum(terrain, epoch)):
        points = datum(points.astype(float))
    return matrix[:3, :3] @ points + matrix[:3, 3:] + np.array([[place.x], [place.y], [0]])


def _open_pictures(paths: list[Path], scratch: Path, crs: str | None, ground: Bounds) -> list[RasterSource]:
    """Return the pictures in files and archives. One that lies far away gets no bounds."""
    files = [each for number, path in enumerate(paths) for each in unpack_pictures(path, scratch / str(number))]
    nowhere = partial(RasterSource, cell=1.0, bounds=(0, 0, -1, -1), white=None, add=lambda *_: None)
    return [open_picture(each, crs, ground) or nowhere(each.name) for each in files]


def _group_by_epoch(
    sources: list[RasterSource], paired: list[int] | None, ground: Bounds
) -> tuple[list[list[RasterSource]], list[int], list[str]]:
    """Return the pictures of each epoch that has any on the ground, those epochs, and the names of the others."""
    groups: dict[int, list[RasterSource]] = {}
    outside = []
    for source, epoch in zip(sources, paired or [0] * len(sources), strict=True):
        if measure_area(intersect_bounds([source.bounds, ground])):
            groups.setdefault(epoch, []).append(source)
        else:
            outside.append(source.name)
    if not groups:
        raise InputError(f"{outside[0]} shows none of the terrain's ground. Choose a picture of the same place.")
    return [groups[each] for each in sorted(groups)], sorted(groups), outside


def _compose(
    ground: Tin,
    dates: list[list[RasterSource]],
    shapes: list[Points3],
    options: DrapeOptions,
    farthest: float,
    progress: Progress,
) -> tuple[Photographs, float | None]:
    """Return the textures, laid on `ground`, and the direction of the first one's sun. `shapes` are each date's."""
    heights = ground.to_grid(MOTION_NODES)
    warps = [_make_warp(ground, heights.lattice, each[:2] - ground.points[:2]) for each in shapes]
    found = compose_photographs(
        dates, warps, measure_bounds(ground.points), options.texture_size, options.even_exposure, farthest, progress
    )
    if found.colours and shows_heights(found.colours[-1], heights):
        found.notes.append(f"{dates[0][0].name} seems to hold heights, and is no photograph. It shows them as grey.")
    return found, find_picture_sun(found.colours[-1], heights) if found.colours else None


def _make_warp(ground: Tin, lattice: Lattice, moves: Points2) -> Warp | None:
    """Return the map from where the ground begins to where it lies once its vertices have moved, unless none has."""
    if not moves.any():
        return None
    fields = [
        fill_nodata(Tin("", np.vstack([ground.points[:2], each]), ground.triangles).rasterise(lattice).z)
        for each in moves
    ]

    def warp(nodes: RasterStack) -> RasterStack:
        at = np.array(lattice.locate(*nodes))
        return nodes + [ndimage.map_coordinates(each, at, order=1, mode="nearest") for each in fields]

    return warp


def _to_uv(plan: Points2, bounds: Bounds) -> Points2:
    low, high = np.reshape(bounds, (2, 2, 1))
    return (plan - low) / (high - low)


def _write(
    change: Change,
    step: Step,
    found: Photographs,
    names: list[str],
    stations: list[int],
    plan: Points2,
    show: bool,
) -> list[str]:
    """Pack the textures, and link them into the terrain's looks. Return notes."""
    terrain, notes, whole, dates = change.terrain, [], found.dates[0][0].bounds, []
    for textures, name in zip(found.dates, names, strict=True):
        images = [pack_image(Path(name).stem, partial(write_png, pixels=each.pixels[:, ::-1])) for each in textures]
        boxes = [_to_uv(np.reshape(each.bounds, (2, 2)).T, whole).T.ravel().tolist() for each in textures]
        dates.append([drape.DrapedImage(image, tuple(box)) for image, box in zip(images, boxes, strict=True)])
    drape.set_drape_map(terrain.data, _to_uv(plan, whole))
    drape.store_vertex_picture(terrain.data, sample_textures(found.dates[0], plan))
    if show and find_look_node(material := terrain.active_material) is None:
        if material:
            notes.append(f"The material {material.name} has made way. Own, among the looks, brings it back.")
        assign_look(terrain, "natural", TerrainStatistics.from_shapes(change.shape.shapes))
        change.stale |= Stale.COVER
    elif show and material in drape.list_others_materials(terrain):
        terrain.active_material = material.copy()
    materials = set(drape.list_draped_materials(terrain))
    if show:
        natural = {terrain.get(LOOK_MATERIALS, {}).get("natural")} - drape.list_others_materials(terrain) - {None}
        is_covered = any("look" in each.options for each in change.steps[change.steps.index(step) :] if each.enabled)
        materials |= natural if natural and is_covered else natural | {terrain.active_material}
    for each in materials:
        drape.link_pictures(each, dates, stations)
    if len(dates) > 1:
        drape.animate_drape(terrain, *sample_stations(terrain))
    if (count := sum(map(len, dates))) > MAX_TEXTURES:
        notes.append(
            f"{format_count(count, 'texture')} are more than EEVEE takes on some graphics cards. Cycles takes them."
        )
    change.scene.frame_set(change.scene.frame_current)
    return notes


def _set_sun(scene: bpy.types.Scene, terrain: bpy.types.Object, direction: float | None) -> None:
    terrain.pop(drape.PICTURE_SUN, None)
    if direction is not None:
        terrain[drape.PICTURE_SUN] = direction
        if sun := find_sun(scene):
            suggest_to_sun(sun, DIRECTION, direction)


WORK = DrapeWork()
