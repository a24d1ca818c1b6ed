"""Running the exported Verilog from vectors, through its own plain testbench."""
