"""The mathematics and the file formats. Arrays in, arrays out, and no bpy."""

from .base.gis_environment import shield_from_other_gis

shield_from_other_gis()
