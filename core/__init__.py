"""The mathematics and the file formats. Arrays in, arrays out, and no bpy."""
