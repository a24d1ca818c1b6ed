"""Finding where a failure begins: the block that shows it, and the first level that differs."""

from spinal_verif.diagnosis.block_file import BlockFile, load_block

__all__ = ["BlockFile", "load_block"]
