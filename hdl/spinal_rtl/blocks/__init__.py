"""Small blocks that both cores are built from."""
