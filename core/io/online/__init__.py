"""Open data by its coordinates. This alone reaches the network, and only the addresses in `services.py`."""
