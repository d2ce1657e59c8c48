"""Install the last commit as users would, each time into a new environment, and run it from outside the checkout.

`oldest` runs the tests on the oldest versions that pyproject.toml allows, which needs Python 3.11 or 3.12. To try
another Python, run this script with it.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SPINDLEWORK_DATA") or ROOT.parent / "shared" / "data")


def run(*command: object, cwd: Path) -> None:
    print("+", *command, flush=True)
    subprocess.run(
        [str(part) for part in command], cwd=cwd, check=True, env=os.environ | {"SPINDLEWORK_DATA": str(DATA)}
    )


def environment(folder: Path, *requirements: object) -> Path:
    """The folder of commands in a new environment."""
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    tools = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(tools / "python", "-m", "pip", "install", "--quiet", "--no-compile", *requirements, cwd=folder)
    return tools


def use(tools: Path, folder: Path) -> None:
    run(tools / "spindlework", "demo", "--out", "demo", cwd=folder)
    run(tools / "spindlework", "batch", "demo/night.edf", "--preset", "human-spindle", "--out", "study", cwd=folder)
    run(tools / "spindlework", "shortcut", "--out", "desktop", cwd=folder)
    assert shutil.which("spindlework-window", path=tools)
    if (real := DATA / "spike2" / "psg_15min.smrx").exists():
        run(tools / "spindlework", "run", real, "--stages", "NREM", "--out", "real.xlsx", cwd=folder)


def wheel(folder: Path) -> None:
    """A wheel, with no extras."""
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", f"git+{ROOT.as_uri()}", cwd=folder)
    built = next(folder.glob("*.whl"))
    with zipfile.ZipFile(built) as archive:
        archive.getinfo("spindlework/py.typed")
    use(environment(folder, built), folder)


def git(folder: Path) -> None:
    """Straight from git, with the extras."""
    address = ROOT.as_uri().replace("file:///", "file://localhost/")  # with extras, pip before 24 wants a host
    use(environment(folder, f"spindlework[formats,staging,qt,dask] @ git+{address}"), folder)


def oldest(folder: Path) -> None:
    run("git", "clone", "--quiet", ROOT, "clone", cwd=folder)
    project = tomllib.loads((folder / "clone" / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [project["optional-dependencies"][name] for name in ("formats", "qt", "dask")]
    wanted = [*project["dependencies"], *(requirement for extra in extras for requirement in extra)]
    wanted = [one for one in wanted if not one.startswith("bioread")]  # like YASA, it needs a newer numpy
    tools = environment(folder, "./clone[dev]", *(re.sub(">=", "==", requirement) for requirement in wanted))
    # Old versions call what their own, newer dependencies have since deprecated.
    run(tools / "python", "-m", "pytest", "-q", "-n", "auto", "-W", "ignore::DeprecationWarning", cwd=folder / "clone")


def main() -> int:
    checks = {check.__name__: check for check in (wheel, git, oldest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=checks, action="append")
    failed = []
    for name in parser.parse_args().only or checks:
        with tempfile.TemporaryDirectory(prefix="spindlework-") as folder:
            try:
                checks[name](Path(folder))
            except subprocess.CalledProcessError:
                failed.append(name)
    print(f"Failed: {', '.join(failed)}" if failed else "All installations work.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
