"""Opening input files and writing output files, with failures put into words."""

import errno
import mmap
import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spindlework.core.errors import FileError, SettingError

PathLike = str | os.PathLike[str]

_RECORDING_MAGIC = re.compile(rb"0 {7}|\xffBIOSEMI|S64|..\(C\) CED", re.DOTALL)
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path).strip():
        raise SettingError(f"{str(path)[:60]!r} is not a file name. Give the path of a file.")
    return Path(path).expanduser()


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's errors, while `path` is read, into ours."""
    try:
        yield
    except FileNotFoundError as error:
        raise FileError(f"{error.filename or path} does not exist. Check the name and the folder.") from error
    except OSError as error:
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            raise FileError(f"{path} is a folder. Name a file in it.") from error
        raise FileError(
            f"{path} can't be read: {error.strerror or error}. Close programs that use it, and check its permissions."
        ) from error


def read_head(path: Path, size: int = 1024) -> bytes:
    """The first bytes of a file that must exist and hold something."""
    with reading(path), path.open("rb") as file:
        head = file.read(size)
    if not head:
        raise FileError(f"{path} is empty. Copy or export it again.")
    return head


def map_file(path: Path) -> mmap.mmap:
    """A read-only view of a whole file."""
    read_head(path, 1)
    with reading(path), path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def decode_field(raw: bytes) -> str:
    """Text from a binary header: up to the first NUL, as UTF-8 or else Windows-1252."""
    raw = raw.partition(b"\0")[0]
    try:
        return raw.decode("utf-8").strip()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace").strip()


@contextmanager
def replacing(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Give a temporary name to write to, and rename it to `path` once the block has succeeded."""
    target = Path(os.path.realpath(path))
    temporary = target.parent / f".{target.stem[:40]}.{secrets.token_hex(4)}.tmp{target.suffix}"
    try:
        if target.exists():
            if not target.is_file() or not target.stat().st_mode & 0o222:
                raise FileError(f"{path} is read-only or not a file. Choose another name.")
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        if durable:  # or a power cut could leave the new name on an empty file
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        raise FileError(f"{path} can't be written: {_why_unwritable(error)}") from error
    finally:
        with suppress(OSError):
            temporary.unlink(missing_ok=True)


def _why_unwritable(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "the disk is full. Free some space, or choose another folder."
    if isinstance(error, PermissionError) or error.errno == errno.EROFS:
        return "it is open in another program, such as Excel, or its folder is read-only. Close it, or save elsewhere."
    return f"{error.strerror or error}. Choose another name or folder."


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode(encoding, errors="replace"))


def output_path(path: PathLike, endings: Iterable[str], inputs: Iterable[Path | None] = ()) -> Path:
    """A path that is safe to write: it has one of the endings, and is none of the user's input files."""
    target, allowed = as_path(path), list(endings)
    with suppress(OSError):
        if any(source and source.exists() and target.samefile(source) for source in inputs):
            raise FileError(f"{target} is an input file, and is never written to. Choose another name.")
    if target.suffix.lower() not in allowed:
        raise SettingError(f"Can't write {target}: its name must end in {' or '.join(allowed)}.")
    with suppress(OSError), target.open("rb") as file:
        if target.suffix.lower() != ".edf" and _RECORDING_MAGIC.match(file.read(16)):
            raise FileError(f"{target} holds a recording, and is never written to. Choose another name.")
    return target


def safe_name(text: str) -> str:
    """Text as part of a file name that every system accepts."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f\x7f]', "_", text)[:80].strip(" .") or "_"
    return f"_{name}" if _WINDOWS_DEVICES.match(name) else name
