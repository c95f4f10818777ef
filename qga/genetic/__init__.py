"""The genetic wing: scoring circuits, evolving them, and doing so on a cluster.

It may import `formats`, `circuit` and `support`. It knows no device, and never imports `physics`.
"""
