"""Cameras, overlays, render quality and rendering."""
