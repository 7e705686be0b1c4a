"""Show Arrows and Hide Arrows: a morph's DTPM, drawn in the scene."""

import bpy

from ....core.base.errors import InputError
from ....core.base.report import Report
from ....scene.terrain.arrows import add_arrows, remove_arrows
from ....scene.terrain.morph_metadata import read_dtpm_tables, read_epochs
from .options import ArrowOptions


def show_arrows(scene: bpy.types.Scene, terrain: bpy.types.Object, options: ArrowOptions) -> Report:
    """Draw one interval's motion as arrows, in place of any that the morph has."""
    tables, epochs = read_dtpm_tables(terrain), read_epochs(terrain)
    if options.step > len(tables):
        raise InputError(f"{terrain.name} has no interval {options.step}. Choose one from 1 to {len(tables)}.")
    remove_arrows(terrain)
    count, scale = add_arrows(scene, terrain, tables[options.step - 1], options.scale)
    interval, figures = f"{epochs[options.step - 1].label} to {epochs[options.step].label}", {"arrows": count}
    if not count:
        return Report([], [f"No ground moved sideways from {interval}, so there are no arrows."], figures)
    size = "their true length" if scale == 1 else f"{scale:g} times their true length"
    return Report([f"{count:,} arrows from {interval}, at {size}."], [], figures)


def hide_arrows(terrain: bpy.types.Object) -> Report:
    """Remove a morph's arrows."""
    remove_arrows(terrain)
    return Report()
