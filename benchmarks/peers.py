"""Run the other public implementations of Mark-0 on the benchmark's economy."""

import os
import subprocess
import tempfile
from pathlib import Path


def authors_program(executable: Path, n_firms: int, steps: int) -> None:
    """One run of the program at github.com/KarlNaumann/Mark0, which writes its series to a file."""
    firms = "2 50 0 1 0.05 0.1 1"  # R, α_Γ, Γ₀, γ_w/γ_p, γ_p, η₀, g_w
    banks = "0.02 0 0 0.002 0.95 2 0.5"  # ρ*, φ_π, φ_ε, π*, ε*, Θ, f
    # Its prices are always indexed. Zero expectation weights keep that from changing the phase.
    rest = "4 0.5 0.02 2 0 0 0.1 0.2 0.5"  # α_c, c₀, δ, β, τ^R, τ^T, φ, ω, starting output
    run = f"1 1 {n_firms} {steps} 0 1 series"  # two seeds, sizes, burn-in, thinning, file
    with tempfile.TemporaryDirectory() as folder:
        command = [str(executable), *f"{firms} {banks} {rest} {run}".split()]
        subprocess.run(command, cwd=folder, capture_output=True, check=False)
        written = Path(folder, "series.txt")
        done = written.read_bytes().count(b"\n") if written.exists() else 0
    if done != steps:
        raise SystemExit(
            f"The authors' program stopped after {done} of {steps} steps with {n_firms:,} firms, "
            "so its time means nothing. See docs/reference/performance.md."
        )


def macrostat_run(n_firms: int, steps: int) -> None:
    """One run of macrostat's PyTorch model, on one thread and without gradients."""
    import torch
    from macrostat.models.Mark0COVID import Mark0COVID, ParametersMark0COVID

    torch.set_num_threads(1)
    parameters = ParametersMark0COVID(hyperparameters={"N_firms": n_firms, "timesteps": steps})
    with torch.no_grad():
        Mark0COVID(parameters=parameters, log_file=os.devnull).simulate()
