"""The built-in implementations, and `table`, which lists them under their operations.

They reach their builder through the `GateBuilder` protocol, and import neither it nor the compiler.
"""
