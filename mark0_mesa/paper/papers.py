"""The papers that `reproduce` and `validate` know, by name."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from mark0_mesa._support.checks import check_choice
from mark0_mesa.paper import appendices, claims, main_text
from mark0_mesa.paper.business_cycle import claims as cycle_claims
from mark0_mesa.paper.business_cycle import figures as cycle_figures
from mark0_mesa.paper.claims import Claim
from mark0_mesa.paper.sequels import inflation_target, pandemic, post_covid, tipping_points
from mark0_mesa.paper.study import SCALES, PaperFigure, Scale, Study

MAIN = "dark-corners"


class Paper(NamedTuple):
    """Its figures and claims, the rows measured from its authors' program, and its model."""

    figures: Sequence[Callable[[Study], PaperFigure]]
    claims: Mapping[int, Claim]
    program_rows: Callable[[], list[Claim]] = list
    variant: str | None = None
    n_firms: int | None = None
    source: str = "paper"  # of the claims

    def scale(self, name: str) -> Scale:
        """A paper with more firms has coarser maps."""
        usual = SCALES[check_choice("scale", name, SCALES)]
        if self.n_firms is None:
            return usual
        firms = self.n_firms // 10 if name == "quick" else self.n_firms
        return usual._replace(n_firms=firms, grid=usual.grid // 2 + 1)

    def options(self, model: dict[str, Any]) -> dict[str, Any]:
        """Options for its runs. A user's class takes the variant's place."""
        return ({"model_class": self.variant} if self.variant else {}) | model


PAPERS = {
    MAIN: Paper(main_text.FIGURES + appendices.FIGURES, claims.CLAIMS, claims.program_rows),
    "tipping-points": Paper(
        tipping_points.FIGURES, tipping_points.CLAIMS, list, "profit-dividends"
    ),
    "inflation-target": Paper(
        inflation_target.FIGURES, inflation_target.CLAIMS, list, "inflation-target"
    ),
    "pandemic": Paper(pandemic.FIGURES, pandemic.CLAIMS, list, "pandemic", 10_000),
    "post-covid": Paper(
        post_covid.FIGURES, post_covid.CLAIMS, post_covid.program_rows, "post-covid", 10_000
    ),
    "business-cycle": Paper(
        cycle_figures.FIGURES, cycle_claims.CLAIMS, variant="business-cycle", source="study"
    ),
}
ALIASES = {"profit-dividends": "tipping-points", "optimal-inflation-target": "inflation-target"}


def paper_name(name: object) -> str:
    """A paper's own name, which may be given as that of its variant."""
    return check_choice("paper", ALIASES.get(str(name), name), PAPERS)
