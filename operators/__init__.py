"""The buttons: properties in, one call to `api`, a report out.

These modules load when Blender starts, so each imports its tool, with numpy, scipy and rasterio, only when it runs.
"""
