"""This package works out where cameras go."""
