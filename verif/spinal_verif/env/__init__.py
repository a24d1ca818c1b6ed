"""The cocotb environment: agents for one stream, and a bench that puts them round a core."""

from spinal_verif.env.bench import CoreBench

__all__ = ["CoreBench"]
