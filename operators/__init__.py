"""What the buttons and the command do.

Modules here that are loaded when Blender starts import numpy, scipy and rasterio only when they run. The work
itself is in `jobs`.
"""
