"""The link cores' protocol, as docs/protocol.md defines it: a model of each end."""
