"""A contract version is the set of files that say what was agreed and how the records are read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

from checks.fields import RECORD_KINDS
from pipeline.contract import Agreement, Contract
from pipeline.figures.terms import parse_contract
from pipeline.intake.sources.choosing import choose_source
from pipeline.intake.sources.model import Source, Sources, parse_sources
from pipeline.ledger.entries import DamagedLedger
from pipeline.ledger.history import Delivery, History, RecordedVersion
from pipeline.ledger.originals import Originals
from pipeline.ledger.store import Ledger
from pipeline.messages import Message
from pipeline.method import Method, get_todays_method
from pipeline.refusal import Refusal
from pipeline.time_zones import Offsets
from pipeline.workspace.layout import CONTRACT, SOURCES, Workspace

_OWN_FOLDERS = ("inbox", "store", "reports", "faults")
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_PACKED_AND_JSON_ENDINGS = (".gz", ".zip", ".json", ".jsonl", ".ndjson")
_PICTURE_ENDINGS = (".png", ".jpg", ".jpeg", ".svg")


@dataclass(frozen=True)
class ContractVersion:
    """The contract, its cause list, its sources and its logos, with the method that applies to them.

    A change to any of these is a new version, which the ledger records before it takes in another file. So
    every entry can be read and judged again exactly as it was then.
    """

    # Each file's content, by its name in the workspace.
    files: Mapping[str, bytes]
    method: Method

    @classmethod
    def read_from_workspace(cls, workspace: Workspace) -> "ContractVersion":
        """Read the workspace's files. Each is read only once, so what is parsed is what is kept."""
        workspace.require_contract()
        files = {CONTRACT: workspace.contract_file.read_bytes()}
        if workspace.sources_file.exists():
            files[SOURCES] = workspace.sources_file.read_bytes()
        for key, name in _list_named_files(parse_contract(files[CONTRACT])).items():
            if not is_safe_file_name(name):
                raise Refusal(
                    Message(
                        'contract.toml: `{key}` = "{name}" cannot be used. Put the file beside '
                        "contract.toml, under a name that is not hidden and has its format's ending, "
                        "such as .csv or .png.",
                        key=key,
                        name=name,
                    )
                )
            if not (workspace.root / name).is_file():
                raise Refusal(
                    Message(
                        'contract.toml: `{key}` = "{name}" names no file in {folder}. '
                        "Put it there, or correct the name.",
                        key=key,
                        name=name,
                        folder=workspace.root.absolute(),
                    )
                )
            files[name] = (workspace.root / name).read_bytes()
        return cls(files, get_todays_method())

    @classmethod
    def read_from_ledger(cls, ledger: Ledger, version: RecordedVersion) -> "ContractVersion":
        """Read a recorded version from the ledger's originals."""
        method = version.load_method()
        terms = cls({name: ledger.originals.read(sha256) for name, sha256 in version.files.items()}, method)
        named = {CONTRACT, *_list_named_files(terms.contract).values()} if CONTRACT in terms.files else None
        if named is None or terms.files.keys() | {SOURCES} != named | {SOURCES}:
            raise DamagedLedger(
                Message(
                    "Entry {entry:d} does not list the files that its contract names.", entry=version.entry
                )
            )
        return terms

    @classmethod
    def read_latest(cls, ledger: Ledger, history: History) -> "ContractVersion":
        if history.version is None:
            raise Refusal(Message("The ledger holds no contract yet. Run `railattest report PERIOD` first."))
        return cls.read_from_ledger(ledger, history.version)

    @cached_property
    def contract(self) -> Contract:
        return parse_contract(self.files[CONTRACT], CONTRACT, self.method)

    @cached_property
    def reading_method(self) -> Method:
        """The method for reading files, which knows the fields that the contract's terms demand."""
        return replace(self.method, demanded_fields=self.contract.demanded_fields)

    @cached_property
    def sources(self) -> Sources:
        if SOURCES not in self.files:
            return Sources()
        return parse_sources(self.files[SOURCES], SOURCES, self.method, self.contract.timezone)

    @cached_property
    def agreement(self) -> Agreement:
        from pipeline.intake.tables import read_causes

        name = self.contract.cause_codes
        with TemporaryDirectory(prefix="railattest-") as scratch:
            path = Path(scratch, "causes")
            path.write_bytes(self.files[name])
            return Agreement(self.contract, read_causes(path, name, self.method), self.method)

    @property
    def logos(self) -> dict[str, str]:
        """The file name of each party's logo."""
        report = self.contract.report
        named = {"operator": report.operator_logo, "contractor": report.contractor_logo}
        return {party: name for party, name in named.items() if name}

    @property
    def zones(self) -> dict[str, Offsets]:
        """The offsets of the contract's and the sources' time zones, as the ledger records them."""
        if not self.method.has("zone_offsets"):
            return {}
        names = {
            self.contract.timezone,
            *(source.timezone for source in self.sources.source if source.timezone),
        }
        return {name: self.method.zone_rules.get_zone(name).table for name in sorted(names)}

    def with_zones(self, zones: Mapping[str, Offsets]) -> "ContractVersion":
        """Return this version with the offsets of further time zones recorded."""
        return replace(self, method=self.method.with_zones(zones)) if zones else self

    def check(self) -> None:
        """Refuse a version that no report could be made under, before it enters the ledger for good."""
        from pipeline.report.pdf.logos import check_logo
        from pipeline.report.wording.translations import check_language

        _ = self.agreement, self.sources
        check_language(self.contract.report.language)
        for name in self.logos.values():
            check_logo(name, self.files[name])

    def find_source(self, kind: str, name: str, path: Path) -> Source | None:
        """Return the source that reads this file."""
        return choose_source(self.sources, kind, name, path, self.contract.timezone, self.method)

    def find_stored_source(self, delivery: Delivery, originals: Originals) -> Source | None:
        """Return the source that reads a delivery. Its original is opened only if its headers decide."""
        open_file = partial(originals.open_plain, delivery.sha256)
        timezone = self.contract.timezone
        return choose_source(self.sources, delivery.kind, delivery.name, open_file, timezone, self.method)

    def reads_like(self, other: "ContractVersion", delivery: Delivery, originals: Originals) -> bool:
        """Return whether both versions make the same rows of that file."""
        own, others = (each.sources.list_candidates(delivery.kind, delivery.name) for each in (self, other))
        # The original need not be opened if both versions choose among the same sources, and read alike.
        if own == others and all(
            self._describe_reading(delivery, source) == other._describe_reading(delivery, source)
            for source in (*own, None)
        ):
            return True
        own_reading, other_reading = (
            each._describe_reading(delivery, each.find_stored_source(delivery, originals))
            for each in (self, other)
        )
        return own_reading == other_reading

    def _describe_reading(self, delivery: Delivery, source: Source | None) -> tuple[object, ...]:
        """Return all that decides how a file is read.

        The time zone can matter to any kind, since a date may be exported as its local midnight in UTC.
        """
        names = [self.contract.timezone, *([source.timezone] if source and source.timezone else [])]
        return (
            source.make_fingerprint() if source else None,
            [self.method.zone_rules.get_zone(name) for name in names],
            self.method.find_reading_method(delivery.kind),
            [
                field.name
                for field in RECORD_KINDS[delivery.kind].fields
                if self.reading_method.reads_field(field)
            ],
        )


def is_safe_file_name(name: str) -> bool:
    """Return whether a cause list or a logo may have that name.

    `verify --extract` writes a stranger's files under their own names, and none may pass for settings or
    records.
    """
    path = PureWindowsPath(name)
    parts = [part.lower().rstrip(". ") for part in path.parts]
    plain = not path.anchor and all(
        part and part[0] != "." and part.isprintable() and ":" not in part for part in parts
    )
    known_ending = path.suffix.lower() in (*_TABLE_ENDINGS, *_PACKED_AND_JSON_ENDINGS, *_PICTURE_ENDINGS)
    return plain and known_ending and parts[0] not in _OWN_FOLDERS


def _list_named_files(contract: Contract) -> dict[str, str]:
    named = {
        "cause_codes": contract.cause_codes,
        "operator_logo": contract.report.operator_logo,
        "contractor_logo": contract.report.contractor_logo,
    }
    return {key: name for key, name in named.items() if name}
