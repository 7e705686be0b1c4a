"""The options of matching two surveys."""

from dataclasses import dataclass

from ...core.base.options import option


@dataclass(frozen=True)
class GuidanceOptions:
    stable: str = option(
        "",
        "Stable Ground",
        "Ground that did not change, from which the offset is taken: a file of polygons, or a vertex group",
        reads_file=True,
    )
    in_place: str = option(
        "", "In Place", "Ground that only rises and sinks: a file of polygons, or a vertex group", reads_file=True
    )
    pins: str = option(
        "",
        "Pins",
        "A CSV of spots and where they went: from_x, from_y, to_x, to_y, interval",
        path=True,
        reads_file=True,
    )


@dataclass(frozen=True)
class RegistrationOptions(GuidanceOptions):
    align: bool = option(False, "Align", "Take out the offset between the surveys, so that only real change moves")
    ignore_position: bool = option(
        False, "Ignore Position", "Lay the epochs centre on centre, wherever their files say that they are"
    )
