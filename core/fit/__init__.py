"""Fitting ground to points, lines and areas whose heights are right by decree. `fitting.fit` is the method."""
