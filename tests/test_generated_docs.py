"""The tables that docs/generate.py writes into the reference pages are current."""

from docs.generate import BLOCK, PAGES, TABLES, regenerated


def test_each_generated_table_is_shown_and_current():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert sorted(block[2] for block in BLOCK.finditer(text)) == sorted(TABLES)
    assert regenerated(text) == text, "Run python docs/generate.py"
