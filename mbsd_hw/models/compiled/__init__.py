"""What the compiled models share: SIMD vectors for Numba, and the decoding of frames in groups."""
