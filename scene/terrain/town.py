"""This module makes objects of a town's models: one for each role, in the terrain's own space."""

import bpy
import numpy as np

from ...core.base.arrays import Array, Points3Rows
from ...core.base.keyframes import Keyframe
from ...core.mesh.mesh import Faces
from ...core.osm.connector_heights import SolvedHeights
from ...core.osm.geometry import Model
from ...core.osm.trees import Trees
from ...core.raster.grid import Grid
from ..data.attributes import set_attribute
from ..data.checkpoint import discard
from ..data.credits import add_credit
from ..data.fcurves import animate, animate_shape_key, find_fcurve
from ..data.meshes import build_flat_mesh
from ..data.objects import FORMAT, FORMAT_KEY, ROLE, TOWN_PART, get_upright_matrix, remove_object
from ..data.shape_keys import add_shape_key
from ..looks.ground_shader import COLOUR, TerrainStatistics
from ..looks.town_materials import PATTERN, make_town_material
from ..looks.trees import instance_trees

TOWN_KEY = "Town"
COLLECTION = "OpenStreetMap"
CREDIT = "© OpenStreetMap contributors"
SOLID = "terralapse_solid"
MAX_MARKERS = 200
_NAMES = {"road": "Roads", "rail": "Railways", "water": "Water"}


def find_town_parts(terrain: bpy.types.Object) -> list[bpy.types.Object]:
    """Return the terrain's children that belong to its town."""
    return [child for child in terrain.children if TOWN_PART in child]


def remove_town_parts(terrain: bpy.types.Object) -> None:
    """Remove the town's objects, and its collection if that leaves it empty."""
    collections = {collection for part in find_town_parts(terrain) for collection in part.users_collection}
    for part in find_town_parts(terrain):
        remove_object(part)
    discard(each for each in collections if TOWN_PART in each and not each.all_objects)


class TownWriter:
    """A writer adds a town's objects to a new collection, as children of the terrain."""

    def __init__(
        self,
        scene: bpy.types.Scene,
        terrain: bpy.types.Object,
        rest: Grid,
        stats: TerrainStatistics,
        growth: list[Keyframe] | None,
        materials: dict[str, bpy.types.Material],
    ) -> None:
        """Add the collection. The models will grow out of `rest`, the untouched ground, by the `growth` keyframes."""
        self.terrain, self.rest, self.stats, self.growth = terrain, rest, stats, growth
        self.materials = materials
        self.to_local = np.linalg.inv(get_upright_matrix(terrain))
        self.collection = bpy.data.collections.new(COLLECTION)
        self.collection[TOWN_PART] = True
        scene.collection.children.link(self.collection)
        scene[FORMAT_KEY] = FORMAT
        add_credit(scene, CREDIT)

    def add_model(self, role: str, model: Model) -> None:
        """Add a model as one object, with its colours, its pattern and the material for its role."""
        parts = [part for part in model.parts if len(part.faces)]
        offsets = np.cumsum([0, *(len(part.points) for part in parts)])
        faces = Faces.from_tables(*(part.faces + count for part, count in zip(parts, offsets, strict=False)))
        points = np.concatenate([part.points for part in parts])
        obj = self._add_growing_mesh(
            role,
            points,
            faces,
            np.concatenate([self._bury(part.points) if part.rest is None else part.rest - 0.02 for part in parts]),
        )
        colours = np.concatenate([part.colours for part in parts])
        set_attribute(obj.data, COLOUR, "FLOAT_COLOR", "FACE", np.c_[colours, np.ones(len(colours))])
        # Solid view shows no colours of faces.
        set_attribute(obj.data, SOLID, "BYTE_COLOR", "CORNER", np.c_[colours, np.ones(len(colours))][faces.owners])
        obj.data.attributes.active_color_name = obj.data.attributes.default_color_name = SOLID
        if any(part.pattern is not None for part in parts):
            patterns = [
                np.zeros((p.faces.size, 4), np.float32) if p.pattern is None else p.pattern.reshape(-1, 4)
                for p in parts
            ]
            set_attribute(obj.data, PATTERN, "FLOAT_COLOR", "CORNER", np.concatenate(patterns))
        obj.data.materials.append(self._ensure_material(role))

    def add_trees(self, trees: Trees) -> None:
        """Add one object that instances all the trees, if there are any."""
        if len(trees.tops):
            buried_heights = self._bury(trees.tops)
            obj = self._add_growing_mesh("tree", trees.tops, Faces.from_tables(np.empty((0, 3), int)), buried_heights)
            instance_trees(obj, trees.heights, trees.is_conifer, self._ensure_material("tree"))

    def show_connectors(self, solved: SolvedHeights) -> None:
        """Add a wire through the connectors, and a named empty at each constraint that is not met."""
        net, mesh = solved.net, bpy.data.meshes.new("Connectors")
        mesh.from_pydata(
            self._transform_to_local(np.c_[net.places, solved.heights[: len(net.places)]]).tolist(),
            net.ends.T.tolist(),
            [],
        )
        objects = [self._add_child(mesh.name, mesh, "connectors")]
        for unmet in solved.unmet[:MAX_MARKERS]:
            objects.append(self._add_child(unmet.message, None, "unmet"))
            objects[-1].location, objects[-1].empty_display_type = (
                self._transform_to_local(unmet.place[None])[0],
                "SPHERE",
            )
            objects[-1].empty_display_size, objects[-1].show_name = 8, True
        for obj in objects:
            obj.hide_render, obj.show_in_front = True, True

    def _ensure_material(self, role: str) -> bpy.types.Material:
        return self.materials.get(role) or make_town_material(role, self.stats)

    def _bury(self, points: Points3Rows) -> Array:
        """Return heights, (n,), that hide `points`, (n, 3), just under the untouched ground."""
        return np.fmin(self.rest.sample(points[:, 0], points[:, 1]) - 1, points[:, 2])

    def _transform_to_local(self, points: Points3Rows) -> Points3Rows:
        """Return points that are in upright scene metres as float32 in the terrain's space."""
        return (points @ self.to_local[:3, :3].T + self.to_local[:3, 3]).astype(np.float32)

    def _add_child(self, name: str, mesh: bpy.types.Mesh | None, role: str) -> bpy.types.Object:
        """Add and return a child of the terrain in the town's collection. Without a mesh it is an empty."""
        obj = bpy.data.objects.new(name, mesh)
        obj[ROLE], obj[TOWN_PART], obj.parent = role, True, self.terrain
        self.collection.objects.link(obj)
        return obj

    def _add_growing_mesh(
        self, role: str, points: Points3Rows, faces: Faces, buried_heights: Array
    ) -> bpy.types.Object:
        """Add and return a mesh that lies at `buried_heights`, (n,), with a shape key that raises it to `points`."""
        name = _NAMES.get(role, f"{role.title()}s")
        obj = self._add_child(
            name, build_flat_mesh(name, self._transform_to_local(np.c_[points[:, :2], buried_heights]), faces), role
        )
        add_shape_key(obj, "Basis")
        key = add_shape_key(obj, TOWN_KEY, self._transform_to_local(points))
        key.value, obj.active_shape_key_index = 1, 1
        if self.growth:
            animate_shape_key(key, self.growth)
            # Flat and just under the ground, it would flicker through from afar.
            animate(obj, "hide_render", [Keyframe(self.growth[0].frame + step, 1 - step) for step in (0, 1)])
            for point in find_fcurve(obj, "hide_render").keyframe_points:  # type: ignore[union-attr]
                point.interpolation = "CONSTANT"
        return obj
