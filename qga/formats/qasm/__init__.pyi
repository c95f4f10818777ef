from .reader import (
    ideal_distribution as ideal_distribution,
    is_unitary as is_unitary,
    read_qasm as read_qasm,
    read_unitary_qasm as read_unitary_qasm,
    without_final_measurements as without_final_measurements,
)
