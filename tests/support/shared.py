"""Public instances that are read in place, beside the checkout, and never committed."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT.parent / "shared" / "data"


def shared_data(relative=""):
    path = DATA / relative
    if not path.exists():
        pytest.skip(f"the public instances are not at ../shared/data/{relative}")
    return path
