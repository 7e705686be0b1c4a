"""The state of an object or a scene, which can be put back; and of other datablocks, by which to compare them."""

import zlib
from functools import cache
from typing import Any

import bpy
import numpy as np

from .attributes import ATTRIBUTE_KINDS, get_attribute
from .fcurves import list_action_curves, list_fcurves

# These are other views of what is noted anyway, or say nothing of the content.
_PASSED_OVER = {
    *("name", "tag", "use_extra_user", "use_fake_user", "is_runtime_data", "select", "frame_float"),
    *("matrix_world", "matrix_local", "matrix_basis", "dimensions", "active_material"),
    *("texspace_location", "texspace_size", "use_pin_to_last"),
}


class ObjectState:
    """An object's properties, modifiers, constraints, animation and place in the collections."""

    def __init__(self, obj: bpy.types.Object, prefix: str) -> None:
        """Note the state. An object whose name begins with `prefix` is made to hold the drivers."""
        self._obj, self._values, self._custom = obj, _read_values(obj), _read_custom(obj)
        self._collections, self._slots = obj.users_collection, [(s.link, s.material) for s in obj.material_slots]
        self._stacks = _read_stack(obj.modifiers), _read_stack(obj.constraints)
        self._animation = obj.animation_data and _read_values(obj.animation_data)
        self._drivers = None
        if obj.animation_data and obj.animation_data.drivers:
            self._drivers = bpy.data.objects.new(f"{prefix}drivers {obj.session_uid}", None)
            _copy_drivers(obj, self._drivers)

    @property
    def data(self) -> list[Any]:
        """The mesh, camera or light, and the materials and node groups that the object has of its own."""
        obj = self._obj
        pointed = [each for group in self._custom.values() if isinstance(group, dict) for each in group.values()]
        materials = [each for each in (*pointed, *(m for _, m in self._slots)) if isinstance(each, bpy.types.Material)]
        own = obj.data if obj.type in ("MESH", "CAMERA", "LIGHT") else None
        return [own, *materials, *(getattr(each, "node_group", None) for each in obj.modifiers)]

    def restore(self) -> None:
        """Make the object as it was."""
        obj = self._obj
        for collection in set(self._collections) - set(obj.users_collection):
            collection.objects.link(obj)
        _write_values(obj, self._values)
        _write_custom(obj, self._custom)
        _write_stack(obj.modifiers, self._stacks[0], lambda name, kind: obj.modifiers.new(name, kind))
        _write_stack(obj.constraints, self._stacks[1], lambda name, kind: obj.constraints.new(kind))
        for slot, (link, material) in zip(obj.material_slots, self._slots, strict=False):
            slot.link = link
            if link == "OBJECT":
                slot.material = material
        if not self._animation:
            obj.animation_data_clear()
            return
        _write_values(obj.animation_data_create(), self._animation)
        for curve in list(obj.animation_data.drivers):
            obj.animation_data.drivers.remove(curve)
        if self._drivers:
            _copy_drivers(self._drivers, obj)


class SceneState:
    """A scene's settings, markers and custom properties, and which of its objects are shown and selected."""

    def __init__(self, context: bpy.types.Context) -> None:
        self._scene, self._layer = scene, layer = context.scene, context.view_layer
        spaces = [space for screen in bpy.data.screens for area in screen.areas for space in area.spaces]
        shadings = [scene.display.shading, *(each.shading for each in spaces if each.type == "VIEW_3D")]
        self._values = [(each, _read_values(each)) for each in (scene, scene.view_settings)]
        self._values += [
            (each, {"color_type": each.color_type, "studio_light": each.studio_light}) for each in shadings
        ]
        self._custom, self._frame, self._active = _read_custom(scene), scene.frame_current, layer.objects.active
        self._markers = [(each.name, each.select, _read_values(each)) for each in scene.timeline_markers]
        self._shown = [(each, each.hide_render, each.hide_get(), each.select_get()) for each in layer.objects if each]

    def restore(self) -> None:
        """Make the scene as it was. Its objects must be back in it."""
        scene = self._scene
        scene.timeline_markers.clear()
        for name, is_selected, values in self._markers:
            _write_values(scene.timeline_markers.new(name), values | {"select": is_selected})
        for struct, values in self._values:
            _write_values(struct, values)
        _write_custom(scene, self._custom)
        self._layer.update()
        for obj, hide_render, is_hidden, is_selected in self._shown:
            _write_values(obj, {"hide_render": hide_render})
            obj.hide_set(is_hidden)
            obj.select_set(is_selected)
        self._layer.objects.active = self._active
        self.go_to_frame()

    def go_to_frame(self) -> None:
        """Evaluate the scene at the frame that was current."""
        self._scene.frame_set(self._frame)


def describe_block(block: Any) -> list[Any]:
    """Return what is equal for a mesh, material, node group, action, camera or light, and for a copy of it."""
    if isinstance(block, bpy.types.Action):
        return list(map(_describe_curve, list_action_curves(block)))
    found: list[Any] = [_read_values(block), _read_custom(block)]
    inner = getattr(block, "node_tree", None) or getattr(block, "shape_keys", None)
    for owner in [each for each in (block, inner) if each and each.animation_data]:
        found += map(_describe_curve, [*list_fcurves(owner), *owner.animation_data.drivers])
    for tree in [each for each in (block, inner) if isinstance(each, bpy.types.NodeTree)]:
        for node in tree.nodes:
            sockets = [_freeze(getattr(each, "default_value", None)) for each in (*node.inputs, *node.outputs)]
            found.append((node.name, _read_values(node), sockets))
        found += sorted((each.from_node.name, each.to_node.name, each.to_socket.identifier) for each in tree.links)
    if isinstance(block, bpy.types.Mesh):
        names = sorted(each.name for each in block.attributes if each.data_type in ATTRIBUTE_KINDS)
        found += [block.materials[:], *((name, zlib.crc32(get_attribute(block, name).data)) for name in names)]
        points = np.empty(3 * len(block.vertices), np.float32)
        for key in inner.key_blocks if inner else []:
            key.points.foreach_get("co", points)
            found.append((key.name, _read_values(key), zlib.crc32(points.data)))
    return found


def _describe_curve(curve: bpy.types.FCurve) -> tuple[Any, ...]:
    points = np.empty((3, 2 * len(curve.keyframe_points)), np.float32)
    for name, row in zip(("co", "handle_left", "handle_right"), points, strict=True):
        curve.keyframe_points.foreach_get(name, row)
    return curve.data_path, curve.array_index, curve.mute, curve.driver and curve.driver.expression, points.tobytes()


def _copy_drivers(source: bpy.types.Object, obj: bpy.types.Object) -> None:
    for curve in source.animation_data.drivers:
        obj.animation_data_create().drivers.from_existing(src_driver=curve)


@cache
def _list_settable(kind: Any) -> list[str]:
    own = [each for each in kind.bl_rna.properties if not each.is_readonly and each.identifier not in _PASSED_OVER]
    return [each.identifier for each in own if each.type != "COLLECTION"]


def _read_values(struct: Any) -> dict[str, Any]:
    """Return the properties that can be set, except pointers to the inside of a datablock."""
    values = {name: _freeze(getattr(struct, name)) for name in _list_settable(struct.__class__)}
    return {
        name: each for name, each in values.items() if isinstance(each, bpy.types.ID) or not hasattr(each, "bl_rna")
    }


def _freeze(value: Any) -> Any:
    if type(value).__name__ == "Matrix":
        return value.copy()
    return value[:] if hasattr(value, "__len__") and not isinstance(value, set | bpy.types.bpy_struct) else value


def _write_values(struct: Any, values: dict[str, Any]) -> None:
    for _ in range(2):  # one may limit another, as the first frame does the last
        for name, value in values.items():
            if _freeze(getattr(struct, name)) != value:
                setattr(struct, name, value)


def _read_custom(block: Any) -> dict[str, Any]:
    return {
        name: each.to_dict() if hasattr(each, "to_dict") else each.to_list() if hasattr(each, "to_list") else each
        for name, each in block.items()
        if name not in block.bl_rna.properties
    }


def _write_custom(block: Any, values: dict[str, Any]) -> None:
    now = _read_custom(block)
    for name in now.keys() - values.keys():
        del block[name]
    for name in [name for name, value in values.items() if name not in now or now[name] != value]:
        if isinstance(values[name], dict):  # or it would be merged
            block.pop(name, None)
        block[name] = values[name]


def _read_stack(stack: Any) -> list[tuple[str, str, dict[str, Any]]]:
    return [(each.name, each.type, _read_values(each)) for each in stack]


def _write_stack(stack: Any, entries: list[tuple[str, str, dict[str, Any]]], add: Any) -> None:
    """Give a list of modifiers or constraints the entries that `_read_stack` returned."""
    for each in [each for each in stack if (each.name, each.type) not in [entry[:2] for entry in entries]]:
        stack.remove(each)
    for at, (name, kind, values) in enumerate(entries):
        _write_values(stack.get(name) or add(name, kind), values | {"name": name})
        if stack.find(name) != at:
            stack.move(stack.find(name), at)
