"""Synthesis flows: area and timing on FPGAs and in a cell library."""
