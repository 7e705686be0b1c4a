"""Building node trees as expressions."""

from collections.abc import Callable
from graphlib import TopologicalSorter
from typing import Any

import bpy
from mathutils import Color

from .objects import ROLE

Socket = Any  # an output socket, or a value for an input
Colour = tuple[float, float, float, float]


class NodeBuilder:
    def __init__(self, tree: bpy.types.NodeTree) -> None:
        self.tree = tree

    def node(self, kind: str, settings: dict[str, Any] | None = None, *values: Socket, **named: Socket) -> Any:
        """Add a node. `values` feed its available inputs in order, and `named` by name."""
        node = self.tree.nodes.new(kind if "Node" in kind else f"ShaderNode{kind}")
        for name, value in (settings or {}).items():
            setattr(node, name, value)
        available = [socket for socket in node.inputs if not socket.is_unavailable]
        for socket, value in [*zip(available, values, strict=False), *((node.inputs[k], v) for k, v in named.items())]:
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, socket)
            else:
                socket.default_value = value
        return node

    def out(self, kind: str, *values: Socket, **named: Socket) -> Socket:
        """The first output of a new node."""
        return self.node(kind, None, *values, **named).outputs[0]

    def group(self, group: bpy.types.NodeTree, *values: Socket, **named: Socket) -> Any:
        kind = self.tree.bl_idname.replace("Tree", "Group")
        return self.node(kind, {"node_tree": group, "width": 200}, *values, **named)

    def math(self, operation: str, *values: Socket) -> Socket:
        return self.node("Math", {"operation": operation}, *values).outputs[0]

    def vector(self, operation: str, *values: Socket) -> Socket:
        node = self.node("VectorMath", {"operation": operation}, *values)
        return next(socket for socket in node.outputs if not socket.is_unavailable)

    def multiply(self, value: Socket, factor: Socket) -> Socket:
        return self.math("MULTIPLY", value, factor)

    def divide(self, value: Socket, divisor: Socket) -> Socket:
        return self.math("DIVIDE", value, divisor)

    def subtract(self, value: Socket, taken: Socket) -> Socket:
        return self.math("SUBTRACT", value, taken)

    def multiply_add(self, value: Socket, factor: Socket, plus: Socket) -> Socket:
        return self.math("MULTIPLY_ADD", value, factor, plus)

    def smoothstep(self, value: Socket, low: Socket, high: Socket) -> Socket:
        """0 below `low`, rising smoothly to 1 at `high`."""
        return self.node("MapRange", {"interpolation_type": "SMOOTHSTEP"}, value, low, high).outputs[0]

    def mix(self, share: Socket, first: Socket, second: Socket) -> Socket:
        node = self.node("Mix", {"data_type": "RGBA"}, share, first, second)
        return next(socket for socket in node.outputs if not socket.is_unavailable)

    def ramp(self, share: Socket, stops: dict[float, Colour]) -> Socket:
        """`stops` run from 0 to 1."""
        node = self.node("ValToRGB", None, share)
        for position in list(stops)[1:-1]:
            node.color_ramp.elements.new(position)
        for stop, colour in zip(node.color_ramp.elements, stops.values(), strict=True):
            stop.color = colour
        return node.outputs[0]

    def noise(self, place: Socket, size: Socket, detail: float, roughness: float) -> Socket:
        """Around zero, and the same at every height."""
        terms = {"Vector": place, "Scale": self.divide(1, size), "Detail": detail, "Roughness": roughness}
        return self.subtract(self.node("TexNoise", {"noise_dimensions": "2D"}, **terms).outputs[0], 0.5)

    def get_z(self, vector: Socket) -> Socket:
        return self.node("SeparateXYZ", None, vector).outputs["Z"]

    def arrange(self) -> None:
        """Lay the nodes out in columns, from inputs on the left to outputs on the right."""
        users: dict[bpy.types.Node, list[bpy.types.Node]] = {node: [] for node in self.tree.nodes}
        for link in self.tree.links:
            users[link.from_node].append(link.to_node)
        depths: dict[bpy.types.Node, int] = {}
        filled: dict[int, int] = {}
        for node in TopologicalSorter(users).static_order():
            depth = depths[node] = max((depths[user] + 1 for user in users[node]), default=0)
            node.location = -260 * depth, -260 * filled.get(depth, 0)
            filled[depth] = filled.get(depth, 0) + 1


def reset_nodes(owner: bpy.types.Material | bpy.types.World) -> NodeBuilder:
    """The emptied tree of a new material or world."""
    if owner.node_tree is None:
        owner.use_nodes = True
    owner.node_tree.nodes.clear()
    return NodeBuilder(owner.node_tree)


def ensure_node_group(
    role: str, output: str, inputs: dict[str, Any], build: Callable[[NodeBuilder, Any], Socket], kind: str = "Shader"
) -> bpy.types.NodeTree:
    """The file's group with this role, made if there is none. An input is given by its default, or its socket type."""
    group = next((each for each in bpy.data.node_groups if each.get(ROLE) == role and not each.library), None)
    if group is None:
        group = bpy.data.node_groups.new(f"Terralapse {role.title()}", f"{kind}NodeTree")
        group[ROLE] = role
        group.interface.new_socket(output, in_out="OUTPUT", socket_type=f"NodeSocket{output}")
        for name, given in inputs.items():
            sort = given if isinstance(given, str) else "Color" if isinstance(given, tuple) else "Float"
            socket = group.interface.new_socket(name, socket_type=f"NodeSocket{sort}")
            if not isinstance(given, str):
                socket.default_value = given
        tree = NodeBuilder(group)
        tree.node("NodeGroupOutput", None, build(tree, tree.node("NodeGroupInput").outputs))
        tree.arrange()
    return group


def add_geometry_nodes(obj: bpy.types.Object, name: str = "Terralapse") -> NodeBuilder:
    """The empty tree of a new Geometry Nodes modifier."""
    group = bpy.data.node_groups.new(obj.name, "GeometryNodeTree")
    group.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    group.is_modifier = True
    obj.modifiers.new(name, "NODES").node_group = group
    return NodeBuilder(group)


def new_material(name: str, solid: Colour) -> tuple[bpy.types.Material, NodeBuilder]:
    """`solid` is its colour in the solid viewport and in Workbench."""
    material = bpy.data.materials.new(f"Terralapse {name}")
    material.diffuse_color, material.roughness = solid, 1.0
    if hasattr(material, "cycles"):
        material.cycles.emission_sampling = "NONE"  # haze and lettering glow, but are no lamps
    return material, reset_nodes(material)


def connect_surface(tree: NodeBuilder, shader: Socket) -> None:
    tree.node("OutputMaterial", Surface=shader)
    tree.arrange()


def parse_srgb(code: str, brightness: float = 1.0) -> Colour:
    red, green, blue = Color([value / 255 for value in bytes.fromhex(code)]).from_srgb_to_scene_linear() * brightness
    return red, green, blue, 1.0
