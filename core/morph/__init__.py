"""This package morphs between surveys, after Dalyot and Doytsher (2013).

`correspondence.find_correspondence` finds how the ground moved between two surveys. `series.morph_series` carries one
mesh through any number of them.
"""
