"""An earlier home of these functions, which released programs import. They live in `qga.formats.qasm`."""

from qga.formats.qasm import is_unitary, read_qasm, read_unitary_qasm, without_final_measurements

__all__ = ["is_unitary", "read_qasm", "read_unitary_qasm", "without_final_measurements"]
