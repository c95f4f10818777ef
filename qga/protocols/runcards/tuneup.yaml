# Two qubits whose amplitudes are 10% off and whose frequencies are 2 MHz off, tuned up until they make a Bell state.
format: qga-runcard/1
platform: dummy
qubits: [0, 1]
miscalibration:
  amplitude: {0: 0.1, 1: -0.1}
  frequency_mhz: {0: 2, 1: -2}

actions:
  - {id: find the qubits, priority: 0, operation: qubit_spectroscopy}
  - {id: rough amplitude, priority: 1, operation: rabi_amplitude}
  - {id: fine frequency, priority: 2, operation: ramsey}
  - {id: phase error, priority: 3, operation: drag}
  - {id: fine amplitude, priority: 4, operation: flipping}
  - {id: CZ resonance, priority: 5, operation: cz_chevron, needs: fine amplitude}
  - {id: CZ phases, priority: 6, operation: conditional_phase, needs: fine amplitude}
