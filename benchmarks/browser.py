"""Print the speed of the page, beside Mesa's own: `python -m benchmarks.browser`."""

import re
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

from tests import browser as web

SECONDS = 8
STEP = (
    "+(document.body.innerText.match(/(?:Step|Time):? ([\\d,]+)/) || [0, '0'])[1].replace(/,/g, '')"
)

# Counts the animation frames in which the first chart differs from the frame before.
WATCH = f"""([selector, seconds]) => new Promise(resolve => {{
  const start = performance.now(), first = {STEP};
  let last, redraws = -1;
  const look = () => {{
    const chart = document.querySelector(selector), now = chart && (chart.src || chart.innerHTML);
    if (now && now !== last) {{ redraws++; last = now; }}
    const taken = (performance.now() - start) / 1000;
    if (taken < seconds) requestAnimationFrame(look);
    else resolve([({STEP} - first) / taken, redraws / taken]);
  }};
  look();
}})"""


def measure(page: Any, name: str, chart: str, play: str, pause: str) -> None:
    """Pause is timed from the click until the button reads Play again."""
    waits = []
    for trial in range(3):
        web.press(page, play)
        if trial == 0:
            steps, redraws = page.evaluate(WATCH, [chart, SECONDS])
        time.sleep(1)
        button = page.get_by_role("button", name=pause)
        button.wait_for()
        started = time.perf_counter()
        button.dispatch_event("click")
        page.wait_for_function(
            "n => [...document.querySelectorAll('button')].some(b => b.innerText.includes(n))",
            arg=play,
        )
        waits.append(time.perf_counter() - started)
    print(
        f"| {name} | {steps:,.0f} | {redraws:.1f} | {statistics.median(waits):.2f} s |", flush=True
    )


def main() -> None:
    print("| Page, 2,000 firms | Steps a second | Redraws a second | Pause |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder, web.chromium() as browser:
        log = Path(folder, "log")
        with web.served(web.MARK0_SERVE, log) as (address, _), web.visit(browser, address) as page:
            page.wait_for_function(f"{STEP} == 2000")
            measure(page, "ours", "svg[role=img]", "Play", "Pause")
            web.choose(page, ".speed", "5,000")
            measure(page, "ours, at top speed", "svg[role=img]", "Play", "Pause")
            web.press(page, "Play")
            page.wait_for_function(f"{STEP} > 100000", timeout=300_000)
            web.press(page, "Pause")
            web.choose(page, ".speed", "300")
            measure(page, "ours, after 100,000 steps", "svg[role=img]", "Play", "Pause")

        docs = (Path(__file__).parents[1] / "docs/guide/mesa.md").read_text(encoding="utf-8")
        Path(folder, "mesa_page.py").write_text(
            re.findall(r"mesa_page.py\n(.*?)```", docs, re.DOTALL)[0], encoding="utf-8"
        )
        with (
            web.served(web.solara_run("mesa_page.py"), log, strict=False) as (address, _),
            web.visit(browser, address, strict=False) as page,
        ):
            measure(page, "Mesa's SolaraViz, one plot", "img.widget-image", "▶", "❚❚")


if __name__ == "__main__":
    main()
