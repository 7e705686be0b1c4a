"""This package fits the ground to points, lines and areas of given heights. `fit.fit_mesh` is the method."""
