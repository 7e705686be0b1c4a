"""Invented ground with the roughness of the real. `patches` and `detail` hold the two methods."""
