"""Let one process at a time publish into a folder of this machine."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from ibm1_spark.storage.folders import Folder, LocalFolder

if sys.platform != "win32":
    import fcntl


@contextmanager
def locked(folders: Iterable[Folder], waits: bool = True) -> Iterator[bool]:
    """Lock some folders, and tell whether that worked. It fails only for one that does not wait.

    The lock ends with its process, however that dies. A folder that cannot be locked at all, such
    as one of a store, counts as locked.
    """
    paths = {folder.path.resolve() for folder in folders if isinstance(folder, LocalFolder)}
    with ExitStack() as held:
        yield all(_lock(str(path), waits, held) for path in sorted(paths))


def _lock(path: str, waits: bool, held: ExitStack) -> bool:
    if sys.platform == "win32":
        return True
    try:
        descriptor = os.open(path, os.O_RDONLY)
        held.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX if waits else fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:  # the folder is not there yet, or its file system has no locks
        pass
    return True
