"""The entries in the File menu."""

import bpy


def draw_import_entry(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.operator("terralapse.import_terrain", text="Terrain (.tif, .hgt, .asc, .laz, ...)")


def draw_export_entry(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.operator("terralapse.export_terrain", text="Terrain (.tif, .png)")
    menu.layout.operator("terralapse.export_gltf", text="Terrain with Its Morph (.glb)")
