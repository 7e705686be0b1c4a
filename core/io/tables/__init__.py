"""This package reads points in text tables: CSV, XYZ and TXT."""
