"""Parts that pass packets from a stream `sink` to a stream `source`. A top is a chain of them."""
