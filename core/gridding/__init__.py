"""From scattered points to heights on a lattice. `gridding.grid_cloud` is the whole method."""
