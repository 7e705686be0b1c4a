"""These modules make the looks, which read height and slope from the live surface and so follow any animation."""
