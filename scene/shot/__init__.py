"""These modules set up cameras, overlays and render quality, and render the scene."""
