"""Symbol files: what `spinal encode`, `channel` and `decode` write and read."""
