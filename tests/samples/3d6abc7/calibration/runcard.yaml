platform: dummy
qubits: [0, 1]
seed: 5
miscalibration:
  amplitude: {0: 0.04, 1: -0.03}
  frequency_mhz: {0: 1, 1: -0.5}
actions:
  - {id: frequency, priority: 0, operation: ramsey}
  - {id: amplitude, priority: 1, operation: rabi_amplitude}
  - {id: chevron, priority: 2, operation: cz_chevron}
  - {id: phases, priority: 3, operation: conditional_phase, needs: chevron}
  - id: benchmark
    priority: 4
    operation: two_qubit_benchmarking
    parameters: {lengths: [1, 4, 8, 16, 32], sequences: 4, interleaved: cz}
