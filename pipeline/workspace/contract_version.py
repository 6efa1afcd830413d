"""A contract version: the files that say what was agreed and how the records are read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

from pipeline.contract import Agreement, Contract
from pipeline.figures.terms import parse_contract
from pipeline.intake.sources.model import Source, Sources, parse_sources
from pipeline.ledger.entries import DamagedLedger
from pipeline.ledger.history import Delivery, History, Version
from pipeline.ledger.store import Ledger
from pipeline.method import Method, todays_method
from pipeline.refusal import Refusal
from pipeline.workspace.layout import CONTRACT, SOURCES, Workspace

_OWN_FOLDERS = ("inbox", "store", "reports", "faults")
_TABLES_AND_PICTURES = (
    *(
        ".csv",
        ".tsv",
        ".txt",
        ".gz",
        ".zip",
        ".xlsx",
        ".xlsm",
        ".xls",
        ".ods",
        ".parquet",
        ".json",
        ".jsonl",
        ".ndjson",
    ),
    *(".png", ".jpg", ".jpeg", ".svg"),
)


@dataclass(frozen=True)
class ContractVersion:
    files: Mapping[str, bytes]
    """By their names in the workspace."""
    method: Method

    @classmethod
    def in_workspace(cls, workspace: Workspace) -> "ContractVersion":
        """Each file is read once, so what is parsed is what is kept."""
        workspace.require_contract()
        files = {CONTRACT: workspace.contract_file.read_bytes()}
        if workspace.sources_file.exists():
            files[SOURCES] = workspace.sources_file.read_bytes()
        for key, name in _named_files(parse_contract(files[CONTRACT])).items():
            if not has_a_place(name):
                raise Refusal(
                    f'{CONTRACT}: `{key}` = "{name}" cannot be used. Put the file beside {CONTRACT}, '
                    "under a name that is not hidden and has its format's ending, such as .csv or .png."
                )
            if not (workspace.root / name).is_file():
                raise Refusal(
                    f'{CONTRACT}: `{key}` = "{name}" names no file in {workspace.root.absolute()}. '
                    "Put it there, or correct the name."
                )
            files[name] = (workspace.root / name).read_bytes()
        return cls(files, todays_method())

    @classmethod
    def in_ledger(cls, ledger: Ledger, version: Version) -> "ContractVersion":
        method = Method(version.method)
        terms = cls({name: ledger.originals.read(sha256) for name, sha256 in version.files.items()}, method)
        named = {CONTRACT, *_named_files(terms.contract).values()} if CONTRACT in terms.files else None
        if named is None or terms.files.keys() | {SOURCES} != named | {SOURCES}:
            raise DamagedLedger(f"Entry {version.entry} does not list the files that its contract names.")
        return terms

    @classmethod
    def latest(cls, ledger: Ledger, history: History) -> "ContractVersion":
        if history.version is None:
            raise Refusal("The ledger holds no contract yet. Run `railattest report PERIOD` first.")
        return cls.in_ledger(ledger, history.version)

    @cached_property
    def contract(self) -> Contract:
        return parse_contract(self.files[CONTRACT], CONTRACT, self.method)

    @cached_property
    def sources(self) -> Sources:
        if SOURCES not in self.files:
            return Sources()
        return parse_sources(self.files[SOURCES], SOURCES, self.method, self.contract.timezone)

    @cached_property
    def agreement(self) -> Agreement:
        from pipeline.intake.causes import read_causes

        name = self.contract.cause_codes
        with TemporaryDirectory(prefix="railattest-") as scratch:
            path = Path(scratch, "causes")
            path.write_bytes(self.files[name])
            return Agreement(self.contract, read_causes(path, name, self.method), self.method)

    @property
    def logos(self) -> dict[str, str]:
        """The file names, by party."""
        report = self.contract.report
        named = {"operator": report.operator_logo, "contractor": report.contractor_logo}
        return {party: name for party, name in named.items() if name}

    def check(self) -> None:
        """Refuses a version that no report could be made under, before it enters the ledger for good."""
        from pipeline.report.pdf.logos import check_logo
        from pipeline.report.wording.catalogue import check_language

        _ = self.agreement, self.sources
        check_language(self.contract.report.language)
        for name in self.logos.values():
            check_logo(name, self.files[name])

    def source(self, kind: str, name: str) -> Source | None:
        return self.sources.for_file(kind, name)

    def reads_like(self, other: "ContractVersion", delivery: Delivery) -> bool:
        """Whether both versions make the same rows of that file."""
        return self._way_of_reading(delivery) == other._way_of_reading(delivery)

    def _way_of_reading(self, delivery: Delivery) -> tuple[str | None, str, int]:
        """The zone can matter to any kind: a date may be exported as its local midnight in UTC."""
        source = self.source(delivery.kind, delivery.name)
        return (
            source.fingerprint() if source else None,
            self.contract.timezone,
            self.method.reading(delivery.kind),
        )


def has_a_place(name: str) -> bool:
    """Whether a cause list or logo may have that name.

    `verify --extract` writes a stranger's files under theirs, and none may pass for settings or records.
    """
    path = PureWindowsPath(name)
    parts = [part.lower().rstrip(". ") for part in path.parts]
    plain = not path.anchor and all(
        part and part[0] != "." and part.isprintable() and ":" not in part for part in parts
    )
    return plain and path.suffix.lower() in _TABLES_AND_PICTURES and parts[0] not in _OWN_FOLDERS


def _named_files(contract: Contract) -> dict[str, str]:
    named = {
        "cause_codes": contract.cause_codes,
        "operator_logo": contract.report.operator_logo,
        "contractor_logo": contract.report.contractor_logo,
    }
    return {key: name for key, name in named.items() if name}
