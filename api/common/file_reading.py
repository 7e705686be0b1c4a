"""Asking the readers for a file."""

from ...core.base.progress import Progress
from ...core.io.options import FileOptions
from ...core.io.request import ReadRequest
from ...scene.data.images import read_exr


def make_request(options: FileOptions, progress: Progress) -> ReadRequest:
    return ReadRequest.of(options, progress, read_exr)
