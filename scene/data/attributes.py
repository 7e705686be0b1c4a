"""This module reads mesh attributes into arrays, and writes them from arrays."""

from collections.abc import Iterable

import bpy
import numpy as np

from ...core.base.arrays import Array

# For each of Blender's data types: the property that holds an element, its dtype, and its number of components.
ATTRIBUTE_KINDS: dict[str, tuple[str, type, int]] = {
    "FLOAT": ("value", np.float32, 1),
    "FLOAT2": ("vector", np.float32, 2),
    "FLOAT_VECTOR": ("vector", np.float32, 3),
    "FLOAT_COLOR": ("color", np.float32, 4),
    "BYTE_COLOR": ("color", np.float32, 4),
    "QUATERNION": ("value", np.float32, 4),
    "FLOAT4X4": ("value", np.float32, 16),
    "INT": ("value", np.int32, 1),
    "INT8": ("value", np.int8, 1),
    "INT32_2D": ("value", np.int32, 2),
    "BOOLEAN": ("value", np.bool_, 1),
}


def set_point_flags(data: bpy.types.Mesh, name: str, flags: Array) -> None:
    """Set a float attribute on the last `len(flags)` vertices, keeping what it says of the others."""
    attribute = data.attributes.get(name)
    ours = attribute is not None and (attribute.domain, attribute.data_type) == ("POINT", "FLOAT")
    if attribute is not None and not ours:
        attribute.name = f"{name} (yours)"
    values = get_attribute(data, name)[:, 0] if ours else np.zeros(len(data.vertices), np.float32)
    values[len(values) - len(flags) :] = flags
    set_attribute(data, name, "FLOAT", "POINT", values)


def set_attribute(mesh: bpy.types.Mesh, name: str, kind: str, domain: str, values: Array) -> None:
    """Write `values` to the named attribute, which is made with the data type `kind` if it is missing."""
    attribute = mesh.attributes.get(name) or mesh.attributes.new(name, kind, domain)
    field, dtype, _ = ATTRIBUTE_KINDS[kind]
    attribute.data.foreach_set(field, np.ascontiguousarray(values, dtype).ravel())


def get_attribute(mesh: bpy.types.Mesh, name: str) -> Array:
    """Return a copy of the named attribute's values, (elements, components)."""
    attribute = mesh.attributes[name]
    field, dtype, components = ATTRIBUTE_KINDS[attribute.data_type]
    values: Array = np.empty((len(attribute.data), components), dtype)
    attribute.data.foreach_get(field, values.ravel())
    return values


def remove_attributes(mesh: bpy.types.Mesh, names: Iterable[str]) -> None:
    """Remove those of the named attributes that the mesh has."""
    for name in names:
        if name in mesh.attributes:
            mesh.attributes.remove(mesh.attributes[name])
