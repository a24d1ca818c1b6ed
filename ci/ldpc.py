"""The rival's rates: 5G LDPC with incremental redundancy, as docs/performance.md describes.

They were measured outside this project, as fractions of capacity with CRC-24 counted.
"""

CHANNELS = ("awgn:0", "awgn:5", "awgn:10", "awgn:15", "awgn:20", "awgn:25", "rayleigh:10")
# By the most attempts that a block makes on average.
FRACTIONS = {
    4.0: (0.789, 0.774, 0.781, 0.793, 0.803, 0.807, 0.748),
    2.0: (0.765, 0.754, 0.767, 0.790, 0.798, 0.802, 0.729),
    1.25: (0.715, 0.712, 0.752, 0.757, 0.759, 0.789, 0.679),
}
