"""OpenStreetMap on terrain, after Knerr (2013). `town.py` has the method."""
