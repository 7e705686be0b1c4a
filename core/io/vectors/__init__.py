"""This package holds the readers of point clouds and vector features."""
