"""Peak memory of building a case from a short and a long synthetic EFDC linkage file.

python benchmarks/efdc_memory.py [RECORDS...]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from efdc_support import Channel

# Linux's peak for this program alone; getrusage would count the memory of its parent.
BUILD = """
import sys, time
from cgem_uq.model.builder.build import build_case
build_case(sys.argv[2:], sys.argv[1], position=(30, -87))
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(f"peak {int(peak.split()[1]) / 1024:.0f} MB, {time.process_time():.1f} CPU s")
"""

for records in map(int, sys.argv[1:] or (200, 1000)):
    with tempfile.TemporaryDirectory() as scratch:
        folder, channel = Path(scratch), Channel(records, [(i, 3) for i in range(3, 1003)])
        paths = [channel.write_binary(folder / "run.hyd"), *channel.write_grid(folder)]
        subprocess.run([sys.executable, "-c", BUILD, folder / "case", *paths], check=True)
        written = sum(path.stat().st_size for path in folder.glob("case/INPUT/*"))
        print(f"for {records} records, which make a case of {written / 2**20:.0f} MB", flush=True)
