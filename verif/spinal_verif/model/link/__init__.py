"""What the link cores must do, and the modem between them.

Each end has two scoreboards. `*_ports` judges from the ports alone, and allows any order of events
that the protocol does. `*_order` reads that order from wires inside the core, and is exact.
"""
