"""The options of Add Flyover."""

from dataclasses import dataclass

from ....core.base.options import option


@dataclass(frozen=True)
class FlyoverOptions:
    style: str = option(
        "auto",
        "Style",
        "The kind of flight",
        choices=(
            ("auto", "Automatic", "Along the curve if one is given, after a route's marker, or else an orbit"),
            ("orbit", "Orbit", "Circle the subject"),
            ("pass", "Low Pass", "Sweep by the subject, as low as the ground allows"),
            ("curve", "Along a Curve", "Follow your curve, or a GPX track"),
            ("reveal", "Reveal", "Pull back from close by until all is in the picture"),
            ("map", "Map to 3D", "Begin straight above with north up, and tilt down into the landscape"),
            ("locked", "Locked Off", "Stand still, so that only the ground moves"),
            ("follow", "Follow the Route", "Travel with the route's marker"),
            ("film", "Short Film", "Three shots, cut by markers: the place, the change or the route, and the result"),
        ),
    )
    curve: str = option(
        "", "Curve", "A GPX file, or the name of a curve object, to fly along", path=True, reads_file=True
    )
    subject: str = option(
        "", "Subject", "The object to look at. Without one, it is where the land changes most", in_scene=True
    )
    aim: str = option(
        "auto",
        "Aim",
        "Where the camera looks",
        choices=(
            ("auto", "Automatic", "At the subject; ahead if a curve has none, or runs right over it"),
            ("subject", "At the Subject", "Keep it in the middle of the picture"),
            ("ahead", "Ahead", "Where the camera is going"),
        ),
    )
    clearance: float = option(
        0.0, "Clearance", "The least metres above the ground. 0 chooses it", automatic=True, least=0, metres=True
    )
    distance: float = option(
        0.0, "Distance", "Metres from the subject. 0 fits it into the picture", automatic=True, least=0, metres=True
    )
    sweep: float = option(
        0.0,
        "Sweep (°)",
        "Degrees around the subject; below 0 is clockwise. 0 suits the length",
        automatic=True,
        least=-3600,
        most=3600,
    )
    bank: float = option(0.0, "Bank (°)", "The most degrees that the camera leans into a turn", least=0, most=80)
    lens: float = option(
        0.0, "Lens (mm)", "The focal length in millimetres. 0 suits the style", automatic=True, least=0, most=2000
    )


@dataclass(frozen=True)
class LitFlyoverOptions(FlyoverOptions):
    shot: bool = option(True, "Set Up Shot", "Add a sun and a sky, where the scene has none of your own")
