"""What a scene shows, in a form in which two scenes can be compared."""

import re

import bpy
import numpy as np

from terralapse.scene.data.attributes import get_attribute


def describe_scene():
    """Numbers and words by name: each object's place, shape, attributes and materials at three frames."""
    scene = bpy.context.scene
    first, last, now = scene.frame_start, scene.frame_end, scene.frame_current
    found = {
        "frames": [first, last],
        "markers": str(sorted((each.frame, each.name) for each in scene.timeline_markers)),
        "camera": getattr(scene.camera, "name", ""),
    }
    for frame in first, (first + last) // 2, last:
        scene.frame_set(frame)
        graph = bpy.context.evaluated_depsgraph_get()
        for obj in [each for each in scene.objects if each.get("terralapse_role") not in (None, "target")]:
            seen = obj.evaluated_get(graph)
            found[f"{obj.name}: place at {frame}"] = np.array(seen.matrix_world)
            found[f"{obj.name}: shown at {frame}"] = [not seen.hide_render, *seen.color]
            for name, value in seen.items():
                if isinstance(value, float):
                    found[f"{obj.name}: {name} at {frame}"] = value
            if obj.type == "MESH":
                found[f"{obj.name}: points at {frame}"] = _sort(get_attribute(seen.data, "position"))
    for obj in [each for each in scene.objects if each.type == "MESH" and "terralapse_role" in each]:
        found[f"{obj.name}: materials"] = str([re.sub(r"\.\d+$", "", each.name) for each in obj.data.materials if each])
        for each in obj.data.attributes:
            if each.name.startswith("terralapse") and each.data_type != "INT":  # those hold indices
                found[f"{obj.name}: {each.name}"] = np.sort(get_attribute(obj.data, each.name), axis=0)
    scene.frame_set(now)
    return found


def list_differences(one, other, tolerance=0.02):
    def differs(a, b):
        if isinstance(a, str):
            return a != b
        step = tolerance and np.asarray(a).dtype == np.int8  # stored levels, which are rounded
        return np.shape(a) != np.shape(b) or not np.allclose(np.float64(a), np.float64(b), 1e-4, tolerance + step)

    return sorted(
        {*(one.keys() ^ other.keys()), *(key for key in one.keys() & other.keys() if differs(one[key], other[key]))}
    )


def _sort(points):
    """The order of vertices says nothing. Each of these mixtures of X, Y and Z is sorted by itself."""
    return np.sort(points @ [[1, 0, 0, 0.6], [0, 1, 0, 0.3], [0, 0, 1, 0.8]], axis=0)
