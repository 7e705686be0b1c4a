"""What a script sees, in `terrain.py` and `scenes.py`; and the tools behind it. docs/architecture.md has the plan."""
