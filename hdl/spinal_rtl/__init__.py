"""The MyHDL cores, and their conversion to Verilog."""
