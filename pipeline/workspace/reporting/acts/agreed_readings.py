"""This module reads the delivered files as the agreed sources and terms would read them."""

from contextlib import suppress

from pipeline.ledger.history import Delivery
from pipeline.refusal import Refusal
from pipeline.workspace.contract_version import ContractVersion
from pipeline.workspace.layout import SOURCES
from pipeline.workspace.reporting.acts.baseline import Baseline
from pipeline.workspace.unstored_rows import UnstoredRows


class AgreedReadings:
    """Gives each file's reading under the agreed sources, the agreed terms, or both.

    The terms matter because they name the time zone. A reading that the ledger has is used where it can be,
    and otherwise the original is read again into `unstored`.
    """

    def __init__(self, baseline: Baseline, unstored: UnstoredRows) -> None:
        self._baseline, self._now, self._unstored = baseline, baseline.now, unstored
        self._stored: dict[int, list[Delivery]] = {}
        for reading in self._now.history.readings:
            self._stored.setdefault(reading.entry, []).append(reading)
        self._versions: dict[tuple[int, int], ContractVersion] = {}
        self._readings: dict[tuple[int, int, int], Delivery | None] = {}

    def find_reading(self, file: Delivery, *, agreed_sources: bool, agreed_terms: bool) -> Delivery:
        """Return a file as it is read then. If those sources cannot read it, its own do."""
        baseline, today = self._baseline, self._now.entry
        terms_entry = baseline.terms_entry if agreed_terms and baseline.terms_entry else today
        # These are the sources that read the file when it was delivered, or when it was last agreed.
        own_entry = max(file.entry, baseline.last_entry)
        agreed_entry = min(own_entry, baseline.terms_entry or own_entry)
        for sources_entry in (agreed_entry if agreed_sources else today, own_entry):
            if reading := self._read(file, terms_entry, sources_entry):
                return reading
        return [each for each in self._stored[file.entry] if each.reading <= own_entry][-1]

    def _read(self, file: Delivery, terms_entry: int, sources_entry: int) -> Delivery | None:
        """Return a file under the terms and the sources of those entries, or None if they refuse it."""
        terms, sources = (self._now.history.get_version_at(at).entry for at in (terms_entry, sources_entry))
        key = (file.entry, terms, sources)
        if key not in self._readings:
            self._readings[key] = None
            with suppress(Refusal):
                self._readings[key] = self._read_under(self._combine(terms, sources), file)
        return self._readings[key]

    def _read_under(self, version: ContractVersion, file: Delivery) -> Delivery:
        for stored in reversed(self._stored[file.entry]):
            read_under = self._baseline.load_version_at(stored.reading)
            if read_under is version or version.reads_like(read_under, file, self._now.ledger.originals):
                return stored
        return self._unstored.read_again(version.with_zones(file.zones), file)

    def _combine(self, terms_entry: int, sources_entry: int) -> ContractVersion:
        """Return a version with the terms of one entry and the sources of another, under today's method."""
        terms, sources = map(self._baseline.load_version_at, (terms_entry, sources_entry))
        if terms is sources and terms is self._now.version:
            return terms
        if (terms_entry, sources_entry) not in self._versions:
            files = {name: raw for name, raw in terms.files.items() if name != SOURCES}
            if SOURCES in sources.files:
                files[SOURCES] = sources.files[SOURCES]
            zones = {**terms.method.recorded_zones, **sources.method.recorded_zones}
            version = ContractVersion(files, self._now.version.method.with_zones(zones))
            self._versions[terms_entry, sources_entry] = version
        return self._versions[terms_entry, sources_entry]
