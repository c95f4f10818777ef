"""Goals, and scoring circuits against them on ideal state vectors.

A `Goal` says what a circuit should do, and `costs` what it costs. A `Scorer` holds circuits as `genes` over a table
of `ops`, and has the numba `kernels` find their errors and solve their angles. `polish` finishes a winner, and
`reachability` tells in advance that a gate set cannot meet a goal.

It may import `formats`, `circuit` and `support`. It knows a device only as the numbers in `device_costs`.
"""
