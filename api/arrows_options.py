"""The options of Show Arrows."""

from dataclasses import dataclass

from ..core.base.options import option


@dataclass(frozen=True)
class ArrowOptions:
    step: int = option(1, "Interval", "1 shows the motion from the first epoch to the second, and so on", least=1)
    scale: float = option(
        0.0, "Scale", "Times the true length. 0 makes the arrows long enough to read", automatic=True, least=0
    )
