"""Reading results back from Blender, as a renderer would see them."""

import bpy  # isort: skip
import bmesh
import numpy as np


def vertices(obj, frame=None):
    """Map coordinates, (3, vertices)."""
    scene = bpy.context.scene
    if frame is not None:
        scene.frame_set(int(frame), subframe=frame % 1)
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = np.empty(3 * len(evaluated.data.vertices), np.float32)
    evaluated.data.vertices.foreach_get("co", points)
    matrix = np.array(evaluated.matrix_world, float)
    origin = [[scene.get("crs x", 0)], [scene.get("crs y", 0)], [0]]
    return matrix[:3, :3] @ points.reshape(-1, 3).T + matrix[:3, 3:] + origin


def attribute(obj, name):
    values = np.empty(len(obj.data.vertices), np.float32)
    obj.data.attributes[name].data.foreach_get("value", values)
    return values


def morph(*paths, **options):
    """Like `import_terrain`, it sets up no shot unless asked to, as that takes longer than most tools."""
    options.setdefault("shot", False)
    files = [{"name": path.name} for path in paths]
    assert bpy.ops.terralapse.morph(directory=str(paths[0].parent), files=files, **options) == {"FINISHED"}
    return bpy.context.active_object


def import_terrain(*paths, **options):
    options.setdefault("shot", False)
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
        {obj.name: (obj.hide_render, obj.select_get()) for obj in scene.objects},
        (scene.frame_start, scene.frame_end, scene.frame_current),
    )


def pixels(path):
    image = bpy.data.images.load(str(path))
    return np.reshape(image.pixels[:], (image.size[1], image.size[0], 4))[..., :3]


def add_mesh(points, faces, name="theirs"):
    """An active mesh object that we did not make."""
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(np.reshape(points, (3, -1)).T.tolist(), [], [list(map(int, face)) for face in faces])
    obj = bpy.data.objects.new(name, mesh)
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    return obj


def open_length(obj):
    """Of the edges with one face, in plan. A crack or a hole adds to it."""
    mesh = obj.data
    assert not mesh.copy().validate()
    uses = np.bincount([loop.edge_index for loop in mesh.loops], minlength=len(mesh.edges))
    assert uses.max() <= 2
    ends = np.array([edge.vertices for edge in mesh.edges])[uses == 1]
    plan = np.array([vertex.co[:2] for vertex in mesh.vertices])
    return np.hypot(*(plan[ends[:, 0]] - plan[ends[:, 1]]).T).sum()


def select_faces(obj, wanted):
    """Enter Edit Mode with the faces selected for whose centre `wanted(x, y)` holds."""
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_mode(type="FACE")
    bpy.ops.mesh.select_all(action="DESELECT")
    for face in bmesh.from_edit_mesh(obj.data).faces:
        if wanted(*face.calc_center_median()[:2]):
            face.select_set(True)


def uvs(obj, name="UVMap"):
    """For each corner, with its vertex."""
    return np.array([each.uv for each in obj.data.uv_layers[name].data]), [each.vertex_index for each in obj.data.loops]
