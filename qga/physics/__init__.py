"""The physics wing: a device's dynamics, tuning its gates, and the engine that verifies circuits on it.

It may import `formats`, `pulse`, `circuit`, `device` and `support`. It never imports `genetic`.
"""
