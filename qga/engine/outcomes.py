"""An earlier home of this function, which released programs import. It lives in `qga.formats.qasm`."""

from qga.formats.qasm import ideal_distribution

__all__ = ["ideal_distribution"]
