"""Reading OpenQASM 2 and 3 as Qiskit circuits. The public names are listed in `__init__.pyi`.

`reader` takes a file through three steps. `source` pastes its includes together, `survey` holds the text to the limits,
and `version2` or `version3` parses it.

It may import `formats.qiskit`, `circuit` and `support`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
