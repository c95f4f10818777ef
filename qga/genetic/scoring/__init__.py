"""Goals, and the numba kernels that score circuits against them and solve their angles."""
