"""Errors, files, caches, child processes and clusters: nothing here knows the code."""
