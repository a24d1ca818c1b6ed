"""The M-algorithm, or beam search: keep the best few paths at every level."""
