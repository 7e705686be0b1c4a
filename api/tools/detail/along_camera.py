"""Add Detail along the camera: what the shot sees, and the real heights that the import left out."""

from dataclasses import replace

import numpy as np

from ....core.base.arrays import Array
from ....core.base.errors import InputError
from ....core.base.report import Report, format_length
from ....core.base.tasks import Task, run_in_worker
from ....core.camera.sight import Sights, measure_pixel_sizes
from ....core.fractal.camera_detail import RealHeights, read_ground, refine_for_camera
from ....core.fractal.mesh_detail import RefinedMesh
from ....core.mesh.mesh import Mesh
from ....core.raster.grid import Grid, Lattice
from ....scene.data.georeference import read_place
from ....scene.data.objects import get_upright_matrix, has_own_place
from ....scene.shot.sights import read_sights
from ...arrays.detail_options import DetailOptions
from ...common.change import Change
from ...common.sources import check_sources, open_sources
from ...common.step_lists import get_options
from ...common.terrain_objects import get_exaggeration
from ..import_terrain.work import read_imports

SIGHT_NODES = 150_000
MAX_REAL_NODES = 24_000_000  # more than any SRTM tile has
COARSE_FACE = 12  # pixels; wider faces show


def refine_along_camera(
    change: Change, mesh: Mesh, allowed: Array, options: DetailOptions
) -> Task[tuple[RefinedMesh | None, Report]]:
    """Return the mesh's detail for the scene's shot, or None if it needs none, and what to report."""
    obj, progress = change.terrain, change.progress
    sights, ground, notes = _read_own_sights(change), read_ground(mesh)[0], list[str]()
    lattice = ground.lattice.coarsen_to(SIGHT_NODES)
    stretch, base = get_exaggeration([obj]), get_upright_matrix(obj)[2, 3]
    shown = Grid((ground.sample(*lattice.nodes()) - base) * stretch + base, lattice)
    pixels = yield from run_in_worker(measure_pixel_sizes, shown, sights)
    real = yield from _read_real_heights(change, ground.lattice, notes)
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


def _read_own_sights(change: Change) -> Sights:
    """Return the cameras' views in the metres in which tools work on the terrain, but with its exaggeration."""
    sights, terrain = read_sights(change.scene), change.terrain
    if not has_own_place(terrain):
        return sights
    turn = np.array(terrain.matrix_world.to_3x3().normalized())
    eyes = (sights.eyes - terrain.matrix_world.translation) @ turn / terrain.matrix_world.col[0].length
    return replace(sights, eyes=eyes, axes=sights.axes @ turn)


def _read_real_heights(change: Change, lattice: Lattice, notes: list[str]) -> Task[RealHeights | None]:
    """Return the terrain's file in the coordinates of its mesh, if the import averaged it down."""
    obj, history, matrix = change.terrain, change.history, get_upright_matrix(change.terrain)
    step, scale = change.steps[0], np.diag(matrix)[:3]
    is_unturned = np.allclose(matrix[:3, :3], np.diag(np.abs(scale)), atol=1e-6)
    if step.tool != "import" or not history.origin or not is_unturned:
        return None
    try:
        check_sources(change.scene, step, obj.name)
    except InputError as error:
        notes.append(f"All the detail is invented, since the real heights cannot be read again. {error}")
        return None
    options, grids = get_options(step), list[Grid]()
    for budget in (max(MAX_REAL_NODES, options.vertex_budget), options.vertex_budget):
        asked = replace(options, vertex_budget=budget)
        ready, _ = yield from read_imports(open_sources(step), asked, read_place(change.scene, obj), change.progress)
        grid = next((each for each in ready if each.dem.name == step.state.get("part")), ready[-1]).dem._survey.grid
        own, (x, y, z) = grid.lattice.translate(*np.negative(history.origin)), matrix[:3, 3]
        placed = Lattice(own.x0 * scale[0] + x, own.y0 * scale[1] + y, own.dx * scale[0], own.dy * scale[1], *own.shape)
        if not grids and placed.cell > 0.9 * lattice.cell:
            return None
        grids.append(Grid(grid.z * np.float32(scale[2]) + np.float32(z), placed))
    return RealHeights(*grids)
