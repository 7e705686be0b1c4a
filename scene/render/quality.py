"""This module sets the render engine, and applies the quality presets from draft to final."""

import sys

import bpy

from ..looks.solid_view import EVEN_LIGHT
from .devices import get_cycles_preferences
from .presets import ENGINES, PRESETS


def apply_preset(scene: bpy.types.Scene, quality: str, engine: str) -> None:
    """Apply a quality preset and a render engine, either of which may be "keep". The aspect ratio stays."""
    if quality in PRESETS:
        preset_engine, longer_side, samples = PRESETS[quality]
        sides = scene.render.resolution_x, scene.render.resolution_y
        width, height = (max(2 * round(side * longer_side / max(sides) / 2), 4) for side in sides)
        adjust_render(scene, (width, height), samples)
        engine = preset_engine if engine == "keep" else engine
    if engine in ENGINES and scene.render.engine != ENGINES[engine]:
        scene.render.engine = ENGINES[engine]
        {"cycles": _tune_cycles, "eevee": _tune_eevee, "workbench": _tune_workbench}[engine](scene)


def adjust_render(scene: bpy.types.Scene, size: tuple[int, int] | None, samples: int | None) -> None:
    """Set the resolution in pixels and the number of samples. What is None stays as the scene has it."""
    if size:
        scene.render.resolution_x, scene.render.resolution_y, scene.render.resolution_percentage = *size, 100
    if samples:
        scene.cycles.samples = scene.eevee.taa_render_samples = samples


def describe_rendering(scene: bpy.types.Scene) -> dict[str, str | float]:
    """Return the size, and the engine, samples and frame rate where they are not a new scene's, as a job's keys."""
    render = scene.render
    engine = next((name for name, own in ENGINES.items() if own == render.engine), "cycles")
    samples = scene.eevee.taa_render_samples if engine == "eevee" else scene.cycles.samples
    found = {"engine": engine, "samples": samples, "fps": round(render.fps / render.fps_base, 3)}
    usual = {"engine": "cycles", "samples": PRESETS["good"][2], "fps": 24}
    return {"size": f"{render.resolution_x}x{render.resolution_y}"} | {
        key: value for key, value in found.items() if value != usual[key]
    }


def has_denoiser() -> bool:
    """Return whether this build of Blender has a denoiser. One that has none fails to render if it is on."""
    return bool(getattr(sys.modules.get("_cycles"), "with_openimagedenoise", False))


def _tune_cycles(scene: bpy.types.Scene) -> None:
    """Set Cycles up for an open landscape."""
    cycles = scene.cycles
    scene.render.use_persistent_data = True
    if (preferences := get_cycles_preferences()) and preferences.has_active_device():
        cycles.device = "GPU"
    cycles.diffuse_bounces = 1
    cycles.caustics_reflective = cycles.caustics_refractive = cycles.use_light_tree = False
    cycles.use_denoising = has_denoiser()
    if cycles.use_denoising:
        cycles.denoising_prefilter, cycles.denoising_quality = "FAST", "FAST"


def _tune_eevee(scene: bpy.types.Scene) -> None:
    scene.eevee.use_shadows = True


def _tune_workbench(scene: bpy.types.Scene) -> None:
    scene.display.render_aa = "FXAA"
    shading = scene.display.shading
    shading.light, shading.studio_light, shading.show_specular_highlight = "STUDIO", EVEN_LIGHT, False
    shading.show_cavity, shading.cavity_type = True, "SCREEN"
