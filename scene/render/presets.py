"""The quality presets, from draft to final."""

import bpy

# The engine, the pixels along the longer side, and the samples.
PRESETS = {
    "draft": ("workbench", 640, 1),
    "preview": ("cycles", 960, 4),
    "good": ("cycles", 1280, 8),
    "final": ("cycles", 1920, 48),
}
ENGINES = {
    "cycles": "CYCLES",
    "eevee": "BLENDER_EEVEE" if bpy.app.version >= (5, 0) else "BLENDER_EEVEE_NEXT",
    "workbench": "BLENDER_WORKBENCH",
}


def has_preset(scene: bpy.types.Scene, quality: str) -> bool:
    """Return whether the scene renders as this preset has it."""
    (engine, side, samples), render = PRESETS[quality], scene.render
    is_alike = render.engine == ENGINES[engine] and max(render.resolution_x, render.resolution_y) == side
    return is_alike and (engine != "cycles" or scene.cycles.samples == samples)
