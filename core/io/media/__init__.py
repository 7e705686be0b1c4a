"""This package holds the writers of pictures, charts and films."""
