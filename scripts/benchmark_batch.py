"""A batch of nights on one core and on two, resumed, and on a Dask cluster on this machine."""

import argparse
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from measuring import best_time, exit_code, print_machine, report, scratch_folder, write_long_edf

import spindlework as sw


def write_nights(folder: Path, nights: int, hours: float, channels: int) -> None:
    for night in range(nights):
        write_long_edf(folder / f"night{night}.edf", hours, channels=channels, seed=night)


def command(nights: Path, out: Path, jobs: int, *flags: str) -> None:
    """As a user runs it, so the start of Python and of the workers counts."""
    words = ["batch", nights, "--stages", "N2,N3", "--out", out, "--jobs", jobs, *flags]
    program = "import sys; from spindlework.cli import main; sys.exit(main())"
    subprocess.run([sys.executable, "-c", program, *map(str, words)], check=True, stdout=subprocess.DEVNULL)


def compare_cores(title: str, nights: Path, out: Path, repeats: int, *flags: str) -> None:
    seconds = {1: [], 2: []}
    for _ in range(repeats):
        for jobs, times in seconds.items():
            shutil.rmtree(out, ignore_errors=True)
            times.append(best_time(partial(command, nights, out, jobs, *flags), 1))
    one, two = min(seconds[1]), min(seconds[2])
    report(f"{title}: two cores ({two:.3g} s) over one ({one:.3g} s)", one / two, "x", at_least=1.7)


def tables_that_differ_on_a_cluster(nights: Path, local_out: Path, out: Path) -> int:
    from distributed import LocalCluster

    local = sw.batch(nights, local_out, stages="N2,N3")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        remote = sw.batch(nights, out, stages="N2,N3", scheduler=cluster.scheduler_address)
    return sum(getattr(local, name) != getattr(remote, name) for name in ("recordings", "stages", "epochs", "sleep"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=20)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--channels", type=int, default=6, help="6 is the usual clinical montage")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print_machine()
    print(f"{options.nights} nights of {options.hours:g} h at 256 Hz, {options.channels} channels, power in band")
    with scratch_folder() as folder:
        nights, out = folder / "nights", folder / "out"
        write_nights(nights, options.nights, options.hours, options.channels)
        compare_cores("Channel C3", nights, out, options.repeats, "--channel", "C3")
        compare_cores("All channels", nights, out, options.repeats)
        report("Again, with nothing changed", best_time(lambda: command(nights, out, 2), 1), "s")
        report("Tables that differ on Dask", tables_that_differ_on_a_cluster(nights, out, folder / "dask"), at_most=0)
    return exit_code()


if __name__ == "__main__":
    sys.exit(main())
