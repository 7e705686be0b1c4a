"""`python -m terralapse`."""

from .batch.command import console

console()
