"""The key to the change look."""

import bpy
import numpy as np

from ..core.mesh import Faces
from .lettering import lettering
from .looks.maps import CHANGE_RAMP
from .meshes import plain_mesh
from .nodes import finish, new_material, srgb
from .overlays import LEGEND, MARGIN, add_overlay, glowing, rectangle

WIDTH, LETTERS = 0.42, 0.034


def add_legend(scene: bpy.types.Scene, metres: float) -> None:
    """From a loss of `metres` to as much gain."""
    left, words = -MARGIN - WIDTH, []
    labels = (0, 0, f"-{metres:,g} m"), (0.5, 0, "0"), (1, 0, f"+{metres:,g} m"), (0, 2.1, "Loss"), (1, 2.1, "Gain")
    for share, line, text in labels:
        x, y = lettering(text).transpose(0, 2, 1).reshape(2, -1) * LETTERS
        words.append(np.c_[x + left + share * (WIDTH - x.max()), y + MARGIN + line * LETTERS, 0 * x])
    letters, bottom = np.concatenate(words), MARGIN + 1.1 * LETTERS
    points = np.vstack([rectangle(left, bottom, -MARGIN, bottom + 0.02), letters])
    mesh = plain_mesh(
        "Terralapse Legend", points, Faces.of(np.arange(4)[None], 4 + np.arange(len(letters)).reshape(-1, 3))
    )
    bar, tree = new_material("Legend", (1, 1, 1, 1))
    across = tree.node("SeparateXYZ", None, tree.node("TexCoord").outputs["Object"]).outputs["X"]
    stops = {at: srgb(code) for at, code in CHANGE_RAMP.items()}
    finish(tree, tree.out("Emission", tree.ramp(tree.out("MapRange", across, left, -MARGIN), stops)))
    mesh.materials.append(glowing("Lettering"))
    mesh.materials.append(bar)
    mesh.polygons[0].material_index = 1
    add_overlay(scene, mesh, LEGEND)
