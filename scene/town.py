"""A town's models as objects: one for each role, in the terrain's own space."""

import bpy
import numpy as np

from ..core.grid import Array, Grid
from ..core.mesh import Faces
from ..core.streets.greenery import Trees
from ..core.streets.heights import Solved
from ..core.streets.model import Model, Part
from ..core.timeline import Keyframe
from .animation import add_shape_key, animate, animate_value, curve_of
from .editing import upright_matrix
from .looks.common import Measures
from .looks.town import COLOUR, PATTERN, town_material
from .meshes import plain_mesh, set_attribute
from .objects import FORMAT, FORMAT_KEY, ROLE, TOWN_PART, remove_object
from .trees import plant_on

KEY = "Town"
COLLECTION = "OpenStreetMap"
CREDIT_KEY, CREDIT = "terralapse_credit", "© OpenStreetMap contributors"
MOST_MARKERS = 200
_NAMES = {"road": "Roads", "rail": "Railways", "water": "Water"}


def town_parts(terrain: bpy.types.Object) -> list[bpy.types.Object]:
    return [child for child in terrain.children if TOWN_PART in child]


def remove_models(terrain: bpy.types.Object) -> None:
    collections = {collection for part in town_parts(terrain) for collection in part.users_collection}
    for part in town_parts(terrain):
        remove_object(part)
    bpy.data.batch_remove([each for each in collections if TOWN_PART in each and not each.all_objects])


class TownWriter:
    def __init__(
        self,
        scene: bpy.types.Scene,
        terrain: bpy.types.Object,
        rest: Grid,
        land: Measures,
        growth: list[Keyframe] | None,
    ) -> None:
        """`rest` is the untouched ground, out of which the models grow by the keyframes of `growth`."""
        self.terrain, self.rest, self.land, self.growth = terrain, rest, land, growth
        self.to_local = np.linalg.inv(upright_matrix(terrain))
        self.collection = bpy.data.collections.new(COLLECTION)
        self.collection[TOWN_PART] = True
        scene.collection.children.link(self.collection)
        scene[CREDIT_KEY], scene[FORMAT_KEY] = CREDIT, FORMAT

    def add_model(self, role: str, model: Model) -> None:
        parts = [part for part in model.parts if len(part.faces)]
        before = np.cumsum([0, *(len(part.points) for part in parts)])
        faces = Faces.of(*(part.faces + count for part, count in zip(parts, before, strict=False)))
        points = np.concatenate([part.points for part in parts])
        thing = self._add(role, points, faces, np.concatenate([self._hidden(part) for part in parts]))
        colours = np.concatenate([part.colours for part in parts])
        set_attribute(thing.data, COLOUR, "FLOAT_COLOR", "FACE", np.c_[colours, np.ones(len(colours))])
        if any(part.pattern is not None for part in parts):
            patterns = [
                np.zeros((p.faces.size, 4), np.float32) if p.pattern is None else p.pattern.reshape(-1, 4)
                for p in parts
            ]
            set_attribute(thing.data, PATTERN, "FLOAT_COLOR", "CORNER", np.concatenate(patterns))
        thing.data.materials.append(town_material(role, self.land))

    def add_trees(self, trees: Trees) -> None:
        if len(trees.tops):
            under = self._hidden(Part(trees.tops, np.empty(0), np.empty(0), None, None))
            thing = self._add("tree", trees.tops, Faces.of(np.empty((0, 3), int)), under)
            plant_on(thing, trees.heights, trees.is_conifer, town_material("tree", self.land))

    def show_connectors(self, solved: Solved) -> None:
        """A wire through the connectors, and a named empty at each constraint that is not met."""
        net, mesh = solved.net, bpy.data.meshes.new("Connectors")
        mesh.from_pydata(
            self._local(np.c_[net.places, solved.heights[: len(net.places)]]).tolist(), net.ends.T.tolist(), []
        )
        things = [self._linked(mesh.name, mesh, "connectors")]
        for unmet in solved.unmet[:MOST_MARKERS]:
            things.append(self._linked(unmet.told, None, "unmet"))
            things[-1].location, things[-1].empty_display_type = self._local(unmet.place[None])[0], "SPHERE"
            things[-1].empty_display_size, things[-1].show_name = 8, True
        for thing in things:
            thing.hide_render, thing.show_in_front = True, True

    def _hidden(self, part: Part) -> Array:
        """Heights just under the untouched ground."""
        if part.rest is not None:
            return part.rest - 0.02
        return np.fmin(self.rest.height(part.points[:, 0], part.points[:, 1]) - 1, part.points[:, 2])

    def _local(self, points: Array) -> Array:
        return (points @ self.to_local[:3, :3].T + self.to_local[:3, 3]).astype(np.float32)

    def _linked(self, name: str, mesh: bpy.types.Mesh | None, role: str) -> bpy.types.Object:
        thing = bpy.data.objects.new(name, mesh)
        thing[ROLE], thing[TOWN_PART], thing.parent = role, True, self.terrain
        self.collection.objects.link(thing)
        return thing

    def _add(self, role: str, points: Array, faces: Faces, hidden: Array) -> bpy.types.Object:
        name = _NAMES.get(role, f"{role.title()}s")
        thing = self._linked(name, plain_mesh(name, self._local(np.c_[points[:, :2], hidden]), faces), role)
        add_shape_key(thing, "Basis")
        key = add_shape_key(thing, KEY, self._local(points))
        key.value, thing.active_shape_key_index = 1, 1
        if self.growth:
            animate_value(key, self.growth)
            # Flat and just under the ground, it would flicker through from afar.
            animate(thing, "hide_render", [Keyframe(self.growth[0].frame + step, 1 - step) for step in (0, 1)])
            for point in curve_of(thing, "hide_render").keyframe_points:  # type: ignore[union-attr]
                point.interpolation = "CONSTANT"
        return thing
