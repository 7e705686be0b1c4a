"""This module chooses the device on which Cycles renders. Without a window, Blender would always take the processor."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...core.base.errors import InputError

BACKENDS = ("OPTIX", "CUDA", "HIP", "METAL", "ONEAPI")  # the fastest first, where a card has two


def get_cycles_preferences() -> Any:
    """Return Cycles' preferences, or None where it is turned off."""
    addon = bpy.context.preferences.addons.get("cycles")
    return addon.preferences if addon else None


def find_gpus(preferences: Any) -> tuple[str, list[Any]]:
    """Return the backend to use and its graphics cards, or "NONE" and none. The artist's own choice comes first."""
    built = [each[0] for each in preferences.get_device_types(bpy.context)]
    for backend in dict.fromkeys((preferences.compute_device_type, *BACKENDS)):
        if backend in BACKENDS and backend in built:
            cards = [each for each in preferences.get_devices_for_type(backend) if each.type == backend]
            if cards:
                return backend, [each for each in cards if each.use] or cards
    return "NONE", []


@contextmanager
def use_device(scene: bpy.types.Scene, device: str) -> Iterator[list[str]]:
    """Render on "auto", "cpu" or "gpu" within the block, and yield the lines that say which it is."""
    preferences = get_cycles_preferences()
    if scene.render.engine != "CYCLES" or preferences is None:
        yield []
        return
    backend, cards = ("NONE", []) if device == "cpu" else find_gpus(preferences)
    if device == "gpu" and not cards:
        raise InputError("Cycles finds no graphics card that it can use. Update its driver, or leave out --device gpu.")
    before = scene.cycles.device, preferences.compute_device_type, [each.use for each in cards]
    scene.cycles.device = "GPU" if cards else "CPU"
    preferences.compute_device_type = backend if cards else before[1]
    for card in cards:
        card.use = True
    try:
        names = " and ".join(each.name for each in cards)
        yield [f"Cycles renders on {names} ({backend})." if cards else "Cycles renders on the CPU."]
    finally:
        scene.cycles.device, preferences.compute_device_type, used = before
        for card, use in zip(cards, used, strict=True):
            card.use = use
