"""This module builds the nodes that turn a route's line into a stroke of one width in the picture, with a marker."""

from typing import Any

import bpy

from ..data.nodes import NodeBuilder, Socket, ensure_node_group
from ..data.picture_nodes import measure_unit, read_picture

SHARE = "terralapse_share"  # on each vertex: how much of the route comes before it, from 0 to 1
LIFT, FILL_LIFT = 0.5, 0.8  # of the stroke's radius
MARKER_RADIUS, MARKER_CORE = 2.7, 0.68  # in the stroke's radii, and of that
_INPUTS = {
    "Line": "Geometry",
    "Drawn": 1.0,
    "Width": 0.007,  # in picture units
    "Trees": 0.0,  # metres by which a render brings it nearer, so that no wood hides it
    "Marker": 1.0,
    "Stroke": "Material",
    "Core": "Material",
}


def ensure_route_group() -> bpy.types.NodeTree:
    """Return the node group that draws loose edges as a stroke, and passes faces on as a fill."""
    return ensure_node_group("route", "Geometry", _INPUTS, _build_route, "Geometry")


def _build_route(tree: NodeBuilder, inputs: Any) -> Socket:
    # In true proportions, or an exaggerated terrain would stretch the stroke.
    scale = tree.node("GeometryNodeObjectInfo", None, tree.out("GeometryNodeSelfObject")).outputs["Scale"]
    picture, position = read_picture(tree), tree.out("GeometryNodeInputPosition")
    to_eye = tree.vector("SUBTRACT", tree.vector("MULTIPLY", picture["Eye"], scale), position)
    distance = tree.vector("LENGTH", to_eye)
    radius = tree.multiply(measure_unit(tree, picture, distance), tree.multiply(inputs["Width"], 0.5))
    # Along the line of sight, which leaves it where it is in the picture.
    nearer = tree.math("MINIMUM", tree.multiply_add(radius, 10, inputs["Trees"]), tree.multiply(distance, 0.3))
    nearer = tree.multiply(nearer, tree.subtract(1, tree.out("GeometryNodeIsViewport")))

    def move(geometry: Socket, lift: float, more: Socket = 0) -> Socket:
        up = tree.out("CombineXYZ", 0, 0, tree.multiply(radius, lift))
        towards = tree.vector("SCALE", tree.vector("NORMALIZE", to_eye), tree.multiply_add(radius, more, nearer))
        return tree.out("GeometryNodeSetPosition", geometry, Offset=tree.vector("ADD", up, towards))

    drawn = tree.out("GeometryNodeTransform", _cut_line(tree, inputs["Line"], inputs["Drawn"]), Scale=scale)
    is_loose = tree.math("LESS_THAN", tree.out("GeometryNodeInputMeshEdgeNeighbors"), 0.5)
    curve = tree.out(
        "GeometryNodeSetCurveRadius", move(tree.out("GeometryNodeMeshToCurve", drawn, is_loose), LIFT), Radius=radius
    )
    tube = tree.node("GeometryNodeCurveToMesh", None, curve, tree.out("GeometryNodeCurvePrimitiveCircle", 8))
    if "Scale" in tube.inputs:  # from Blender 4.5, it no longer takes the curve's radius by itself
        tree.tree.links.new(radius, tube.inputs["Scale"])
    parts = [
        tree.out("GeometryNodeSetMaterial", tube.outputs[0], Material=inputs["Stroke"]),
        move(
            tree.node(
                "GeometryNodeSeparateGeometry",
                {"domain": "FACE"},
                drawn,
                tree.math("LESS_THAN", -1, tree.out("GeometryNodeInputIndex")),
            ).outputs[0],
            FILL_LIFT,
        ),
    ]
    parts[1] = tree.node("GeometryNodeDeleteGeometry", {"domain": "EDGE"}, parts[1], is_loose).outputs[0]
    last = tree.subtract(tree.out("GeometryNodeAttributeDomainSize", drawn), 1)
    is_head = tree.multiply(tree.math("COMPARE", tree.out("GeometryNodeInputIndex"), last, 0.5), inputs["Marker"])
    head, ball = tree.out("GeometryNodeMeshToPoints", drawn, is_head), tree.out("GeometryNodeMeshIcoSphere", 1, 3)
    for size, more, material in ((1, 0, "Core"), (MARKER_CORE, 0.8 * MARKER_RADIUS, "Stroke")):
        placed = move(head, 0.6 * MARKER_RADIUS, more)
        balls = tree.out(
            "GeometryNodeInstanceOnPoints", placed, Instance=ball, Scale=tree.multiply(radius, size * MARKER_RADIUS)
        )
        parts.append(
            tree.out(
                "GeometryNodeSetMaterial", tree.out("GeometryNodeRealizeInstances", balls), Material=inputs[material]
            )
        )
    return tree.out("GeometryNodeTransform", tree.join(*parts), Scale=tree.vector("DIVIDE", (1, 1, 1), scale))


def _cut_line(tree: NodeBuilder, line: Socket, drawn: Socket) -> Socket:
    """Return the line up to the share `drawn`, with its last vertex moved back to exactly there."""
    share = tree.node("GeometryNodeInputNamedAttribute", {"data_type": "FLOAT"}, SHARE).outputs[0]
    before, position = tree.subtract(tree.out("GeometryNodeInputIndex"), 1), tree.out("GeometryNodeInputPosition")
    last_share, last_position = (
        tree.node("GeometryNodeFieldAtIndex", {"data_type": kind}, Index=before, Value=value).outputs[0]
        for kind, value in (("FLOAT", share), ("FLOAT_VECTOR", position))
    )
    back = tree.vector(
        "SCALE", tree.vector("SUBTRACT", last_position, position), tree.out("MapRange", drawn, last_share, share, 1, 0)
    )
    moved = tree.out("GeometryNodeSetPosition", line, tree.math("GREATER_THAN", share, drawn), Offset=back)
    return tree.out("GeometryNodeDeleteGeometry", moved, tree.math("GREATER_THAN", last_share, drawn))
