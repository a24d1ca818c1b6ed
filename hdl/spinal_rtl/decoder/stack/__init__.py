"""The stack search: extend only the best path, and so spend work where the noise is."""
