"""What covers the ground, from its landform and its place on the planet."""
