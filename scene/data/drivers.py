"""This module adds drivers of the kinds that run no Python, and so work wherever the file is opened."""

from itertools import pairwise
from typing import Any

import bpy


def drive(
    owner: Any,
    name: str,
    index: int,
    source: bpy.types.ID,
    path: str,
    curve: dict[float, float] | None = None,
    extend: bool = False,
) -> None:
    """Make a property follow the one at `path` of `source`. `index` is its component, or -1.

    `curve` maps one to the other by straight lines between its points, and with `extend` also beyond them.
    """
    fcurve = _add_driver(owner, name, index, source, {"value": path})
    fcurve.driver.type, fcurve.extrapolation = "SUM", "LINEAR" if extend else "CONSTANT"
    # Blender merges the points of a curve that lie within a hundredth of each other.
    stretch = 1e4 if any(b - a < 0.02 for a, b in pairwise(curve or {})) else 1
    if stretch != 1:
        fcurve.driver.type, fcurve.driver.expression = "SCRIPTED", f"value * {stretch:g}"
    fcurve.keyframe_points.add(len(curve or {}))
    for point, (given, value) in zip(fcurve.keyframe_points, (curve or {}).items(), strict=True):
        point.co, point.interpolation = (given * stretch, value), "LINEAR"
    fcurve.update()


def drive_by_formula(owner: bpy.types.ID, name: str, formula: str, variables: tuple[str, ...]) -> None:
    """Drive a custom property from others of the same owner, by a formula simple enough for Blender's own parser."""
    fcurve = _add_driver(owner, f'["{name}"]', -1, owner, {each: f'["{each}"]' for each in variables})
    fcurve.driver.type, fcurve.driver.expression = "SCRIPTED", formula


def drive_from_scene(owner: Any, name: str, index: int, formula: str, paths: dict[str, str]) -> None:
    """Drive a property by such a formula of the scene's properties. One under "camera" follows the markers' cuts."""
    fcurve = _add_driver(owner, name, index, None, paths)
    fcurve.driver.type, fcurve.driver.expression = "SUM" if formula in paths else "SCRIPTED", formula


def _add_driver(
    owner: Any, name: str, index: int, source: bpy.types.ID | None, paths: dict[str, str]
) -> bpy.types.FCurve:
    owner.driver_remove(name, index)
    fcurve = owner.driver_add(name, index)
    fcurve.keyframe_points.clear()
    for modifier in list(fcurve.modifiers):
        fcurve.modifiers.remove(modifier)
    for label, path in paths.items():
        variable = fcurve.driver.variables.new()
        variable.name, variable.type, target = label, "SINGLE_PROP" if source else "CONTEXT_PROP", variable.targets[0]
        if source:
            target.id_type = source.id_type
            target.id = source
        # Without a fallback, a moment without a camera would turn the driver off for good.
        target.data_path, target.use_fallback_value = path, source is None
    return fcurve


def retarget_drivers(old: bpy.types.Mesh, new: bpy.types.Mesh, among: list[Any] | None = None) -> None:
    """Point every driver that reads `old` or its shape keys at `new`; or only those of the datablocks `among`."""
    successors = {old: new} | ({old.shape_keys: new.shape_keys} if old.shape_keys and new.shape_keys else {})
    data = bpy.data
    owners = [*data.objects, *data.shape_keys, *data.node_groups, *data.cameras, *data.lights, *data.scenes]
    owners += [each.node_tree for each in (*data.materials, *data.worlds)]
    for owner in [each for each in among or owners if each and each.animation_data and not each.library]:
        for variable in [each for curve in owner.animation_data.drivers for each in curve.driver.variables]:
            for target in [each for each in variable.targets if each.id in successors]:
                target.id = successors[target.id]
