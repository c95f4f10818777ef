"""Integrators that numba compiles. They may import only `qga.support.compiled`."""
