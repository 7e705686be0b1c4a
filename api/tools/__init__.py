"""One folder for each tool, and the list of them in `catalogue.py`."""
