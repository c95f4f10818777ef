"""How long whole commands take to refuse input that is far past a limit, and in how much memory. Linux only.

python tests/benchmarks/refusals.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DOUBLINGS = "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(60))
FILES = {
    "doubling2.qasm": f'OPENQASM 2.0;\ninclude "qelib1.inc";\ngate g0 a {{ h a; }}\n{DOUBLINGS}qreg q[1];\ng60 q[0];\n',
    "doubling3.qasm": f'OPENQASM 3;\ninclude "stdgates.inc";\ngate g0 a {{ h a; }}\n{DOUBLINGS}qubit q;\ng60 q;\n',
    "aliases.yaml": "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60)),
}
COMMANDS = [
    "fourier --nbit 40",
    "verify H1 --nbit 40",
    "unitary gigabyte.csv",
    "unitary doubling2.qasm",
    "verify doubling3.qasm",
    "calibrate aliases.yaml --out out",
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, text in FILES.items():
            Path(folder, name).write_text(text)
        with Path(folder, "gigabyte.csv").open("w") as file:
            file.writelines("0.5," * 250_000 + "\n" for _ in range(1000))
        for command in COMMANDS:
            start = time.perf_counter()
            process = subprocess.Popen([sys.executable, "-m", "qga", *command.split()], cwd=folder)
            _, status, usage = os.wait4(process.pid, 0)
            assert os.waitstatus_to_exitcode(status) == 2
            print(f"{command}: {time.perf_counter() - start:.2f} s, {usage.ru_maxrss / 1e3:.0f} MB", flush=True)
