"""The peak memory of counting a long recording: memory.py [GIGABYTES], written to TMPDIR."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import eee

gigabytes = float(sys.argv[1]) if len(sys.argv) > 1 else 10
block = eee.Simulator(eee.Scene([-20, 35])).read(2**16).T.tobytes()
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "long.cf32"
    with path.open("wb") as file:
        file.writelines(block for _ in range(round(gigabytes * 1e9 / len(block))))
    plot = ["--plot", str(path.with_suffix(".png"))]
    subprocess.run(
        [sys.executable, "-m", "eee", "count", path, "--channels", "5", *plot], check=True
    )
print(f"{gigabytes:g} GB: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB")
