"""The options of Export glTF."""

from dataclasses import dataclass

from ...core.base.options import option


@dataclass(frozen=True)
class GltfOptions:
    gltf_vertices: int = option(
        0,
        "Most Vertices",
        "Of the ground in a .glb. 0 allows 250,000, and fewer for a morph of many epochs",
        least=0,
        most=20_000_000,
    )
    gltf_texture: int = option(
        2048, "Texture Size", "Pixels along the longer side of a .glb's texture", least=16, most=8192
    )
