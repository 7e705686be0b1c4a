"""Cameras, and what they have in front of them."""
