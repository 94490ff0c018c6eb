"""The pages that come from declarations are up to date."""

import pytest

from tests.manual import reference
from tests.manual.pages import page


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_page_is_what_the_declarations_give(name):
    assert page(name) == reference.PAGES[name](), "Run: python -m tests.manual.reference"
