"""This module builds the nodes that write numbers and words that change from frame to frame."""

from ..data.nodes import NodeBuilder, Socket


def build_letters(tree: NodeBuilder, text: Socket, size: float, align: str = "LEFT") -> Socket:
    """Return a socket with the mesh of a string, `size` high."""
    curves = tree.node("GeometryNodeStringToCurves", {"align_x": align}, text, size)
    return tree.out("GeometryNodeRealizeInstances", tree.out("GeometryNodeFillCurve", curves.outputs[0]))


def format_number(tree: NodeBuilder, value: Socket, decimals: Socket = 0) -> Socket:
    """Return a string socket with a number."""
    return tree.out("FunctionNodeValueToString", value, decimals)


def substitute(tree: NodeBuilder, pattern: Socket, **strings: Socket) -> Socket:
    """Return a string socket with each `{name}` in `pattern` replaced."""
    for name, string in strings.items():
        pattern = tree.out("FunctionNodeReplaceString", pattern, f"{{{name}}}", string)
    return pattern
