"""Figures 1 to 7. Each is a recipe to copy: run an experiment, and draw its table."""

import pandas as pd

from mark0_mesa import PRESETS, Parameters, impulse_response
from mark0_mesa.experiments.shock import FIGURE_3
from mark0_mesa.paper.study import PaperFigure, Study
from mark0_mesa.plots import draw_map, draw_phases, new_figure, phase_legend, plot_response, style
from mark0_mesa.plots.style import line, styled
from mark0_mesa.presets import BASIC, PHASE_PRESETS


@styled
def figure_1(study: Study) -> PaperFigure:
    """The four phases of the basic model."""
    axes = {"hire_fire_ratio": study.span(0.2, 3.2), "debt_limit": study.span(0.2, 3.2)}
    results = study.sweep("1", axes, **BASIC)
    runs = {phase: study.run(4000, preset=name) for phase, name in PHASE_PRESETS.items()}

    figure, (left, right) = new_figure(1, 2, study.size_note(), height=5.8)
    left.set_title("Phases, with no interest rates")
    phase_legend(figure, draw_phases(left, results))
    right.set(title="One run in each phase", ylabel="unemployment", ylim=(-0.02, 1.62))
    right.set_yticks([0, 0.2, 0.4, 0.6, 0.8, 1])
    inset = style.inset(right, (0.13, 0.72, 0.84, 0.26), ylabel="log price")
    for phase, series in runs.items():
        line(right, series["unemployment"], color=style.PHASE_COLORS[phase])
        line(inset, series["log_price_level"], color=style.PHASE_COLORS[phase])
    style.in_percent(right.yaxis)
    style.in_steps(right)
    style.in_steps(inset, "")
    return PaperFigure(
        figure, {"map": results, "runs": pd.concat(runs, names=["phase"]).reset_index()}
    )


@styled
def figure_2(study: Study) -> PaperFigure:
    """The natural state, against the interest rate."""
    rates = {"natural_rate": study.span(0, 0.03)}
    credit = study.sweep("2-credit", rates | {"debt_limit": study.span(0.2, 3.2)})
    caution = study.sweep("2-caution", rates | {"firm_rate_sensitivity": study.span(0, 120)})

    figure, (left, right) = new_figure(1, 2, study.size_note(), height=5.8)
    left.set_title(style.describe({"firm_rate_sensitivity": 50}))
    right.set_title(style.describe({"debt_limit": 3}))
    phase_legend(figure, draw_phases(left, credit) + draw_phases(right, caution))
    return PaperFigure(figure, {"credit": credit, "caution": caution})


def figure_3(study: Study) -> PaperFigure:
    """The response to a cut in the interest rate."""
    seeds, firms = study.scale.shock_seeds, study.scale.n_firms
    shock = FIGURE_3
    response = impulse_response(shock, seeds=seeds, n_firms=firms, **study.model)
    response = response.filter(regex="output|prices|wages|inflation")  # the paper's four panels
    fewer = " (the paper has 2,000)" if firms != 2000 else ""
    note = f"Difference from an unshocked twin. {firms:,} firms{fewer}, {seeds} seeds, 95% bands."
    figure = plot_response(response, shock, Parameters(), note=note)
    return PaperFigure(figure, {"response": response.reset_index()})


@styled
def figure_4(study: Study) -> PaperFigure:
    """Mild against aggressive policy."""
    runs = {name: study.run(6000, preset=f"{name}-policy") for name in ("mild", "aggressive")}

    note = f"{study.size_note().partition(';')[0]}, Θ = 2. Dashed lines are the targets."
    aims = Parameters()
    jobless = 1 - aims.employment_target
    figure, panels = new_figure(3, 2, note, height=9, sharey="row")
    for (name, series), (whole, jobs, rates) in zip(
        runs.items(), (panels[::2], panels[1::2]), strict=True
    ):
        strength = PRESETS[f"{name}-policy"].parameters["inflation_response"]
        whole.set_title(
            rf"{name.capitalize()} policy:  $\phi_\pi = \phi_\varepsilon = {strength:g}$"
        )
        line(whole, series["unemployment"], color=style.BLUE, linewidth=1)
        whole.axvspan(1000, 1400, **style.SPELL)
        detail = series.loc[1000:1400]
        line(jobs, detail["unemployment"], color=style.BLUE)
        line(rates, detail["policy_rate"], color="black", label=r"policy rate $\rho_0$")
        line(rates, detail["inflation"], color=style.RED, label=r"inflation $\pi$")
        for axes, target in ((whole, jobless), (jobs, jobless), (rates, aims.inflation_target)):
            axes.axhline(target, **style.DASHED)
            style.in_percent(axes.yaxis)
            style.in_steps(axes, "step" if axes is rates else "")
    for axes, label in zip(
        panels[::2], ("unemployment", "the shaded stretch", "per step"), strict=True
    ):
        axes.set_ylabel(label)
    panels[4].legend(loc="upper left", ncols=2)
    return PaperFigure(figure, {"runs": pd.concat(runs, names=["policy"]).reset_index()})


@styled
def _policy_maps(
    study: Study, sweeps: dict[str, tuple[dict[str, float], pd.DataFrame]]
) -> PaperFigure:
    """A row for each sweep: unemployment on the left, and its amplitude on the right."""
    figure, panels = new_figure(len(sweeps), 2, study.size_note(), height=0.6 + 4.4 * len(sweeps))
    for (setting, results), left, right in zip(
        sweeps.values(), panels[::2], panels[1::2], strict=True
    ):
        for axes, quantity in ((left, "mean_unemployment"), (right, "unemployment_amplitude")):
            draw_map(axes, results, quantity)
            axes.set_title(f"{axes.get_title('left')},  {style.describe(setting)}")
    return PaperFigure(figure, {name: results for name, (_, results) in sweeps.items()})


def figure_5(study: Study) -> PaperFigure:
    """The narrow window of good policy."""
    axes = {"inflation_response": study.span(0, 2.4), "employment_response": study.span(0, 1.5)}
    return _policy_maps(study, {"map": ({"debt_limit": 2}, study.sweep("5", axes, debt_limit=2))})


def figure_6(study: Study) -> PaperFigure:
    """Policy near the phase boundaries."""
    policy = {"policy": study.span(0, 2.1)}
    credit = study.sweep("6-credit", policy | {"debt_limit": study.span(0.5, 8)})
    hiring = study.sweep(
        "6-hiring", policy | {"hire_fire_ratio": study.span(0.2, 3.2)}, debt_limit=10
    )
    return _policy_maps(
        study, {"credit": ({"hire_fire_ratio": 2}, credit), "hiring": ({"debt_limit": 10}, hiring)}
    )


def figure_7(study: Study) -> PaperFigure:
    """Each channel of policy alone."""
    policy = study.span(0, 2.1)
    alpha_c, alpha_gamma = "household_rate_sensitivity", "firm_rate_sensitivity"
    households = study.sweep(
        "7-households", {"policy": policy, alpha_c: study.span(0, 15)}, **{alpha_gamma: 0}
    )
    firms = study.sweep(
        "7-firms", {"policy": policy, alpha_gamma: study.span(0, 120)}, **{alpha_c: 0}
    )
    return _policy_maps(
        study, {"households": ({alpha_gamma: 0}, households), "firms": ({alpha_c: 0}, firms)}
    )


FIGURES = [figure_1, figure_2, figure_3, figure_4, figure_5, figure_6, figure_7]
