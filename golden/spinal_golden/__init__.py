"""The golden codec for spinal codes."""
