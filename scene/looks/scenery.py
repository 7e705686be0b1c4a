"""This module keeps a terrain's cover, material and edge in step with its ground."""

from dataclasses import asdict

import bpy
import numpy as np

from ...core.base.tasks import Task, run_in_worker
from ...core.cover.fine_landform import FLOW, SEDIMENT, FineLandform
from ...core.cover.landscape import Landscape
from ...core.cover.site import Site, choose_site
from ...core.mesh.tin import Tin
from ..data.attributes import get_attribute
from ..data.meshes import read_triangles
from ..data.objects import COVER_HOLDER, MORPH_METADATA, SURROUNDINGS, TOWN_PART, find_parts
from ..data.terrain_shape import TerrainShape
from .cartographic import colour_vertices
from .cover_attributes import (
    END,
    LAST_Z,
    LEVELS,
    add_cover_holder,
    lay_mapped_cover,
    remove_cover_modifier,
    store_colours,
    store_cover,
    store_cover_end,
)
from .ground_shader import SHADING, TerrainStatistics
from .materials import (
    LOOK_MATERIALS,
    assign_look,
    find_look_node,
    get_look,
    is_current,
    make_material,
)
from .natural import COVER, COVER_SHARE, GRAIN_SIZE, LAYERS, choose_inputs
from .sky import add_sky, get_sky_version
from .solid_view import lay_picture, show_colours
from .stored_layers import COVER as MAPPED_COVER
from .stored_layers import PICTURE, read_layers
from .stored_site import SITE, StoredSite, has_cover, read_cover_options, read_site
from .sun import renew_sun, suit_light
from .town_materials import match_town_to_look

READABLE_SLOPE = 0.36  # rise over run; gentler land is shaded as if its steep slopes were these
MAX_SHADING = 3.5  # on cells of up to 100 m; more would show a survey's noise
_CHOSEN = "terralapse_chosen"


def choose_terrain_site(shape: TerrainShape, anew: bool) -> Site:
    """Choose and store a terrain's site. It keeps its biome unless `anew`: one more hill makes no other landscape."""
    terrain = shape.obj
    earlier = read_site(terrain).biome if has_cover(terrain) and not anew else ""
    rise = shape.end.z - shape.ground.z if MORPH_METADATA in terrain.data and shape.end else None
    site = choose_site(shape.on_map, shape.crs, read_cover_options(terrain), rise, earlier)
    terrain[SITE] = asdict(StoredSite(site.biome_name, site.steep))
    return site


def measure_landscape(shape: TerrainShape, site: Site) -> Task[Landscape]:
    """Return the rasters from which a terrain's cover and its surroundings are made."""
    is_morph, maps = (
        MORPH_METADATA in shape.obj.data,
        [read_layers(shape.obj, each) for each in (MAPPED_COVER, PICTURE)],
    )
    landscape = yield from run_in_worker(Landscape.from_grids, shape.ground, shape.end, site, is_morph, shape.slide)
    return landscape.follow_maps(*maps)


def cover_terrain(scene: bpy.types.Scene, shape: TerrainShape, landscape: Landscape) -> Task[None]:
    """Store the cover on the terrain: as it begins and, if that changes, as it ends."""
    terrain, plan = shape.obj, shape.first[:2]
    if get_sky_version(scene) == 1:
        add_sky(scene, renew=True)
        renew_sun(scene)
    remove_cover_modifier(terrain)
    if not shape.has_own_vertices:
        add_cover_holder(scene, terrain, shape.shapes[0], landscape.cover_vertices(plan, shape.first[2]))
        cover = landscape.cover_vertices(shape.to_metres(np.transpose(get_attribute(terrain.data, "position")))[:2])
    else:
        cover = yield from run_in_worker(
            landscape.cover_vertices, plan, shape.first[2], fine=_read_fine_landform(shape)
        )
    store_cover(terrain.data, cover)
    colours = [cover.colour]
    if landscape.last is not None and shape.last is not None and shape.has_own_vertices:
        colours = [cover.colour.copy()]
        cover, changes = yield from run_in_worker(landscape.cover_end, cover, plan)
        first_z, last_z = shape.shapes[0][2], (shape.last[2] - np.float32(shape.origin[2])) / shape.scale[2]
        store_cover_end(terrain, cover, first_z, np.where(changes, last_z, first_z))
        colours.append(cover.colour)
    del cover, landscape  # this is where a large morph needs the most memory
    if get_look(terrain) in ("natural", ""):
        store_colours(terrain.data, *(lay_picture(terrain, lay_mapped_cover(terrain.data, each)) for each in colours))


def _read_fine_landform(shape: TerrainShape) -> FineLandform | None:
    """Return what eroded detail left on the mesh, if it has any."""
    mesh = shape.obj.data
    if FLOW not in mesh.attributes or SEDIMENT not in mesh.attributes:
        return None
    slopes = None
    if len(mesh.vertices) > 1.05 * np.count_nonzero(shape.ground.known):
        slopes = Tin(mesh.name, shape.first, read_triangles(mesh)).measure_vertex_slopes()
    return FineLandform(get_attribute(mesh, FLOW)[:, 0], get_attribute(mesh, SEDIMENT)[:, 0], slopes)


def suit_look(scene: bpy.types.Scene, shape: TerrainShape, landscape: Landscape | None) -> None:
    """Make the terrain's material, its vertex colours, its town and the light suit its ground and its look."""
    terrain, stats = shape.obj, TerrainStatistics.from_shapes(shape.shapes)
    if look := get_look(terrain):
        assign_look(terrain, look, stats)
    material = terrain.active_material
    if not is_current(material):  # the artist's own would not suit made-up ground
        kept = terrain.get(LOOK_MATERIALS, {}).get("natural")
        material = kept if is_current(kept) else find_parts(terrain, SURROUNDINGS) and make_material("natural", stats)
    for part in find_parts(terrain, SURROUNDINGS):
        part.data.materials.clear()
        part.data.materials.append(material)
    if material:
        steep = read_site(terrain).steep * abs(terrain.scale.z / terrain.scale.x)
        inputs = {SHADING: float(np.clip(READABLE_SLOPE / steep, 1, MAX_SHADING * max(stats.cell / 100, 1) ** 0.3))}
        inputs |= {"Lowest": stats.low, "Highest": stats.high}
        node = find_look_node(material)
        if landscape and GRAIN_SIZE in node.inputs:
            inputs |= choose_inputs(landscape.site.biome, stats, landscape.mapped) | _find_layers(terrain)
        suggest_inputs(node, inputs)
    _finish(scene, terrain, stats)


def _find_layers(terrain: bpy.types.Object) -> dict[str, float]:
    """Return, for the natural look's input of each layer, whether the terrain or its surroundings ever have any."""
    meshes = [each.data for each in (terrain, *find_parts(terrain, SURROUNDINGS), *find_parts(terrain, COVER_HOLDER))]

    def has_any(name: str, least: float) -> bool:
        return any(name in mesh.attributes and get_attribute(mesh, name).max() > least for mesh in meshes)

    found = {
        key: has_any(f"terralapse_{name}", 0.4) or has_any(f"terralapse_{name}{END}", 0.4 * LEVELS)
        for name, key in LAYERS.items()
    }
    return {key: float(value) for key, value in (found | {COVER_SHARE: COVER in terrain.data.attributes}).items()}


def suggest_inputs(node: bpy.types.Node, values: dict) -> None:
    """Set those inputs of a look for which we now choose another value than before. The artist's changes stay."""
    material_tree = node.id_data
    before = material_tree[_CHOSEN].to_dict() if _CHOSEN in material_tree else {}
    for name, value in values.items():
        if name in node.inputs and (name not in before or not np.allclose(before[name], value, rtol=0.05)):
            node.inputs[name].default_value = before[name] = value
    material_tree[_CHOSEN] = before


def _finish(scene: bpy.types.Scene, terrain: bpy.types.Object, stats: TerrainStatistics) -> None:
    """Make the vertex colours, the town and the light suit the look."""
    look = get_look(terrain)
    if look not in ("natural", ""):
        for obj in (terrain, *find_parts(terrain, SURROUNDINGS), *find_parts(terrain, COVER_HOLDER)):
            mesh = obj.data
            heights = [
                get_attribute(mesh, "position")[:, 2],
                *([get_attribute(mesh, LAST_Z)[:, 0]] if LAST_Z in mesh.attributes else []),
            ]
            store_colours(mesh, *(lay_picture(obj, colour_vertices(look, mesh, each, stats)) for each in heights))
    own = [each.name for each in terrain.data.color_attributes if not each.name.startswith("terralapse_")]
    if own and not look:
        terrain.data.attributes.active_color_name = own[0]
    match_town_to_look([part for part in terrain.children if TOWN_PART in part], look, stats)
    show_colours(scene, terrain)
    suit_light(scene, terrain)
