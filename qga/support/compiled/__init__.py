"""What all numba kernels share.

`jit` compiles and caches them, with the help of `linking` and `sources`. `simd` gives them a vector type and raw
memory, `cells` is NumPy's view of that type, and `lbfgs` is the quasi-Newton method of both optimisers.

It imports only `support.errors`. Editing a file that a kernel imports makes that kernel compile again.
"""
