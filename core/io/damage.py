"""Every reader reports a damaged file in the same words."""

from ..base.errors import InputError


def make_damage_error(
    name: str, cure: str = "Download or export it again.", cause: Exception | None = None
) -> InputError:
    """Return the error for a file that is damaged or cut short. It quotes `cause`, if that is given."""
    detail = "" if cause is None else f" ({cause})"
    return InputError(f"{name} is damaged or cut short{detail}. {cure}")
