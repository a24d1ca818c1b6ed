"""The decoder core.

`beam` and `stack` are the two searches, each with its own top level in `core.py`. The files here
are the blocks that both use, and `metrics` has the cost of a symbol.
"""
