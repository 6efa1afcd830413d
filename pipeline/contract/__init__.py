"""The agreed terms as frozen models, and the quarters in which they are in force."""

from pipeline.contract.causes import Cause, parse_causes
from pipeline.contract.model import Agreement, Contract, parse_contract
from pipeline.contract.quarter import Quarter

__all__ = ["Agreement", "Cause", "Contract", "Quarter", "parse_causes", "parse_contract"]
