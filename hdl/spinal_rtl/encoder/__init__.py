"""The encoder core. `core.py` wires the other files together."""
