"""The regression's cocotb tests, and the orders and results that pass in and out of a simulator."""
