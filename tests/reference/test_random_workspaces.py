"""The product against a plain reference, from CSV files to results.json.

The reference follows the method and the documented clauses, and shares no code with the product.
For a wider search, set RAILATTEST_REFERENCE_SEEDS to the number of workspaces.
"""

import json
import os

import pytest

from tests.reference.comparison import computed, differences
from tests.reference.expected import expected
from tests.reference.random_workspace import write_workspace
from tests.reference.records import Records

pytestmark = pytest.mark.slow

SEEDS = range(int(os.environ.get("RAILATTEST_REFERENCE_SEEDS", "12")))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_figures_are_those_of_the_reference(tmp_path, seed):
    case = write_workspace(tmp_path, seed)
    with computed(tmp_path, *case) as (_, results):
        found = json.loads(results.to_json())
    assert list(differences(expected(Records(tmp_path, *case)), found)) == []
