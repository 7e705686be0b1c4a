"""The one way to change a terrain: edit its list of steps, and apply the list. No tool is known here by name."""
