"""A small private JSON file that several processes read and change."""

import fcntl
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import BaseModel, ValidationError

from monitor.config import ConfigError

_logger = logging.getLogger(__name__)

_Content = TypeVar("_Content", bound=BaseModel)


class SharedFile(Generic[_Content]):
    """Every method may wait for the disk. A file that does not exist is an empty one."""

    def __init__(self, path: Path, model: type[_Content]) -> None:
        self.path, self._model = path, model
        self.content = model()
        self.problem: str | None = None
        self._seen: tuple[int, ...] | None = None

    def refresh(self) -> None:
        """A file that turns bad leaves the last good content in force, so the desk stays in."""
        seen: tuple[int, ...] = ()
        with suppress(OSError):
            stat = self.path.stat()
            seen = stat.st_ino, stat.st_ctime_ns, stat.st_size
        if seen == self._seen and not self.problem:
            return
        try:
            self.content, self.problem = self.read(), None
        except ConfigError as error:
            if str(error) != self.problem:
                _logger.error("cannot read a sign-in file", extra={"cause": str(error)})
            self.problem = str(error)
        self._seen = seen

    def read(self) -> _Content:
        try:
            return self._model.model_validate_json(self.path.read_bytes())
        except FileNotFoundError:
            return self._model()
        except OSError as error:
            raise ConfigError(f"cannot read {self.path}: {error.strerror}") from None
        except ValidationError as error:
            first = error.errors()[0]
            if first["loc"] == ("version",):
                raise ConfigError(f"{self.path} has a format that needs a newer haltmon") from None
            where = ".".join(map(str, first["loc"])) or "the file"
            raise ConfigError(f"{self.path} is damaged: {where}: {first['msg']}") from None

    @contextmanager
    def changing(self) -> Iterator[_Content]:
        """What is done to the content is saved whole or not at all, one writer at a time."""
        path = self.path.resolve()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                fcntl.flock(folder, fcntl.LOCK_EX)
                content = self.read()
                yield content
                _replace(path, content.model_dump_json(indent=2) + "\n")
                os.fsync(folder)
            finally:
                os.close(folder)
        except OSError as error:
            raise ConfigError(f"cannot write {self.path}: {error.strerror}") from None


def _replace(path: Path, text: str) -> None:
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(handle, "w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            # When root adds a user, the daemon's account must still be able to read the file.
            owner = (path if path.exists() else path.parent).stat()
            with suppress(OSError):
                os.fchown(handle, owner.st_uid, owner.st_gid)
            os.fsync(handle)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
