"""Verification of the exported Verilog against the golden codec."""
