"""Fill Holes and Add Detail invent ground as rough as the real. See `fill`, `grid_detail` and `mesh_detail`."""
