"""This module makes the legends of the change and confidence looks."""

from itertools import pairwise

import bpy
import numpy as np

from ...core.mesh.mesh import Faces
from ..data.attributes import set_attribute
from ..data.meshes import build_flat_mesh
from ..data.nodes import connect_surface, make_flat_material, new_material, parse_srgb
from ..looks.cartographic import CHANGE_RAMP, CONFIDENCE_RAMP
from .overlays import LEGEND, MARGIN, WHITE, add_overlay, make_rectangle, paint_overlay
from .text_mesh import triangulate_text

WIDTH, TEXT_SIZE = 0.42, 0.034  # of the picture's height
STRIPS = 16  # of the bar, for the colours that Solid view shows


def add_change_legend(scene: bpy.types.Scene, metres: float, noise_floor: float) -> None:
    """Add a labelled colour bar that runs from a loss of `metres` to as much gain, with the noise in its middle."""
    middle = f"±{noise_floor:.2g}" if noise_floor > 1e-3 * metres else "0"
    labels = (0, 0, f"-{metres:,g} m"), (0.5, 0, middle), (1, 0, f"+{metres:,g} m"), (0, 2.1, "Loss"), (1, 2.1, "Gain")
    _add_legend(scene, CHANGE_RAMP, labels)


def add_confidence_legend(scene: bpy.types.Scene) -> None:
    """Add a labelled colour bar of the match confidence."""
    _add_legend(scene, CONFIDENCE_RAMP, ((0, 0, "Guessed"), (1, 0, "Recognised"), (0, 2.1, "Motion")))


def _add_legend(scene: bpy.types.Scene, ramp: dict[float, str], labels: tuple[tuple[float, float, str], ...]) -> None:
    """Add a colour bar with labels, each at a share of its width and on a line counted from below it."""
    left, words = -MARGIN - WIDTH, []
    for fraction, line, text in labels:
        x, y = triangulate_text(text) * TEXT_SIZE
        words.append(np.c_[x + left + fraction * (WIDTH - x.max()), y + MARGIN + line * TEXT_SIZE, 0 * x])
    letters, bottom = np.concatenate(words), MARGIN + 1.1 * TEXT_SIZE
    shares = np.linspace(0, 1, STRIPS + 1)
    sides = pairwise(left + WIDTH * shares)
    strips = np.vstack([make_rectangle(start, bottom, end, bottom + 0.02) for start, end in sides])
    faces = Faces.from_tables(
        np.arange(len(strips)).reshape(-1, 4), len(strips) + np.arange(len(letters)).reshape(-1, 3)
    )
    mesh = build_flat_mesh("Terralapse Legend", np.vstack([strips, letters]), faces)
    bar, tree = new_material("Legend", (1, 1, 1, 1))
    across = tree.node("SeparateXYZ", None, tree.node("TexCoord").outputs["Object"]).outputs["X"]
    stops = {at: parse_srgb(code) for at, code in ramp.items()}
    connect_surface(tree, tree.out("Emission", tree.ramp(tree.out("MapRange", across, left, -MARGIN), stops)))
    mesh.materials.append(make_flat_material("Lettering", WHITE))
    mesh.materials.append(bar)
    set_attribute(mesh, "material_index", "INT", "FACE", np.arange(len(mesh.polygons)) < STRIPS)
    along = (strips[:, 0] - left) / WIDTH
    paint_overlay(
        mesh, np.transpose([np.interp(along, list(stops), each) for each in np.transpose(list(stops.values()))])
    )
    add_overlay(scene, mesh, LEGEND)
