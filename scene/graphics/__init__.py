"""Lettering: the caption, labels, the legend and the compass."""
