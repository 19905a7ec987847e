"""Output files: written whole or not at all, and in a format that names its version."""

import os
import secrets
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from qgibbs import __version__
from qgibbs.errors import InputError, quoted

_SECONDS_IN_SILENCE = 10


def header(format: str, version: int = 1) -> dict[str, Any]:
    """What every JSON document begins with. Within a version, keys may be added and none change."""
    return {"format": format, "format_version": version, "qgibbs_version": __version__}


def require_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file's name must be text or a path, not {quoted(path)}")


def check_output(
    path: str | os.PathLike[str], suffixes: Collection[str], *, inputs: Iterable[str] = ()
) -> Path:
    """Refuse a path that cannot be written or is among the `inputs`, before any work for it."""
    require_path(path)
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(f"cannot tell the format of {target}; end it with {' or '.join(suffixes)}")
    if os.path.isdir(target):
        raise InputError(f"{target} is a directory; name a file")
    if not os.path.isdir(target.parent) or not os.access(target.parent, os.W_OK):
        raise InputError(f"{target.parent} is not a writable directory; create it or pick another")
    if target.exists() and any(os.path.exists(each) and target.samefile(each) for each in inputs):
        raise InputError(
            f"{target} holds the Hamiltonian or another input, which would be lost; "
            "name another file"
        )
    return target


@contextmanager
def written_whole(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once all of it has been written."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".qgibbs-{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; pick another place") from None
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def one_writer(path: Path) -> Iterator[None]:
    """Wait until no other process is between reading this file and replacing it.

    The lock is a hidden file beside it, which the system frees when its holder dies.
    """
    target = Path(os.path.realpath(path))
    lock = FileLock(target.with_name(f".{target.name}.lock"))
    with ExitStack() as stack:
        try:
            try:
                stack.enter_context(lock.acquire(timeout=_SECONDS_IN_SILENCE))
            except Timeout:
                warnings.warn(
                    f"waiting for another process that is writing {path}; resume or end it if it "
                    "is suspended",
                    stacklevel=1,
                )
                stack.enter_context(lock.acquire())
        except (OSError, NotImplementedError) as error:  # some network file systems have no locks
            warnings.warn(
                f"cannot lock {path} ({error}); let only one command write it at a time",
                stacklevel=1,
            )
        yield
