"""This module keeps the credits that a scene's data asks for, one to a line."""

import bpy

from .objects import CREDIT_KEY


def list_credits(scene: bpy.types.Scene) -> list[str]:
    """Return the scene's credits."""
    return str(scene.get(CREDIT_KEY, "")).splitlines()


def add_credit(scene: bpy.types.Scene, credit: str) -> None:
    """Add a credit, unless the scene has it."""
    scene[CREDIT_KEY] = "\n".join(dict.fromkeys([*list_credits(scene), credit]))


def remove_credit(scene: bpy.types.Scene, credit: str) -> None:
    """Take one credit away, and leave the others."""
    others = [each for each in list_credits(scene) if each != credit]
    scene.pop(CREDIT_KEY, None)
    for each in others:
        add_credit(scene, each)
