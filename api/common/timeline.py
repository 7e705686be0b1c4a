"""Moving a scene's whole animation in time, with the frames that its terrains' steps have noted."""

from collections.abc import Callable

import bpy

from ...scene.data.objects import find_by_role
from ...scene.data.timeline import move_animation
from ...scene.shot.flyover import keep_as_flown
from ...scene.terrain.hand_edits import list_own_curves, note_curves
from ...scene.terrain.history import HISTORY, History, read_history, store_history
from .staleness import FLYOVER
from .step_lists import move_step


def move_timeline(scene: bpy.types.Scene, move: Callable[[float], float], frames: tuple[int, int]) -> None:
    """Put all keyframes, markers and steps at the frames that `move` gives, and make the scene run over `frames`."""
    histories = {obj: read_history(obj) for obj in scene.objects if HISTORY in obj and not obj.library}
    own_curves = {obj: list_own_curves(obj.data, history) for obj, history in histories.items()}
    with keep_as_flown(find_by_role(scene, "camera")):
        move_animation(scene, move, frames)
    for obj, history in histories.items():
        move_history(history, move)
        note_curves(obj.data, history, own_curves[obj])
        store_history(scene, obj, history)


def move_history(history: History, move: Callable[[float], float]) -> None:
    """Put the frames that a history has noted where `move` does."""
    for step in history.steps:
        move_step(step, move, baked=True)
    if flown := history.followed.get(FLYOVER):
        flown["frames"] = [round(move(each)) for each in flown["frames"]]
