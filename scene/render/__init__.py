"""Quality, devices, frames and encoding."""
