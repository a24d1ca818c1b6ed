"""Formal proofs of the exported Verilog, with SymbiYosys and Yices, and with Yosys alone."""
