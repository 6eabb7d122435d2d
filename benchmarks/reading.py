"""Times the reading of long traces, beside NumPy's `loadtxt` on the same files. Each runs in a process of its own."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

ROWS = (100_000, 1_000_000, 10_000_000)
CHUNK_ROWS = 100_000
MEASURE = """
import resource, sys, time
{prepare}
started = time.perf_counter()
try:
    {read}
except ValueError as error:
    assert "the limit is" in str(error), error
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)
"""
OURS = MEASURE.format(prepare="from mmwave_gym import Trace", read="Trace.load(sys.argv[1])")
PEER = MEASURE.format(
    prepare="import numpy; path, types, *columns = sys.argv[1:]",
    read="numpy.loadtxt(path, types, delimiter=',', quotechar='\"', skiprows=1, usecols=list(map(int, columns)))",
)


def plain_row(time_s: float, size: int) -> str:
    return f"{time_s:.6f},{size}\n"


def wireshark_row(time_s: float, size: int) -> str:
    return f'"1","{time_s:.6f}","192.0.2.1","192.0.2.7","UDP","{size}","5004 > 5004, Len={size}"\n'


def dated_row(time_s: float, size: int) -> str:
    minutes, seconds = divmod(time_s, 60)
    return f"2031-04-05 09:{minutes:02.0f}:{np.floor(seconds * 1e6) / 1e6:09.6f},{size}\n"


# Each with its header, and the types and the columns that the peer must be told.
LAYOUTS = {
    "times and sizes": ("time,size", plain_row, "f8,f8", (0, 1)),
    "Wireshark's export": ("No.,Time,Source,Destination,Protocol,Length,Info", wireshark_row, "f8,f8", (1, 5)),
    "dates and sizes": ("time,size", dated_row, "M8[us],f8", (0, 1)),
}


def write_trace(path: Path, header: str, row: Callable[[float, int], str], rows: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w", encoding="utf-8") as file:
        file.write(header + "\n")
        for first in range(0, rows, CHUNK_ROWS):
            times_s = np.arange(first, min(first + CHUNK_ROWS, rows)) * 1e-4
            file.writelines(map(row, times_s.tolist(), rng.integers(60, 1500, len(times_s)).tolist()))


def measured(program: str, *arguments: object) -> tuple[float, float]:
    """Seconds, and the most megabytes that the process held."""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    seconds, megabytes = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.split()
    return float(seconds), float(megabytes)


def main() -> None:
    print("| trace | rows | seconds | over `loadtxt`'s | MB |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.csv")
        for name, (header, row, types, columns) in LAYOUTS.items():
            for rows in ROWS if row is plain_row else ROWS[1:2]:
                write_trace(path, header, row, rows)
                seconds, megabytes = measured(OURS, path)
                peer_seconds, _ = measured(PEER, path, types, *columns)
                print(
                    f"| {name} | {rows:,} | {seconds:.2f} | {seconds / peer_seconds:.1f}× | {megabytes:,.0f} |",
                    flush=True,
                )
        write_trace(path, "time,size", plain_row, ROWS[-1] + 1)
        seconds, megabytes = measured(OURS, path)
        print(f"| one row too many, refused | {ROWS[-1] + 1:,} | {seconds:.2f} | | {megabytes:,.0f} |")


if __name__ == "__main__":
    main()
