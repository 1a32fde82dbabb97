import re

import pytest

from tests.support.commands import check
from tests.support.shared import ROOT

BLOCKS = re.findall(
    r"```(\w+)\n(.*?)```", (ROOT / "docs" / "formats.md").read_text(encoding="utf-8"), re.DOTALL
)


@pytest.mark.parametrize(("language", "text"), BLOCKS, ids=[language for language, _ in BLOCKS])
def test_the_examples_work(language, text):
    if language == "python":
        exec(text, {})  # it has assertions of its own
    else:
        assert check(text).result["status"] == "consistent"
