"""Materials for the ground. They read height and slope from the surface as it is, so they follow any animation."""
