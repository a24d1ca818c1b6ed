"""The paper's bounds, worked out for a channel and a code."""
