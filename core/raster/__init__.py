"""Heights on a regular grid: coordinate systems, reprojection, resampling and filters."""
