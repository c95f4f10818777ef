"""The memory of an endless search, minute by minute, summed over its processes.

python tests/benchmarks/endurance.py [MINUTES] [MORE OPTIONS FOR QGA]
"""

import signal
import subprocess
import sys
import tempfile
import time

import psutil

if __name__ == "__main__":
    minutes, *options = sys.argv[1:] or ["10"]
    command = [sys.executable, "-m", "qga", "fourier", "--nbit", "5", "--forever", "--no-verify", *options]
    with tempfile.TemporaryDirectory() as folder:
        search = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        for minute in range(1, int(minutes) + 1):
            time.sleep(60)
            sizes = [each.memory_info().rss / 1e6 for each in (search, *search.children(recursive=True))]
            print(f"minute {minute}: {sum(sizes):.1f} MB ({', '.join(f'{size:.1f}' for size in sizes)})", flush=True)
        search.send_signal(signal.SIGTERM)
        search.wait()
