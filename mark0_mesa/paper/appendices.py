"""Figures 8 to 10, and the measurements behind them, which the claims use too."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mark0_mesa import fit_lorentzian, power_spectrum
from mark0_mesa.experiments.economy import create
from mark0_mesa.paper.study import APPENDIX_B, PaperFigure, Study
from mark0_mesa.plots import new_figure, style
from mark0_mesa.plots.style import BLUE, GREEN, ORANGE, RED, styled
from mark0_mesa.simulation.engines import fastest_engine

FIGURE_8_FIRMS = 5000
SETTLING = 500_000  # the paper's T_eq
FIT_BELOW = 0.02  # faster than this, the price cycle of many firms shows in the spectrum


def profit_against_price(seed: int, **options: Any) -> pd.DataFrame:
    """Every open firm at step 3,000, in units of p̄, with a moving average of 100 firms."""
    setting = {"n_firms": FIGURE_8_FIRMS, "debt_limit": 2, "natural_rate": 0.005, "seed": seed}
    model = create(**options | setting)
    model.run(3000)
    firms = model.firms.to_dataframe().query("active").sort_values("price")
    table: pd.DataFrame = firms[["price", "profit"]] / model.market.average_price
    return table.assign(average_profit=table["profit"].rolling(100, center=True).mean())


@styled
def figure_8(study: Study) -> PaperFigure:
    """Profit against price."""
    firms = profit_against_price(seed=1, **study.model)
    note = f"{FIGURE_8_FIRMS:,} firms at step 3,000, with Θ = 2 and ρ* = 0.5%."
    figure, (axes,) = new_figure(1, 1, note, height=5.5, width=8)
    axes.scatter(
        firms["price"], firms["profit"], s=5, color=BLUE, alpha=0.4, lw=0, label="one firm"
    )
    axes.plot(firms["price"], firms["average_profit"], color=RED, lw=2, label="mean of 100 firms")
    axes.axvline(1, **style.DASHED)
    axes.set(
        xlabel=r"price,  $p_i / \bar p$", ylabel=r"profit,  $\mathcal{P}_i / \bar p$", xmargin=0.02
    )
    axes.legend(loc="lower left", markerscale=3)
    return PaperFigure(figure, {"firms": firms.reset_index()})


def formula(ratio: Any, critical: float, caution: Any) -> Any:
    """Eq. 30: Γ₀/ε."""
    return (critical - ratio) / (critical + ratio) + caution


def fit_critical_ratio(ratio: Any, measured: Any, caution: Any) -> float:
    """The R_c with which Eq. 30 fits best."""
    from scipy import optimize

    def misfit(critical: float) -> float:
        return float(np.sum((formula(ratio, critical, caution) - measured) ** 2))

    return float(optimize.minimize_scalar(misfit, bounds=(0.5, 2)).x)


@styled
def figure_9(study: Study) -> PaperFigure:
    """The continuous transition of Appendix B."""
    scale, ratios = study.scale, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    parts = []
    for n_firms, steps in zip((1, scale.figure_9_crowd), scale.figure_9_steps, strict=True):
        settles = ratios if n_firms == 1 else ratios[:-1]  # many firms take too long at R = 0.9
        grid = {"base_caution": [1e-3, 1e-4], "hire_fire_ratio": settles[:: scale.ratio_stride]}
        size = {"n_firms": n_firms, "steps": steps, "burn_in": 750_000}
        results = study.sweep(f"9-{n_firms}", grid, **APPENDIX_B, price_step=0.01, **size)
        parts.append(results.assign(n_firms=n_firms))
    table = pd.concat(parts, ignore_index=True)
    table["inverse_employment"] = table["base_caution"] / (1 - table["mean_unemployment"])
    table["rescaled_variance"] = (table["unemployment_std"] / table["base_caution"]) ** 2
    lone = table.query("n_firms == 1")
    critical = fit_critical_ratio(
        *(lone[c] for c in ("hire_fire_ratio", "inverse_employment", "base_caution"))
    )

    fewer = ", where the paper has 10,000" if scale.figure_9_crowd != 10_000 else ""
    alone, together = scale.figure_9_steps
    note = f"{alone:,} steps of one firm; {together:,} of {scale.figure_9_crowd:,} firms{fewer}."
    figure, (axes,) = new_figure(1, 1, note, height=6.5, width=9)
    inset = style.inset(axes, (0.58, 0.55, 0.39, 0.42), xlabel="$R$", yscale="log", xmargin=0.05)
    inset.set_ylabel(r"var$(\varepsilon)\, /\, \Gamma_0^2$")
    curve = np.linspace(0.05, critical, 100)
    axes.plot(
        curve,
        formula(curve, critical, 1e-3),
        color="black",
        label=f"Eq. 30, $R_c$ = {critical:.2f}",
    )
    groups = table.groupby(["n_firms", "base_caution"], sort=False)
    for (_, part), marker, color in zip(groups, "o+sx", (BLUE, RED, GREEN, ORANGE), strict=True):
        label = style.describe(
            {"n_firms": int(part["n_firms"].iloc[0]), "base_caution": part["base_caution"].iloc[0]}
        )
        look: Any = {"marker": marker, "color": color, "mfc": "none", "ms": 9, "mew": 1.5, "ls": ""}
        axes.plot(part["hire_fire_ratio"], part["inverse_employment"], label=label, **look)
        inset.plot(part["hire_fire_ratio"], part["rescaled_variance"], **look | {"ms": 6})
    axes.set(xlabel=style.axis_label(["hire_fire_ratio"]), xlim=(0, 1.05), ylim=(0, 1))
    axes.set_ylabel(r"$\Gamma_0\, /\, \bar\varepsilon$")
    axes.legend(loc="lower left")
    return PaperFigure(figure, {"transition": table})


def spectra_and_fits(
    study: Study, ratios: list[float], n_firms: int, power: int, seed: int = 1
) -> tuple[dict[float, pd.DataFrame], pd.DataFrame]:
    """For each R, the spectrum of 2^power steps, and a row with its Lorentzian fit."""
    setting = APPENDIX_B | {"n_firms": n_firms, "seed": seed, "engine": fastest_engine()}
    effort: Any = {"steps": 2**power, "burn_in": SETTLING, "segments": 2 ** max(power - 22, 2)}
    measure = partial(power_spectrum, **effort | study.model | setting)
    label = f"spectrum-{n_firms}-{2**power}-{seed}"
    work = {f"{label}-{ratio}.csv": partial(measure, hire_fire_ratio=ratio) for ratio in ratios}
    spectra = dict(zip(ratios, study.tables(work), strict=True))
    fits = pd.DataFrame([fit_lorentzian(spectrum, FIT_BELOW) for spectrum in spectra.values()])
    return spectra, fits.assign(n_firms=n_firms, hire_fire_ratio=ratios)


@styled
def figure_10(study: Study) -> PaperFigure:
    """Power spectra near the transition."""
    scale = study.scale
    shorter = "" if scale.figure_10_powers == (28, 28) else ", where the paper has $2^{28}$"
    fewer = "" if scale.figure_10_crowd == 1000 else " and 1,000 firms"
    note = "Series of $2^{%d}$ and $2^{%d}$ steps" % scale.figure_10_powers  # noqa: UP031
    figure, panels = new_figure(1, 2, f"{note}{shorter}{fewer}. Dashed: Eq. 31.", height=6)
    crowds = {
        1: [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9],
        scale.figure_10_crowd: [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8],
    }
    curves: dict[tuple[int, float], pd.DataFrame] = {}
    all_fits = []
    for axes, (n_firms, ratios), power in zip(
        panels, crowds.items(), scale.figure_10_powers, strict=True
    ):
        ratios = sorted({*ratios[:: scale.ratio_stride], 0.5})
        spectra, fits = spectra_and_fits(study, ratios, n_firms, power)
        for ratio, color in ((0.5, "black"), (ratios[-1], RED)):
            omega, fit = spectra[ratio]["omega"], fit_lorentzian(spectra[ratio], FIT_BELOW)
            axes.loglog(
                omega, spectra[ratio]["power"] / fit.height, color=color, label=f"$R$ = {ratio}"
            )
            axes.loglog(omega, fit.at(omega) / fit.height, color=style.SKY, linestyle="--")
        axes.set(title=style.describe({"n_firms": n_firms}), ylim=(1e-12, 30))
        axes.set(xlabel=r"$\omega$, radians per step", ylabel=r"$I(\omega)\, /\, I_0$")
        axes.legend(loc="upper right")

        inset = style.inset(
            axes, (0.14, 0.12, 0.36, 0.33), xlabel="$R$", ylabel=r"$10^4\,\omega_0$"
        )
        slope, intercept = np.polyfit(ratios, 1e4 * fits["omega_0"], 1)
        inset.plot([0.1, -intercept / slope], [intercept + 0.1 * slope, 0], **style.DASHED)
        inset.plot(ratios, 1e4 * fits["omega_0"], "o", color=BLUE, ms=5)
        inset.set(xlim=(0.1, 1), ylim=(0, None))
        curves |= {(n_firms, ratio): spectrum for ratio, spectrum in spectra.items()}
        all_fits.append(fits)
    table = pd.concat(curves, names=["n_firms", "hire_fire_ratio", "bin"]).reset_index()
    return PaperFigure(figure, {"spectra": table, "fits": pd.concat(all_fits)})


FIGURES = [figure_8, figure_9, figure_10]
