"""Pulse programs, and the compiler that turns them into samples for a device.

From the bottom up:

- `waveforms`, `pulses` and `frames` say what is played and where. `ir` and `program` say when.
- `implementation`, `operations` and `gates` say how each gate is played.
- `builder` joins those to a device's calibration, which `retuning` keeps up to date.
- `compiler` turns a program into a `Schedule` of `signals`, which can be drawn and exported.

It imports only `qga.device` and `qga.support`. It simulates nothing: whatever must be tuned comes
from a `CalibrationSource` that it is given. The public names are listed in `__init__.pyi`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
