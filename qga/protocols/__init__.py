"""Characterising and tuning the simulated device as a lab would: play pulses, count shots, fit.

A `Routine` is one protocol, and a runcard lists the protocols to run. `running` acquires their
data, `analysis` fits it, `records` stores the outcome and `report` shows it. The protocols that
come with qga are in `bundled`. The public names are listed in `__init__.pyi`.

It may import every package but `cli`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
