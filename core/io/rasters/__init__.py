"""This package holds the readers and writers of rasters."""
