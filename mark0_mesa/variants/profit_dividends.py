"""Dividends out of profit: a switch in both of the authors' programs."""

from mark0_mesa import Firm, Mark0Model


class ProfitSharingFirm(Firm):
    """It pays out a share of its profit, and not of its cash."""

    def choose_dividend(self) -> float:
        if self.profit > 0 and self.cash > 0:
            return self.dividend_share * self.profit
        return 0.0


class ProfitDividends(Mark0Model):
    """Mark-0, with dividends out of profit."""

    firm_class = ProfitSharingFirm
