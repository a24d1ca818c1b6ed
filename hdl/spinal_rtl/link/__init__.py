"""The link cores: the protocol of docs/protocol.md, round the encoder and the decoder."""
