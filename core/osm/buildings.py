"""This module models buildings and their parts, standing on the ground, and quays."""

import numpy as np
import shapely

from ..base.arrays import Array
from .building_styles import STOREY, choose_style, read_roof_direction
from .features import OsmArea, OsmFeatures, OsmPoint
from .geometry import CONCRETE, WINDOWS, GroundSampler, Model, make_boxes, make_walls
from .roofs import RoofRectangles, build_mapped_roof
from .tag_values import TagParser

FILLED = 0.8  # the share of an outline that its parts must cover to stand in for it
BAY, FOOTING = 3.2, 0.5  # metres


def build_buildings(features: OsmFeatures, ground: GroundSampler, parser: TagParser, model: Model) -> int:
    """Add the buildings to `model`, and return their number."""
    areas, wholes = _select_footprints(features)
    if not areas:
        return 0
    shapes = shapely.orient_polygons([area.shape for area in areas])
    lowest, highest = _measure_ground_under(wholes, ground)
    across = np.array([area.tags.get("roof:orientation") == "across" for area in areas])
    rectangles = RoofRectangles.from_shapes(
        shapes, across, np.array([read_roof_direction(area, parser) for area in areas])
    )
    styles = [
        choose_style(*each, parser) for each in zip(areas, rectangles.half_length, rectangles.half_width, strict=True)
    ]
    bottom, eaves, rise, roof, wall_colour, roof_colour, has_windows = map(
        np.array, zip(*(vars(each).values() for each in styles), strict=True)
    )
    floor = _place_floors(features.spots, wholes, lowest, highest, ground, parser, model)
    # A house on a slope must not vanish into it.
    eaves = floor + eaves + np.maximum(highest + np.minimum(eaves, 2.5) - floor - eaves, 0)
    foot = np.where(bottom > 0, floor + bottom, lowest - FOOTING)

    mapped_roofs = _find_mapped_roofs(features, shapes)
    rise[list(mapped_roofs)] = np.maximum(rise[list(mapped_roofs)], 2.5 * (rise[list(mapped_roofs)] == 0))
    triangles, owner = _build_roofs(shapes, roof, rectangles, mapped_roofs)
    triangles[..., 2] = eaves[owner, None] + rise[owner, None] * triangles[..., 2]
    model.add(triangles, roof_colour[owner])
    raised = bottom[owner] > 0
    model.add(
        triangles[raised, ::-1] * [1, 1, 0] + foot[owner[raised], None, None] * [0, 0, 1], wall_colour[owner[raised]]
    )

    start, end, owner = triangles.reshape(-1, 3), np.roll(triangles, -1, axis=1).reshape(-1, 3), np.repeat(owner, 3)
    outer = shapely.dwithin(
        shapely.boundary(shapes)[owner],
        shapely.points((start + end)[:, :2] / 2),
        0.002 + 0.02 * np.isin(owner, list(mapped_roofs)),
    )
    quads, owner = make_walls(start[outer], end[outer], foot[owner[outer]]), owner[outer]
    model.add(
        quads, wall_colour[owner], _lay_out_windows(quads, floor[owner], (eaves - floor)[owner], has_windows[owner])
    )
    return int(np.isfinite(floor).sum())


def _select_footprints(features: OsmFeatures) -> tuple[list[OsmArea], Array]:
    """Return the areas to model, and the shape of the whole building that each belongs to.

    An outline gives way to parts that fill it, unless it is a part itself.
    """
    shown = [
        a
        for a in features.areas
        if a.shape.area > 0.5 and a.tags.get("location") != "underground" and a.tags.get("parking") != "underground"
    ]
    parts = [area for area in shown if area.tags.get("building:part", "no") != "no" and "building" not in area.tags]
    whole = [area for area in shown if area.tags.get("building", "no") != "no"]
    # Of two on the same nodes, whose walls would flicker, the better tagged one stays.
    whole = list(
        {shapely.normalize(area.shape).wkb: area for area in sorted(whole, key=lambda each: len(each.tags))}.values()
    )
    shapes, wholes = (np.array([area.shape for area in each], object) for each in (whole, parts))
    part, owner = shapely.STRtree(shapes).query(shapely.point_on_surface(wholes), "within")
    kept = np.ones(len(whole), bool)
    for index in np.unique(owner).tolist():
        # Tiers stand on one another, so their areas do not add up. A roof holds nothing up.
        own = [parts[each] for each in part[owner == index]]
        solid = shapely.union_all([each.shape for each in own if each.tags["building:part"] != "roof"])
        is_filled = (solid & shapes[index]).area > FILLED * shapes[index].area
        is_part = whole[index].tags.get("building:part", "no") != "no"
        kept[index] = is_part or not (is_filled or whole[index].name in features.outlines)
    wholes[part] = shapes[owner]
    return [area for area, keep in zip(whole, kept, strict=True) if keep] + parts, np.append(shapes[kept], wholes)


def _measure_ground_under(shapes: Array, ground: GroundSampler) -> tuple[Array, Array]:
    """Return the lowest and the highest ground along each outline, in metres, or NaN if it leaves the ground."""
    places, owner = shapely.get_coordinates(shapely.segmentize(shapes, 6), return_index=True)
    heights, starts = ground(places), np.searchsorted(owner, np.arange(len(shapes)))
    return np.minimum.reduceat(heights, starts), np.maximum.reduceat(heights, starts)


def _place_floors(
    spots: list[OsmPoint],
    wholes: Array,
    lowest: Array,
    highest: Array,
    ground: GroundSampler,
    parser: TagParser,
    model: Model,
) -> Array:
    """Return the height of each ground floor in metres, (buildings,), and add a door to `model` at each entrance.

    The ground floor lies at the lowest ground, or so that an entrance is on its level.
    """
    floor, doors = (
        lowest.copy(),
        [spot for spot in spots if "entrance" in spot.tags or spot.tags.get("building") == "entrance"],
    )
    if doors:
        points = shapely.points([door.place for door in doors])
        door, owner = shapely.STRtree(shapely.boundary(wholes)).query(points, "dwithin", 0.1)
        places, outline = shapely.get_coordinates(points[door]), shapely.boundary(wholes[owner])
        sill, level = (
            ground(places),
            np.array([parser.parse_number(doors[index].tags, "level", 0, -9, 200) for index in door]),
        )
        floor[owner] = np.clip(sill - level * STOREY, lowest[owner] - STOREY, highest[owner])
        heading = (
            shapely.get_coordinates(
                shapely.line_interpolate_point(outline, shapely.line_locate_point(outline, points[door]) + 0.3)
            )
            - places
        )
        heading /= np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
        model.add(
            make_boxes(
                places, heading, 0.7, 0.08, np.where(np.isnan(floor[owner]), np.nan, sill - FOOTING), sill + 2.3
            ),
            (0.07, 0.04, 0.025),
        )
    return floor


def _find_mapped_roofs(features: OsmFeatures, shapes: Array) -> dict[int, Array]:
    """Return the triangles, (triangles, 3, 3), of each roof whose ridges are mapped, by the index of its building."""
    marks = [
        (line.places, "roof:ridge" in line.tags)
        for line in features.lines
        if {"roof:ridge", "roof:edge"} & set(line.tags)
    ]
    marks += [(spot.place[None], True) for spot in features.spots if "roof:apex" in spot.tags]
    mark, owner = shapely.STRtree(shapes).query(
        shapely.points(np.reshape([places[:2].mean(axis=0) for places, _ in marks], (-1, 2))), "within"
    )
    roofs = {}
    for index in np.unique(owner).tolist():
        ridges, edges = (
            [marks[each][0] for each in mark[owner == index] if marks[each][1] == kind] for kind in (True, False)
        )
        if ridges and (roof := build_mapped_roof(shapes[index], ridges, edges)) is not None:
            roofs[index] = roof
    return roofs


def _build_roofs(
    shapes: Array, roof: Array, rectangles: RoofRectangles, mapped_roofs: dict[int, Array]
) -> tuple[Array, Array]:
    """Return anticlockwise triangles, (triangles, 3, 3), with the rise as third term, and the building of each."""
    pieces, owner = rectangles.split_into_planes(shapes, roof)
    plain = ~np.isin(owner, list(mapped_roofs))
    triangles, piece = shapely.get_parts(shapely.constrained_delaunay_triangles(pieces[plain]), return_index=True)
    # A sliver along the outline would make a second wall there.
    solid = shapely.area(triangles) > 0.001 * shapely.length(triangles)
    triangles, piece = triangles[solid], piece[solid]
    corners, owner = (
        shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)[:, :3],
        owner[plain][piece],
    )
    rise = rectangles.compute_rise(roof, np.repeat(owner, 3), corners.reshape(-1, 2)).reshape(-1, 3, 1)
    owners = [owner, *(np.full(len(each), index) for index, each in mapped_roofs.items())]
    return np.concatenate([np.concatenate([corners, rise], axis=2), *mapped_roofs.values()]), np.concatenate(owners)


def _lay_out_windows(quads: Array, floor: Array, height: Array, wanted: Array) -> Array:
    """Return the walls' pattern, (quads, 4, 4): across in bays and up in storeys, with a whole number of each."""
    bays, storeys = (
        np.floor(np.hypot(*(quads[:, 1, :2] - quads[:, 0, :2]).T) / BAY + 0.2),
        np.maximum(np.round(height / STOREY), 1),
    )
    pattern = np.empty((len(quads), 4, 4), np.float32)
    pattern[..., 0], pattern[..., 1] = (
        bays[:, None] * [0, 1, 1, 0],
        (quads[..., 2] - floor[:, None]) * (storeys / np.maximum(height, 1))[:, None],
    )
    pattern[..., 2], pattern[..., 3] = storeys[:, None], WINDOWS * wanted[:, None]
    return pattern


def build_quays(features: OsmFeatures, level: GroundSampler, model: Model) -> None:
    """Add the piers and breakwaters that are mapped as areas to `model`."""
    shapes = shapely.orient_polygons(
        [a.shape for a in features.areas if a.tags.get("man_made") in ("pier", "breakwater", "groyne")]
    )
    if len(shapes):
        tops = (
            level(shapely.get_coordinates(shapely.point_on_surface(shapes))) + 1 + 0.01 * (np.arange(len(shapes)) % 5)
        )
        triangles, owner = shapely.get_parts(shapely.constrained_delaunay_triangles(shapes), return_index=True)
        corners = shapely.get_coordinates(
            shapely.force_3d(shapely.orient_polygons(triangles), np.nan_to_num(tops[owner])), include_z=True
        ).reshape(-1, 4, 3)
        corners[np.isnan(tops[owner])] = np.nan
        model.add(corners[:, :3], CONCRETE)
        start, end = corners[:, :3].reshape(-1, 3), corners[:, 1:].reshape(-1, 3)
        model.add(make_walls(start, end, start[:, 2] - 3), CONCRETE)
