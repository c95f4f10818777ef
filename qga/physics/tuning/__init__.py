"""Gate pulses, tuned on the device model.

The `calibrator` finds a gate in the disk cache, or runs its procedure (`prx`, `cz`, `exchange`,
`cross_resonance`), which plays trials on a `bench` with the tools of `procedure`. `stored` reads and
writes calibration files.

This package may import `qga.physics.dynamics`, `qga.pulse`, `qga.device` and `qga.support`.
"""
