"""Reading OpenQASM 2 and 3 as Qiskit circuits. The public names are listed in `__init__.pyi`.

It may import `formats.qiskit`, `circuit` and `support`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
