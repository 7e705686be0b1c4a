"""Add Detail along the camera: what the shot sees, and the real heights that the import left out."""

from dataclasses import replace

import bpy
import numpy as np

from ..core.base.arrays import Array
from ..core.base.errors import InputError
from ..core.base.progress import Progress
from ..core.base.report import Report, format_length
from ..core.base.tasks import Task, run_in_worker
from ..core.camera.sight import measure_pixel_sizes
from ..core.fractal.camera_detail import RealHeights, read_ground, refine_for_camera
from ..core.fractal.mesh_detail import RefinedMesh
from ..core.mesh.mesh import Mesh
from ..core.raster.grid import Grid, Lattice
from ..scene.data.georeference import read_georeference
from ..scene.data.objects import get_upright_matrix
from ..scene.shot.sights import read_sights
from ..scene.terrain.history import History
from .add_detail_options import DetailOptions
from .import_terrain import read_imports
from .steps.catalogue import get_options
from .steps.sources import check_sources, open_sources, relink

SIGHT_NODES = 150_000
MAX_REAL_NODES = 24_000_000  # more than any SRTM tile has
COARSE_FACE = 12  # pixels; wider faces show


def refine_along_camera(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    mesh: Mesh,
    allowed: Array,
    options: DetailOptions,
    history: History,
    progress: Progress,
) -> Task[tuple[RefinedMesh | None, Report]]:
    """Return the mesh's detail for the scene's shot, or None if it needs none, and what to report."""
    if options.construction != "erosion":
        raise InputError("Along Camera works with the construction Erosion. For noise alone, set Erosion to 0.")
    sights, ground, notes = read_sights(context), read_ground(mesh)[0], list[str]()
    lattice = ground.lattice.coarsen_to(SIGHT_NODES)
    pixels = yield from run_in_worker(measure_pixel_sizes, Grid(ground.sample(*lattice.nodes()), lattice), sights)
    real = yield from _read_real_heights(context, obj, history, ground.lattice, notes, progress)
    progress(0.3, "Adding detail")
    done = yield from run_in_worker(refine_for_camera, mesh, allowed, pixels, real, options, options.vertex_budget)
    if done is None:
        advice = "Fly closer, as with a Low Pass (--style pass), and the detail will follow."
        return None, Report(
            [], [f"The camera sees no face of {obj.name} from so near that detail would show. {advice}"]
        )
    lines = [f"Where the camera comes closest, they are {format_length(done.finest)} apart."]
    if real:
        lines.append(f"Down to {format_length(real.fine.lattice.cell)}, their heights are read from the file.")
    if done.face_pixels > COARSE_FACE:
        notes.append(
            f"Faces are still up to {done.face_pixels:.0f} pixels wide. A higher Vertex Budget (--vertex-budget) or a "
            "shorter flight makes them finer."
        )
    return done.refined, Report(lines, notes, {"finest_cell": done.finest})


def _read_real_heights(
    context: bpy.types.Context,
    obj: bpy.types.Object,
    history: History,
    lattice: Lattice,
    notes: list[str],
    progress: Progress,
) -> Task[RealHeights | None]:
    """Return the terrain's file in scene metres, if the import averaged it down."""
    matrix = get_upright_matrix(obj)
    step, scale = relink(history.steps[0]), np.diag(matrix)[:3]
    is_unturned = np.allclose(matrix[:3, :3], np.diag(np.abs(scale)), atol=1e-6)
    if step.tool != "import" or not history.origin or not is_unturned:
        return None
    try:
        check_sources(context.scene, step, obj.name)
    except InputError as error:
        notes.append(f"All the detail is invented, since the real heights cannot be read again. {error}")
        return None
    options, grids = get_options(step), list[Grid]()
    for budget in (max(MAX_REAL_NODES, options.vertex_budget), options.vertex_budget):
        asked = replace(options, vertex_budget=budget)
        ready, _ = yield from read_imports(open_sources(step), asked, read_georeference(context.scene), progress)
        grid = next((each for each in ready if each.dem.name == step.part), ready[-1]).dem._survey.grid
        own, (x, y, z) = grid.lattice.translate(*np.negative(history.origin)), matrix[:3, 3]
        placed = Lattice(own.x0 * scale[0] + x, own.y0 * scale[1] + y, own.dx * scale[0], own.dy * scale[1], *own.shape)
        if not grids and placed.cell > 0.9 * lattice.cell:
            return None
        grids.append(Grid(grid.z * np.float32(scale[2]) + np.float32(z), placed))
    return RealHeights(*grids)
