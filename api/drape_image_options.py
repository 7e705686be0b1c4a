"""The options of Drape Image."""

from dataclasses import dataclass

from ..core.base.options import option


@dataclass(frozen=True)
class DrapeOptions:
    texture_size: int = option(
        4096, "Texture Size", "The most pixels along a side. Larger pictures are averaged down", least=16, most=16384
    )
