"""Export glTF: a terrain with its morph, its colours and a base, for the web and for other programs."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.base.arrays import Array
from ...core.base.atomic_writes import write_atomically
from ...core.base.errors import InputError
from ...core.base.progress import Progress
from ...core.base.report import Report, report_written
from ...core.mesh.decimation import decimate, find_outline
from ...core.mesh.mesh import Faces
from ...scene.data.attributes import get_attribute, set_attribute
from ...scene.data.checkpoint import discard
from ...scene.data.credits import list_credits
from ...scene.data.fcurves import copy_fcurve, list_fcurves
from ...scene.data.frame_sampling import visit_frames
from ...scene.data.meshes import build_flat_mesh, read_tin
from ...scene.data.nodes import connect_surface, new_material, parse_srgb
from ...scene.data.objects import AREA, LABEL, ROLE, ROUTE, TOWN_PART, WATER_LEVEL, check_ground
from ...scene.data.shape_keys import add_shape_key, read_shapes
from ...scene.data.terrain_shape import find_open_edges
from ...scene.looks.baking import bake_colours, use_scene
from ...scene.render.rendering import silence_blender
from .gltf_options import GltfOptions

MOST_VERTICES, MOST_IN_ALL_KEYS = 250_000, 900_000  # about 25 MB
BASE_DEPTH, BASE_COLOUR = 0.04, "4a4440"  # of the terrain's width, under its lowest point


def export_gltf(
    context: bpy.types.Context, terrain: bpy.types.Object, path: Path, options: GltfOptions, progress: Progress
) -> Report:
    """Write a .glb. Its texture shows the scene's last frame."""
    if path.suffix.lower() != ".glb":
        raise InputError(f"{path} is no name for a glTF file. End it in .glb.")
    if "io_scene_gltf2" not in context.preferences.addons:
        raise InputError("Blender's own glTF add-on is turned off. Turn it on under Preferences > Add-ons.")
    check_ground(terrain)
    scene, notes = context.scene, list[str]()
    for _ in visit_frames(scene, [scene.frame_end]):
        ground = read_tin(terrain, context.evaluated_depsgraph_get(), local=True)
        is_own = ground.points.shape[1] == len(terrain.data.vertices)
        shapes: list[Array] = list(read_shapes(terrain.data)) if is_own and terrain.data.shape_keys else [ground.points]
        low, span = shapes[0][:2].min(axis=1), np.ptp(shapes[0][:2], axis=1)
        uv, (width, height) = (
            (shapes[0][:2].T - low) / span,
            np.maximum(np.rint(options.gltf_texture * span / span.max()), 4),
        )
        is_outline = np.zeros(len(uv), bool)
        is_outline[find_open_edges(terrain.evaluated_get(context.evaluated_depsgraph_get()).data)] = True
        progress(0.1, "Baking the colours")
        with silence_blender(path):
            image = bake_colours(context, terrain, uv, (int(width), int(height)))
    if terrain.data.shape_keys and not is_own:
        notes.append(f"A modifier changes the vertices of {terrain.name}, so {path.name} has its last frame only.")
    if any(TOWN_PART in each or each.get(ROLE) in (ROUTE, AREA, LABEL, WATER_LEVEL) for each in terrain.children):
        notes.append(f"{path.name} has the ground alone, without a town, a water level, a route or labels.")
    if is_own and len(ground.points[0]) - len(terrain.data.edges) + len(terrain.data.polygons) < 1:  # Euler's formula
        notes.append(f"{terrain.name} has holes, which are open in {path.name}. Fill Holes closes them.")
    limit = max(options.gltf_vertices or min(MOST_VERTICES, MOST_IN_ALL_KEYS // len(shapes)), 16)
    kept, triangles = decimate(shapes[0][:2], ground.triangles.T, is_outline, limit)
    progress(0.7, "Writing glTF")
    stage = bpy.data.scenes.new(terrain.name)
    try:
        _build_model(stage, terrain, [each[:, kept].T for each in shapes], triangles, uv[kept], image)
        stage.frame_start, stage.frame_end = scene.frame_start, scene.frame_end
        stage.render.fps, stage.render.fps_base = scene.render.fps, scene.render.fps_base
        _write(context, stage, path, "; ".join(list_credits(scene)))
    finally:
        discard([*stage.objects, stage, image])
    detail = f": {len(kept):,} vertices, {path.stat().st_size / 1e6:.1f} MB"
    return report_written(path, detail, notes) + Report([], [], {"gltf_vertices": len(kept)})


def _build_model(
    stage: bpy.types.Scene,
    terrain: bpy.types.Object,
    shapes: list[Array],
    triangles: Array,
    uv: Array,
    image: bpy.types.Image,
) -> None:
    """Add the ground and its base. `shapes` are the basis and the shape keys, each (vertices, 3)."""
    ground = _add_animated(stage, terrain, f"{terrain.name} ground", shapes, Faces.from_tables(triangles))
    ground.shade_smooth()
    set_attribute(ground, "UVMap", "FLOAT2", "CORNER", uv[get_attribute(ground, ".corner_vert")[:, 0]])
    material, tree = new_material("Ground", (1, 1, 1, 1))
    picture = tree.node("TexImage", {"image": image, "extension": "EXTEND"}).outputs[0]
    connect_surface(tree, tree.out("BsdfPrincipled", picture, Roughness=1.0))
    ground.materials.append(material)

    rim, edges = np.unique(find_outline(triangles), return_inverse=True)
    start, end = edges.reshape(-1, 2).T
    floor = (
        min(each[:, 2].min() for each in shapes)
        - BASE_DEPTH * np.ptp(shapes[0][:, :2], axis=0).max() * terrain.scale.x / terrain.scale.z
    )
    middle = np.append(shapes[0][rim, :2].mean(axis=0), floor)
    walls = [np.vstack([each[rim], each[rim] * [1, 1, 0] + [0, 0, floor], middle]) for each in shapes]
    bottom = np.c_[end + len(rim), start + len(rim), np.full(len(start), 2 * len(rim))]
    base = _add_animated(
        stage,
        terrain,
        f"{terrain.name} base",
        walls,
        Faces.from_tables(np.c_[end, start, start + len(rim), end + len(rim)], bottom),
    )
    material, tree = new_material("Base", parse_srgb(BASE_COLOUR))
    connect_surface(tree, tree.out("BsdfPrincipled", material.diffuse_color, Roughness=1.0))
    base.materials.append(material)


def _add_animated(
    stage: bpy.types.Scene, terrain: bpy.types.Object, name: str, shapes: list[Array], faces: Faces
) -> bpy.types.Mesh:
    """Add an object whose shape keys play as the terrain's do, and return its mesh."""
    obj = bpy.data.objects.new(name, build_flat_mesh(name, shapes[0], faces))
    stage.collection.objects.link(obj)
    obj.matrix_world = terrain.matrix_world
    blocks: Any = terrain.data.shape_keys.key_blocks if len(shapes) > 1 else []
    for block, shape in zip(blocks, shapes, strict=False):
        # glTF knows only targets that count from the basis.
        start = shapes[blocks.find(block.relative_key.name)]
        key = add_shape_key(obj, block.name, (shapes[0] + shape - start).astype(np.float32))
        key.slider_min, key.slider_max, key.value = block.slider_min, block.slider_max, block.value * (not block.mute)
        copy_fcurve(block, key, "value")
    return obj.data


def _write(context: bpy.types.Context, stage: bpy.types.Scene, path: Path, credit: str) -> None:
    is_animated = any(list_fcurves(each.data.shape_keys) for each in stage.objects)
    with (
        write_atomically(path) as draft,
        use_scene(context, stage, list(stage.objects)),
        silence_blender(path),
    ):
        bpy.ops.export_scene.gltf(
            filepath=str(draft),
            export_format="GLB",
            use_active_scene=True,
            export_image_format="JPEG",
            export_copyright=credit,
            export_animations=is_animated,
            export_animation_mode="ACTIVE_ACTIONS",
            export_frame_range=True,
        )
