"""Run the tests, or any other arguments of python, on a Windows build of Python under Wine.

    python scripts/run_on_wine.py                          the whole suite
    python scripts/run_on_wine.py -m spindlework demo      anything else

It needs Linux on x86-64 with wine, wine64, xvfb and micromamba. The first run sets up .venv-wine. Wine has Windows'
file locks, paths and code pages, but it is not Windows.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = Path(os.environ.get("SPINDLEWORK_WINE") or ROOT / ".venv-wine")
PYTHON, VERSION = HOME / "python", "3.11"
PACKAGES = PYTHON / "Lib" / "site-packages"
DATA = Path(os.environ.get("SPINDLEWORK_DATA") or ROOT.parent / "shared" / "data")
EXTRAS = ("formats", "staging")  # Dask never finishes calibrating its clock under Wine
FOR_TESTS = ("pytest", "pytest-xdist", "hypothesis", "pandas", "pyedflib")  # Wine 8 can't load what pypvfs needs
WITHOUT_WHEELS = ("docopt",)  # pip takes only wheels for another platform, so these are built first
ONLY_ON_WINDOWS = ("colorama", "tzdata")  # pip judges platform markers by the machine that it runs on


def on_windows(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")} | {
    "WINEPREFIX": str(HOME / "prefix"),
    "WINEDEBUG": "-all",
    "WINEPATH": ";".join(map(on_windows, (PYTHON, PYTHON / "Library" / "bin"))),
    "WINEDLLOVERRIDES": "ucrtbase=n,b;winedbg.exe=d;mscoree=;mshtml=",  # numpy needs the real ucrtbase
    "PYTHONPATH": on_windows(ROOT / "src"),
    "SPINDLEWORK_DATA": on_windows(DATA),
}


def set_up() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [one for name in EXTRAS for one in project["optional-dependencies"][name]]
    wanted = [*project["dependencies"], *extras, *FOR_TESTS, *ONLY_ON_WINDOWS]
    done, digest = HOME / "installed.txt", hashlib.sha256(" ".join(wanted).encode()).hexdigest()
    if done.is_file() and done.read_text(encoding="utf-8") == digest:
        return
    shutil.rmtree(PYTHON, ignore_errors=True)
    create = ["micromamba", "create", "-q", "-y", "-p", PYTHON, "--platform", "win-64", "-c", "conda-forge"]
    subprocess.run([*create, f"python={VERSION}"], check=True)
    pip, wheels = [sys.executable, "-m", "pip"], HOME / "wheels"
    subprocess.run([*pip, "wheel", "--quiet", "--no-deps", "--wheel-dir", wheels, *WITHOUT_WHEELS], check=True)
    install = [*pip, "install", "--find-links", wheels, "--quiet", "--no-compile", "--upgrade", "--target", PACKAGES]
    foreign = ["--platform", "win_amd64", "--python-version", VERSION, "--only-binary=:all:"]
    subprocess.run([*install, *foreign, *wanted], check=True)
    subprocess.run(["xvfb-run", "-a", "wine", "winecfg", "-v", "win10"], check=True, env=ENVIRONMENT)
    done.write_text(digest, encoding="utf-8")


def main(arguments: list[str]) -> int:
    if missing := [tool for tool in ("wine", "xvfb-run", "micromamba") if not shutil.which(tool)]:
        sys.exit(f"Install {' and '.join(missing)} first.")
    set_up()
    screen = [] if os.environ.get("DISPLAY") else ["xvfb-run", "-a"]
    command = [*screen, "wine", PYTHON / "python.exe", *(arguments or ["-m", "pytest", "-n", "auto"])]
    # Python under Wine can't start on a terminal or a file, but does on pipes.
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=ROOT, env=ENVIRONMENT, **pipes) as process:
        while text := process.stdout.read1():
            sys.stdout.buffer.write(text)
            sys.stdout.flush()
    return process.returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
