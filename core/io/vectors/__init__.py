"""Readers of point clouds and vector features."""
