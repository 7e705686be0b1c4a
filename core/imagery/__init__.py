"""Photographs as textures."""
