"""The options of Drape Image."""

from dataclasses import dataclass

from ....core.base.options import option


@dataclass(frozen=True)
class DrapeOptions:
    texture_size: int = option(
        4096, "Texture Size", "The most pixels along a side. Larger pictures are averaged down", least=16, most=16384
    )
    even_exposure: bool = option(False, "Even Exposure", "Give the pictures of all dates one brightness and contrast")
    drape_epochs: str = option(
        "", "Epochs", "The epoch that each picture shows, from 1, with commas between. Else their dates or order tell"
    )
