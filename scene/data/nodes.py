"""This module builds node trees from expressions."""

from collections.abc import Callable
from graphlib import TopologicalSorter
from typing import Any

import bpy
from mathutils import Color

from .checkpoint import list_real
from .objects import ROLE

VERSION = "terralapse_version"
Socket = Any  # an output socket, or a value for an input
Colour = tuple[float, float, float, float]


class NodeBuilder:
    """A builder adds nodes to a tree. Its methods take sockets or plain values, so that their calls nest."""

    def __init__(self, tree: bpy.types.NodeTree) -> None:
        self.tree = tree

    def node(self, kind: str, settings: dict[str, Any] | None = None, *values: Socket, **named: Socket) -> Any:
        """Add and return a node. `values` feed its available inputs in order, and `named` by name."""
        node = self.tree.nodes.new(kind if "Node" in kind else f"ShaderNode{kind}")
        for name, value in (settings or {}).items():
            if not hasattr(node, name):  # Blender 5 has made a menu socket of it
                node.inputs[name.replace("_", " ").title()].default_value = value.replace("_", " ").title()
            elif getattr(node, name) != value:
                setattr(node, name, value)
        available = [socket for socket in node.inputs if not socket.is_unavailable]
        for socket, value in [*zip(available, values, strict=False), *((node.inputs[k], v) for k, v in named.items())]:
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, socket)
            else:
                socket.default_value = value
        return node

    def out(self, kind: str, *values: Socket, **named: Socket) -> Socket:
        """Add a node, and return its first output."""
        return self.node(kind, None, *values, **named).outputs[0]

    def group(self, group: bpy.types.NodeTree, *values: Socket, **named: Socket) -> Any:
        """Add and return a node that uses the node group `group`."""
        kind = self.tree.bl_idname.replace("Tree", "Group")
        return self.node(kind, {"node_tree": group, "width": 200}, *values, **named)

    def math(self, operation: str, *values: Socket) -> Socket:
        """Return the output of a new Math node."""
        return self.node("Math", {"operation": operation}, *values).outputs[0]

    def vector(self, operation: str, *values: Socket) -> Socket:
        """Return the output of a new Vector Math node, which is a vector or a number as the operation has it."""
        node = self.node("VectorMath", {"operation": operation}, *values)
        return next(socket for socket in node.outputs if not socket.is_unavailable)

    def multiply(self, value: Socket, factor: Socket) -> Socket:
        """Return a socket for `value * factor`."""
        return self.math("MULTIPLY", value, factor)

    def divide(self, value: Socket, divisor: Socket) -> Socket:
        """Return a socket for `value / divisor`."""
        return self.math("DIVIDE", value, divisor)

    def subtract(self, value: Socket, amount: Socket) -> Socket:
        """Return a socket for `value - amount`."""
        return self.math("SUBTRACT", value, amount)

    def multiply_add(self, value: Socket, factor: Socket, addend: Socket) -> Socket:
        """Return a socket for `value * factor + addend`."""
        return self.math("MULTIPLY_ADD", value, factor, addend)

    def smoothstep(self, value: Socket, low: Socket, high: Socket) -> Socket:
        """Return a socket that is 0 where `value` is below `low`, and rises smoothly to 1 at `high`."""
        return self.node("MapRange", {"interpolation_type": "SMOOTHSTEP", "clamp": False}, value, low, high).outputs[0]

    def mix(self, factor: Socket, first: Socket, second: Socket) -> Socket:
        """Return a socket for the colour that is `first` at a `factor` of 0, and `second` at 1."""
        node = self.node("Mix", {"data_type": "RGBA"}, factor, first, second)
        return next(socket for socket in node.outputs if not socket.is_unavailable)

    def ramp(self, factor: Socket, stops: dict[float, Colour]) -> Socket:
        """Return the output of a new Color Ramp node, whose `stops` run from 0 to 1."""
        node = self.node("ValToRGB", None, factor)
        for position in list(stops)[1:-1]:
            node.color_ramp.elements.new(position)
        for stop, colour in zip(node.color_ramp.elements, stops.values(), strict=True):
            stop.color = colour
        return node.outputs[0]

    def noise(self, position: Socket, size: Socket, detail: float, roughness: float) -> Socket:
        """Return a socket for noise around zero, with features `size` across, that is the same at every height."""
        inputs = {"Vector": position, "Scale": self.divide(1, size), "Detail": detail, "Roughness": roughness}
        return self.subtract(self.node("TexNoise", {"noise_dimensions": "2D"}, **inputs).outputs[0], 0.5)

    def read(self, name: str) -> Any:
        """Return the outputs of a new shader node that reads the named attribute."""
        return self.node("Attribute", {"attribute_name": name}).outputs

    def join(self, *geometries: Socket) -> Socket:
        """Return a socket for all these geometries as one."""
        node = self.node("GeometryNodeJoinGeometry")
        for each in geometries:
            self.tree.links.new(each, node.inputs[0])
        return node.outputs[0]

    def get_z(self, vector: Socket) -> Socket:
        """Return a socket for the vector's Z component."""
        return self.node("SeparateXYZ", None, vector).outputs["Z"]

    def arrange(self) -> None:
        """Lay the nodes out in columns, from inputs on the left to outputs on the right."""
        users: dict[bpy.types.Node, list[bpy.types.Node]] = {node: [] for node in self.tree.nodes}
        for link in self.tree.links:
            users[link.from_node].append(link.to_node)
        depths: dict[bpy.types.Node, int] = {}
        column_lengths: dict[int, int] = {}
        places = {}
        for node in TopologicalSorter(users).static_order():
            depth = depths[node] = max((depths[user] + 1 for user in users[node]), default=0)
            places[node] = -260 * depth, -260 * column_lengths.get(depth, 0)
            column_lengths[depth] = column_lengths.get(depth, 0) + 1
        # All at once, since Blender updates the whole tree after each change.
        self.tree.nodes.foreach_set("location", [at for node in self.tree.nodes for at in places[node]])


def reset_nodes(owner: bpy.types.Material | bpy.types.World) -> NodeBuilder:
    """Empty the node tree of a new material or world, and return a builder for it."""
    if owner.node_tree is None:
        owner.use_nodes = True
    owner.node_tree.nodes.clear()
    return NodeBuilder(owner.node_tree)


def find_node_group(role: str, version: int = 1) -> bpy.types.NodeTree | None:
    """Return the file's own node group with this role and version, or None."""
    local = (each for each in list_real(bpy.data.node_groups) if not each.library)
    return next((each for each in local if (each.get(ROLE), each.get(VERSION, 1)) == (role, version)), None)


def ensure_node_group(
    role: str,
    outputs: str | dict[str, str],
    inputs: dict[str, Any],
    build: Callable[[NodeBuilder, Any], Any],
    kind: str = "Shader",
    version: int = 1,
) -> bpy.types.NodeTree:
    """Return the file's node group with this role, which `build` makes if there is none.

    `outputs` is the socket type of its one output, or that of each by name. Each of `inputs` is given by its default,
    or by its socket type. A group of another `version` is left to the materials that use it.
    """
    group = find_node_group(role, version)
    if group is None:
        group = bpy.data.node_groups.new(f"Terralapse {role.title()}", f"{kind}NodeTree")
        group[ROLE], group[VERSION] = role, version
        for name, socket_type in ({outputs: outputs} if isinstance(outputs, str) else outputs).items():
            group.interface.new_socket(name, in_out="OUTPUT", socket_type=f"NodeSocket{socket_type}")
        for name, given in inputs.items():
            socket_type = given if isinstance(given, str) else "Color" if isinstance(given, tuple) else "Float"
            socket = group.interface.new_socket(name, socket_type=f"NodeSocket{socket_type}")
            if not isinstance(given, str):
                socket.default_value = given
        tree = NodeBuilder(group)
        built = build(tree, tree.node("NodeGroupInput").outputs)
        tree.node("NodeGroupOutput", None, *([built] if isinstance(outputs, str) else built))
        tree.arrange()
    return group


def add_geometry_nodes(obj: bpy.types.Object, name: str = "Terralapse") -> NodeBuilder:
    """Add a Geometry Nodes modifier to the object, and return a builder for its empty tree."""
    group = bpy.data.node_groups.new(obj.name, "GeometryNodeTree")
    group.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    group.is_modifier = True
    obj.modifiers.new(name, "NODES").node_group = group
    return NodeBuilder(group)


def new_material(name: str, viewport_colour: Colour) -> tuple[bpy.types.Material, NodeBuilder]:
    """Return a new material and a builder for its tree. `viewport_colour` shows in solid shading and Workbench."""
    material = bpy.data.materials.new(f"Terralapse {name}")
    material.diffuse_color, material.roughness = viewport_colour, 1.0
    if hasattr(material, "cycles"):
        material.cycles.emission_sampling = "NONE"  # haze and lettering glow, but are no lamps
    return material, reset_nodes(material)


def make_flat_material(name: str, colour: Colour, fades: bool = False) -> bpy.types.Material:
    """Return a new material that has this colour and alpha in any light. With `fades`, the alpha is its object's."""
    material, tree = new_material(name, colour)
    shader = tree.out("Emission", (*colour[:3], 1))
    if fades or colour[3] < 1:
        alpha = tree.node("ObjectInfo").outputs["Alpha"] if fades else colour[3]
        shader, material.surface_render_method = (
            tree.out("MixShader", alpha, tree.out("BsdfTransparent"), shader),
            "BLENDED",
        )
    connect_surface(tree, shader)
    return material


def connect_surface(tree: NodeBuilder, shader: Socket) -> None:
    """Connect `shader` to a new Material Output node, and lay the tree out."""
    tree.node("OutputMaterial", Surface=shader)
    tree.arrange()


def parse_srgb(code: str, brightness: float = 1.0) -> Colour:
    """Return the scene-linear RGBA of a hexadecimal sRGB code such as "6f9a78", scaled by `brightness`."""
    red, green, blue = Color([value / 255 for value in bytes.fromhex(code)]).from_srgb_to_scene_linear() * brightness
    return red, green, blue, 1.0
