"""The objects that we make: terrains, morphs, targets and towns."""
