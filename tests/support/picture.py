"""What a camera sees."""

import bpy
import numpy as np
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector


def look_at(eye, aim, frame=None):
    scene = bpy.context.scene
    if scene.camera is None:
        scene.camera = bpy.data.objects.new("Own", bpy.data.cameras.new("Own"))
        scene.collection.objects.link(scene.camera)
    camera = scene.camera
    camera.data.clip_end, camera.location = 1e6, eye
    camera.rotation_euler = (Vector(eye) - Vector(aim)).to_track_quat("Z", "Y").to_euler()
    for name in ("location", "rotation_euler") if frame else ():
        camera.keyframe_insert(name, frame=frame)
    bpy.context.view_layer.update()


def box_in_picture(obj, material=""):
    """[[left, right], [bottom, top]] in shares of the picture, of the faces whose material has this in its name."""
    scene, seen = bpy.context.scene, obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = seen.data
    wanted = [index for index, each in enumerate(mesh.materials) if each and material in each.name]
    used = {index for face in mesh.polygons if face.material_index in wanted for index in face.vertices}
    places = [world_to_camera_view(scene, scene.camera, seen.matrix_world @ mesh.vertices[at].co)[:2] for at in used]
    return np.transpose([np.min(places, axis=0), np.max(places, axis=0)])


def read_caption():
    """The caption's lines from the bottom up, as its nodes make them at the current frame."""
    (caption,) = [each for each in bpy.context.scene.objects if each.get("terralapse_role") == "caption"]
    nodes = caption.evaluated_get(bpy.context.evaluated_depsgraph_get()).modifiers[0].node_group.nodes

    def value(socket):
        if not socket.links:
            return socket.default_value
        node = socket.links[0].from_node
        given = [value(each) for each in node.inputs]
        if node.type == "VALUE":
            return node.outputs[0].default_value
        if node.type == "MATH":
            a, b = given[:2]
            return {"MULTIPLY": a * b, "DIVIDE": a / (b or 1), "ROUND": round(a), "CEIL": np.ceil(a)}.get(
                node.operation, 0
            )
        if node.type == "VALUE_TO_STRING":
            return f"{given[0]:.{given[1]}f}"
        return given[0].replace(*given[1:]) if node.type == "REPLACE_STRING" else ""

    return [value(each.inputs[0]) for each in nodes if each.type == "STRING_TO_CURVES"]
