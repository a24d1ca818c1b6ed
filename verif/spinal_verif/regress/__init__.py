"""The regression runner: jobs, builds, simulations and reports."""
