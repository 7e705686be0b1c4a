"""Building shader node trees as expressions."""

from typing import Any

import bpy

Socket = Any  # an output socket, or a value for an input


class Tree:
    def __init__(self, tree: bpy.types.NodeTree) -> None:
        self.tree = tree

    def node(self, kind: str, settings: dict[str, Any] | None = None, *values: Socket, **named: Socket) -> Any:
        """Add a node. `values` feed its available inputs in order, and `named` by name."""
        node = self.tree.nodes.new(kind if kind.startswith("Node") else f"ShaderNode{kind}")
        for name, value in (settings or {}).items():
            setattr(node, name, value)
        available = [socket for socket in node.inputs if not socket.is_unavailable]
        for socket, value in [*zip(available, values, strict=False), *((node.inputs[k], v) for k, v in named.items())]:
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, socket)
            else:
                socket.default_value = value
        return node

    def math(self, operation: str, *values: Socket) -> Socket:
        return self.node("Math", {"operation": operation}, *values).outputs[0]

    def scaled(self, value: Socket, factor: Socket, plus: Socket) -> Socket:
        return self.math("MULTIPLY_ADD", value, factor, plus)

    def fade(self, value: Socket, low: Socket, high: Socket) -> Socket:
        """0 below `low`, rising smoothly to 1 at `high`."""
        return self.node("MapRange", {"interpolation_type": "SMOOTHSTEP"}, value, low, high).outputs[0]

    def mix(self, share: Socket, first: Socket, second: Socket) -> Socket:
        node = self.node("Mix", {"data_type": "RGBA"}, share, first, second)
        return next(socket for socket in node.outputs if not socket.is_unavailable)

    def height_of(self, vector: Socket) -> Socket:
        return self.node("SeparateXYZ", None, vector).outputs["Z"]

    def arrange(self) -> None:
        """Lay the nodes out in columns, from inputs on the left to outputs on the right."""
        depths = dict.fromkeys(self.tree.nodes, 0)
        for _ in self.tree.nodes:
            for link in self.tree.links:
                depths[link.from_node] = max(depths[link.from_node], depths[link.to_node] + 1)
        filled: dict[int, int] = {}
        for node, depth in depths.items():
            node.location = -220 * depth, -260 * filled.get(depth, 0)
            filled[depth] = filled.get(depth, 0) + 1


def with_nodes(owner: bpy.types.Material | bpy.types.World) -> Tree:
    """The emptied tree of a new material or world."""
    if owner.node_tree is None:
        owner.use_nodes = True
    owner.node_tree.nodes.clear()
    return Tree(owner.node_tree)
