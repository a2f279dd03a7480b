"""The lecturer's table of results: a plain web page behind a secret link. It takes no seat."""

import secrets
from html import escape
from itertools import groupby
from typing import Any

from mark0_mesa._support.errors import Mark0Error
from mark0_mesa.challenges.catalogue import CHALLENGES
from mark0_mesa.challenges.gradebook import Gradebook, Result

ROUTE = "/class/{secret}"
HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
}
PAGE = """<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width"><meta http-equiv="refresh" content="15">
<link rel="icon" href="data:,"><title>Mark-0: the class's results</title>
<style>
body {{ font: 1rem system-ui, sans-serif; max-width: 50rem; margin: auto; padding: 1rem; }}
table {{ width: 100%; border-collapse: collapse; }}
th, td {{ padding: 0.3rem; text-align: right; border-bottom: 1px solid #ddd; }}
th:first-child, td:first-child {{ text-align: left; overflow-wrap: anywhere; min-width: 7rem; }}
@media (max-width: 500px) {{ th:last-child, td:last-child {{ display: none; }} }}
</style>
<h1>The class's results</h1>
<p>The rule scores 100. This page refreshes itself. <a href="?download">Download as CSV</a></p>
{tables}</html>"""


def _table(challenge: str, seed: int, results: list[Result]) -> str:
    title = CHALLENGES[challenge].title if challenge in CHALLENGES else challenge
    rows = [("Name", "Score", "Won", "Attempt", "Handed in")]
    rows += [
        (r.name, str(r.score), "yes" if r.won else "no", str(r.attempt), r.time) for r in results
    ]
    lines = (
        "".join(f"<{tag}><bdi>{escape(cell)}</bdi></{tag}>" for cell in row)
        for row, tag in zip(rows, ["th", *["td"] * len(results)], strict=True)
    )
    return f"<h2>{escape(title)}, seed {seed}</h2><table><tr>{'<tr>'.join(lines)}</table>"


def results_html(gradebook: Gradebook) -> str:
    """A table for each challenge and seed, with the best play first."""
    groups = groupby(gradebook.results(), lambda row: (row.challenge, row.seed))
    tables = "".join(_table(*key, list(rows)) for key, rows in groups)
    return PAGE.format(tables=tables or "<p>Nobody has handed in a result yet.</p>")


def answer(gradebook: Gradebook, request: Any) -> Any:
    """The page or the CSV file, for a request that has the secret."""
    from starlette.responses import HTMLResponse, PlainTextResponse, Response

    given = request.path_params["secret"].encode(errors="replace")
    if not secrets.compare_digest(given, gradebook.secret.encode()):
        return Response(status_code=404)
    try:
        if "download" not in request.query_params:
            return HTMLResponse(results_html(gradebook), headers=HEADERS)
        saved_as = {"Content-Disposition": 'attachment; filename="class.csv"'}
        return Response(gradebook.as_csv(), media_type="text/csv", headers=HEADERS | saved_as)
    except Mark0Error as error:
        return PlainTextResponse(str(error), status_code=500, headers=HEADERS)
