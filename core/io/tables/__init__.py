"""The reader of points in text tables: CSV, XYZ and TXT."""
