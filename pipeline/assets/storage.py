"""Dagster's SQLite event log with its connections kept open.

The original builds an engine for every query, so each compiles its SQL afresh and checkpoints the
file. That takes longer than computing a quarter. The files are the same, and either class reads them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.sqlite.sqlite_event_log import INDEX_SHARD_NAME
from dagster._serdes import ConfigurableClassData
from sqlalchemy import Connection, Engine, create_engine, event, inspect


class OneRunEventLog(SqliteEventLogStorage):
    """For a process that lasts one run: every run that it touches keeps a file open."""

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        self._engines: dict[str, Engine] = {}
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(
        cls, inst_data: ConfigurableClassData | None, config_value: Any
    ) -> "OneRunEventLog":
        return cls(config_value["base_dir"], inst_data)

    def has_table(self, table_name: str) -> bool:
        return inspect(self._engine(INDEX_SHARD_NAME)).has_table(table_name)

    def dispose(self) -> None:
        for engine in self._engines.values():
            engine.dispose()
        super().dispose()

    @contextmanager
    def _connect(self, shard: str) -> Iterator[Connection]:
        with self._db_lock, self._engine(shard).begin() as connection:
            yield connection

    def _engine(self, shard: str) -> Engine:
        if shard not in self._engines:
            engine = create_engine(self.conn_string_for_shard(shard), connect_args={"timeout": 30})
            # With a write-ahead log, a power cut then costs the last events and never the file.
            event.listen(engine, "connect", lambda link, _: link.execute("PRAGMA synchronous=NORMAL"))
            if not inspect(engine).has_table("alembic_version"):
                self._initdb(engine)
            self._engines[shard] = engine
        return self._engines[shard]
