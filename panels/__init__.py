"""The sidebar and the menus. Drawing only."""
