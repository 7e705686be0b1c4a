"""Retime: new timing for a morph, without matching again."""

import bpy

from ..core.base.dates import check_date_count, parse_date
from ..core.base.report import Report
from ..scene.data.objects import check_format
from ..scene.looks.cartographic import RANGE
from ..scene.looks.change_modifier import CHANGE_MODIFIER
from ..scene.looks.materials import find_look_node, get_look
from ..scene.shot.caption import get_title, set_caption
from ..scene.shot.overlays import place_overlays
from ..scene.terrain.morph import keyframe_morph
from ..scene.terrain.morph_metadata import Epoch, find_morph_keys, read_epochs, read_flow_keys, set_dates
from .apply_look import apply_look
from .apply_look_options import LookOptions
from .common.scenery import refresh_scenery
from .morph import schedule_morph, split_dates
from .morph_options import RetimeOptions


def retime(scene: bpy.types.Scene, terrain: bpy.types.Object, options: RetimeOptions) -> Report:
    """Keyframe a morph anew. A blank date keeps the one that its epoch has."""
    check_format(scene)
    old = read_epochs(terrain)
    typed = split_dates(options.dates) or [""] * len(old)
    check_date_count(len(old), typed)
    epochs = [
        Epoch(e.name, parse_date(d, e.name).label if d.strip() else e.date) for e, d in zip(old, typed, strict=True)
    ]
    frames = schedule_morph(epochs, options)
    find_morph_keys(terrain)  # fails, if it must, before anything is changed
    set_dates(terrain, [epoch.date for epoch in epochs])
    flowed = read_flow_keys(terrain)
    keyframe_morph(scene, terrain, frames, options.hold, options.easing)
    if flowed or read_flow_keys(terrain):  # what rides on the ground follows its shape keys
        refresh_scenery(bpy.context, terrain)
    if get_look(terrain) == "change" and CHANGE_MODIFIER in terrain.modifiers:  # its offset is keyframed
        apply_look(
            bpy.context,
            terrain,
            LookOptions(change_range=find_look_node(terrain.active_material).inputs[RANGE].default_value),
        )
    if (title := get_title(scene)) is not None:
        set_caption(scene, terrain, title)
        place_overlays(scene)
    return Report([f"The epochs are at frames {', '.join(map(str, frames))}."], [], {"epoch_frames": frames})
