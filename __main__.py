"""`python -m terralapse`."""

from .batch.main import console

console()
