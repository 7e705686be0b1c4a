"""The options of Add Labels."""

from dataclasses import dataclass

from ....core.base.options import option


@dataclass(frozen=True)
class LabelOptions:
    label_size: float = option(1.0, "Size", "Times the usual size in the picture", least=0.3, most=4)
    label_limit: int = option(
        0,
        "Most Labels",
        "The first so many on the terrain. 0 takes 12 from OpenStreetMap, and else 60",
        least=0,
        most=300,
    )
