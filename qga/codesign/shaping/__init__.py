"""Optimising the pulses of a whole circuit, on all ports together.

`search.PulseSearch` leads. It starts from a gate schedule, and goes through these steps:

1. `layers` cuts the schedule into tasks on up to three qubits, and `aiming` adjusts what each is to do.
2. `controls` describes a task's pulses by their values at evenly spaced knots.
3. `shortening` cuts knots out and optimises the rest, with `descent` on the cost in `objective`. Gradients come
   from the fast model in `rotating_wave`, which is corrected now and then by an exact integration.
4. `replay` finds the error of the whole schedule with no such approximation, under any `drift`. Only that
   error decides which pulses are the best.

All physics comes from the device model. The package may import `physics.dynamics`, `pulse`, `device` and `support`.
"""
