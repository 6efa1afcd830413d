"""Compiled templates are kept beside Python's own compiled modules, since compiling takes half a second."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from pipeline import __version__

FOLDER = Path(cache_from_source(__file__)).parent


class CompiledTemplates(jinja2.FileSystemBytecodeCache):
    """A cache that holds code, and nothing of any contract.

    Jinja uses a file only for the same text of the template and the same version of Python. The file's name
    adds our version, Jinja's version and the settings. A file that cannot be read or written is done without.
    """

    def __init__(self, settings: Mapping[str, object], folder: Path = FOLDER) -> None:
        key = hashlib.sha256(repr((__version__, jinja2.__version__, settings)).encode()).hexdigest()
        super().__init__(str(folder), f"template-%s-{key[:16]}.cache")

    def load_bytecode(self, bucket: Bucket) -> None:
        # A damaged file can raise almost anything.
        with suppress(Exception):
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            Path(self.directory).mkdir(exist_ok=True)
            super().dump_bytecode(bucket)
