"""This module points the camera and the viewports at a terrain."""

import math

import bpy
import numpy as np
from mathutils import Vector

from ...core.base.arrays import Points3, Raster, RasterStack
from ...core.base.errors import InputError
from ...core.camera.framing import View, frame_change
from ...core.raster.grid import Grid, Lattice
from ..data.mesh_editing import read_mesh
from ..data.objects import add_object, aim, find_by_role, find_parts, get_upright_matrix, is_untouched
from ..data.startup import is_factory_object
from ..looks.edge import set_default_edge
from ..looks.sky import add_sky, add_sun
from .overlays import place_overlays

LENS = 40.0  # millimetres, on a sensor 36 mm wide


def frame_terrain(
    context: bpy.types.Context,
    terrain: bpy.types.Object,
    keys: list[RasterStack],
    shown: Raster,
    lattice: Lattice,
    shot: bool,
) -> None:
    """Frame the viewports and fit all clipping. With `shot`, also add the camera, sun and sky that are missing.

    Each key holds the x, y and z of the lattice's nodes, (3, rows, columns). Those that are `shown` are in the mesh.
    """
    scene = context.scene
    context.view_layer.update()
    # Framed as it is seen, with its exaggeration.
    exaggeration = terrain.scale.z / terrain.scale.x if terrain.scale.x * terrain.scale.z > 0 else 1
    view = _choose_view(scene, keys, shown, lattice, exaggeration, _find_town_centre(terrain))
    eye, focus = (terrain.matrix_world @ Vector(point / [1, 1, exaggeration]) for point in (view.eye, view.focus))
    size = max(terrain.dimensions)
    if shot:
        _add_camera(scene, eye, focus)
        add_sun(scene, eye, focus)
        add_sky(scene)
        set_default_edge(scene, terrain, keys, shown)
        context.view_layer.update()
        place_overlays(scene)
    if scene.camera is not None and scene.camera.type == "CAMERA":
        context.view_layer.update()
        fit_clipping(scene.camera.data, (scene.camera.matrix_world.translation - focus).length + 4 * size)
    centre = terrain.matrix_world @ Vector((*lattice.centre, float(np.median(keys[0][2][shown][::16]))))
    for space in _list_viewports():
        fit_clipping(space, 20 * size)
        region = space.region_3d
        region.view_location, region.view_distance = centre, 1.3 * size
        region.view_rotation = (eye - focus).to_track_quat("Z", "Y")
        if region.view_perspective == "CAMERA":
            region.view_perspective = "PERSP"


def frame_the_change(context: bpy.types.Context, terrain: bpy.types.Object) -> None:
    """Set up the shot for any mesh, on where its shape keys lift or lower it."""
    mesh, inverse = read_mesh(terrain, terrain.data), np.linalg.inv(get_upright_matrix(terrain))
    before, after = (
        mesh.to_tin(inverse[:3, :3] @ points + inverse[:3, 3:])
        for points in (
            mesh.points,
            max(
                (mesh.points + key for key in mesh.keys),
                key=lambda p: np.abs(p - mesh.points).sum(),
                default=mesh.points,
            ),
        )
    )
    grid = before.to_grid(160_000)
    heights = grid.z, after.rasterise(grid.lattice).z
    keys = [np.concatenate([grid.lattice.nodes(), np.where(np.isnan(z), grid.z, z)[None]]) for z in heights]
    frame_terrain(context, terrain, keys, grid.known, grid.lattice, True)


def use_camera(scene: bpy.types.Scene, name: str) -> None:
    """Make the named camera the active one throughout, and move the overlays to it."""
    cameras = {obj.name: obj for obj in scene.objects if obj.type == "CAMERA"}
    if name not in cameras:
        raise InputError(f'The scene has no camera "{name}". It has {", ".join(cameras) or "none"}.')
    scene.camera = cameras[name]
    for marker in scene.timeline_markers:
        marker.camera = None
    place_overlays(scene)


def _choose_view(
    scene: bpy.types.Scene,
    keys: list[RasterStack],
    shown: Raster,
    lattice: Lattice,
    exaggeration: float,
    subject: Points3 | None,
) -> View:
    """Return the view that best shows `subject`, or else the change, with all heights times `exaggeration`."""
    stride = max(round(math.sqrt(lattice.size) / 400), 1)
    if not shown[::stride, ::stride].any():
        stride = 1
    keys, shown = (
        [key[:, ::stride, ::stride] * np.reshape([1, 1, exaggeration], (3, 1, 1)) for key in keys],
        shown[::stride, ::stride],
    )
    # Not simply the last key, since ground can change and change back.
    first, last = keys[0], max(keys, key=lambda key: (key - keys[0])[2][shown].std())
    coarse = Lattice(lattice.x0, lattice.y0, lattice.dx * stride, lattice.dy * stride, *shown.shape)
    ceiling = Grid(np.where(shown, last[2], np.nan), coarse)
    return frame_change(
        first,
        last,
        shown,
        ceiling,
        lattice.cell,
        get_half_angles(scene, LENS),
        None if subject is None else subject * [[1], [1], [exaggeration]],
    )


def _find_town_centre(terrain: bpy.types.Object) -> Points3 | None:
    """Return the vertices of the buildings that stand closest together, or None if there are no buildings."""
    building_keys = [part.data.shape_keys for part in find_parts(terrain, "building") if part.data.shape_keys]
    if not building_keys:
        return None
    points = np.empty((len(building_keys[0].key_blocks[-1].points), 3), np.float32)
    building_keys[0].key_blocks[-1].points.foreach_get("co", points.ravel())
    points = points[:: len(points) // 1500 + 1].astype(float)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    nearest = distances[np.quantile(distances, 0.3, axis=1).argmin()]
    return np.transpose(points[nearest <= np.quantile(nearest, 0.45)])


def get_half_angles(scene: bpy.types.Scene, lens: float) -> tuple[float, float]:
    """Return half the horizontal and half the vertical field of view, in radians, for a `lens` in millimetres."""
    width, height = scene.render.resolution_x, scene.render.resolution_y
    horizontal, vertical = (math.atan(18 / lens * side / max(width, height)) for side in (width, height))
    return horizontal, vertical


def _add_camera(scene: bpy.types.Scene, eye: Vector, focus: Vector) -> None:
    """Aim our camera, adding it if need be. The artist's own, or ours once they have moved it, stays active instead."""
    active = scene.camera
    if active is not None and not is_factory_object(active) and not is_untouched(active):
        return
    camera = next(filter(is_untouched, find_by_role(scene, "camera")), None)
    if camera is None:
        camera = add_object(scene, "Terralapse Camera", bpy.data.cameras.new("Terralapse Camera"), "camera")
        camera.data.lens = LENS
    camera.data.display_size = (eye - focus).length / 20
    aim(camera, eye, focus)
    scene.camera = camera


def fit_clipping(viewer: bpy.types.Camera | bpy.types.SpaceView3D, distance: float) -> None:
    """Extend the far clipping plane to at least `distance` metres, and move the near one out to match."""
    viewer.clip_end = max(viewer.clip_end, distance)
    # A depth buffer runs out of precision beyond this ratio.
    viewer.clip_start = max(viewer.clip_start, viewer.clip_end / 100_000)


def _list_viewports() -> list[bpy.types.SpaceView3D]:
    return [
        space
        for screen in bpy.data.screens
        for area in screen.areas
        for space in area.spaces
        if space.type == "VIEW_3D" and space.region_3d is not None
    ]
