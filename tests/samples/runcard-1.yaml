# Every key. Frequencies are in MHz and delays in µs or ns.
format: qga-runcard/1
platform: line3
qubits: [0, q2]
seed: 1234
noise: none
calibration: calibration-run-1
protocols: []
miscalibration:
  amplitude: 0.05
  frequency_mhz: {0: 1.5, q2: -2}
actions:
  - id: lifetime
    priority: 2
    operation: t1
    qubits: [q2]
    needs: [Ramsey à 3 MHz]
    update: false
    parameters:
      delay_end_us: 90.5
      points: 12
  - id: Ramsey à 3 MHz
    priority: 1
    operation: ramsey
    parameters: {detuning_mhz: 3, nshots: 1000}
  - id: chevron
    priority: 3
    operation: cz_chevron
