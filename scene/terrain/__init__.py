"""These modules make our objects: terrains, morphs, motion arrows, targets and towns."""
