"""This package puts OpenStreetMap on a terrain, after Knerr (2013). `town.py` has the method."""
