"""Time from Ctrl-C to the menu, on a pseudo-terminal. The goal is 0.2 s at any size.

python tests/benchmarks/pause_latency.py
"""

import os
import sys
import tempfile
import time

import pexpect

for arguments in ("fourier -b 3", "fourier -b 7", "fourier -b 10", "search -b 7", "simple -b 16", "ground_state -b 8"):
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "qga", *arguments.split(), "--forever", "--no-verify"]
        process = pexpect.spawn(sys.executable, command, cwd=folder, env=os.environ | {"TERM": "xterm"}, timeout=120)
        waits = []
        for _ in range(4):
            process.expect("opens the menu")
            process.expect([pexpect.TIMEOUT], timeout=0.6)
            start = time.perf_counter()
            process.sendintr()
            process.expect("qga> ")
            waits.append(time.perf_counter() - start)
            process.sendline("c")
        process.close(force=True)
        print(f"{arguments}: slowest of {len(waits)} pauses {max(waits):.3f} s")
