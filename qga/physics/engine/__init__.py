"""From a circuit to native operations, to pulses, to a verified fidelity.

`GateEngine` is the face, and hands each job to one part:

- `devices` says which device plays at which size, and `carrying` takes a user's changes along;
- `scheduling` turns a circuit into a schedule, through `lowering` or `placed`;
- `solving` integrates a schedule, if `sizing` allows it;
- `verifying`, `simulating` and `calibrating` answer the engine's three kinds of question.

It may import `tuning` and `dynamics`, and whatever the physics wing may. Modules that import Qiskit
say so, and are themselves imported only when a circuit needs them.
"""
