"""Finding and running the simulators and Yosys, and filling in templates."""
