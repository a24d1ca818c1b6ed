"""The decoder core. `core.py` wires the other files together."""
