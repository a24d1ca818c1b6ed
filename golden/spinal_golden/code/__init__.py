"""What defines a code: its configuration, constants, framing, hash and points."""
