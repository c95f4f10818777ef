"""Genetic search for quantum circuits, verified on calibrated pulses.

The public names are listed in `__init__.pyi`. Each loads when first used, so the command line starts quickly.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
