"""Encoders and decoders: a reference to read, and compiled ones that equal it."""
