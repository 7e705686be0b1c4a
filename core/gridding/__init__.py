"""Scattered points become heights on a lattice here. `interpolation.grid_cloud` is the whole method."""
