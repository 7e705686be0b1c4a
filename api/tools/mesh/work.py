"""A mesh that was found cannot be made again. If it is a morph, it can be retimed."""

from ..morph.retiming import RetimingWork

WORK = RetimingWork()
