"""What all kernels share: how they are compiled, and a SIMD type."""
