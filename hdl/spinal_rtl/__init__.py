"""The MyHDL cores, their Verilog export and the synthesis flows."""
