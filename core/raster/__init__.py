"""This package handles heights on a regular grid: coordinate systems, reprojection, resampling and filters."""
