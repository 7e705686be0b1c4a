"""Reading results back from Blender, as a renderer would see them."""

import bpy
import numpy as np


def vertices(thing, frame=None):
    """Map coordinates, (3, vertices)."""
    scene = bpy.context.scene
    if frame is not None:
        scene.frame_set(int(frame), subframe=frame % 1)
    evaluated = thing.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = np.empty(3 * len(evaluated.data.vertices), np.float32)
    evaluated.data.vertices.foreach_get("co", points)
    matrix = np.array(evaluated.matrix_world, float)
    origin = [[scene.get("crs x", 0)], [scene.get("crs y", 0)], [0]]
    return matrix[:3, :3] @ points.reshape(-1, 3).T + matrix[:3, 3:] + origin


def attribute(thing, name):
    values = np.empty(len(thing.data.vertices), np.float32)
    thing.data.attributes[name].data.foreach_get("value", values)
    return values


def morph(*paths, **options):
    files = [{"name": path.name} for path in paths]
    assert bpy.ops.terralapse.morph(directory=str(paths[0].parent), files=files, **options) == {"FINISHED"}
    return bpy.context.active_object


def import_terrain(*paths, **options):
    files = [{"name": path.name} for path in paths]
    where = {"directory": str(paths[0].parent), "files": files} if paths[1:] else {"filepath": str(paths[0])}
    assert bpy.ops.terralapse.import_terrain(**where, **options) == {"FINISHED"}
    return bpy.context.active_object


def snapshot():
    """Everything that a failed operator might have left behind."""
    scene = bpy.context.scene
    kinds = "objects", "meshes", "materials", "node_groups", "worlds", "actions", "cameras", "lights", "images"
    return (
        [[block.name for block in getattr(bpy.data, kind)] for kind in kinds],
        sorted(set(scene.keys()) - {"terralapse", "cycles"}),
        [(marker.name, marker.frame) for marker in scene.timeline_markers],
        [(thing.hide_render, thing.select_get()) for thing in scene.objects],
        (scene.frame_start, scene.frame_end, scene.frame_current),
    )


def pixels(path):
    image = bpy.data.images.load(str(path))
    return np.reshape(image.pixels[:], (image.size[1], image.size[0], 4))[..., :3]
