"""The error that means bad input rather than a bug."""


class InputError(Exception):
    """A problem that the user can cure. The message names the file, the cause and the cure."""
