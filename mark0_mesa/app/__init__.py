"""The browser laboratory. `mark0 serve` runs it, and so does `solara run server.py`.

The state, in `ScenarioRun`, `FreePlay` and `Session`, knows nothing of Solara. `screen.py` turns it
into HTML, and `page.py`, `controls.py` and `steering.py` are the Solara components.
"""

import warnings

from solara import checks
from solara.server import settings

from mark0_mesa.app import guard
from mark0_mesa.app.page import Layout, Page, laboratory, laboratory_page

__all__ = ["Layout", "Page", "laboratory", "laboratory_page"]

guard.install()
checks.should_perform_jupyter_check = lambda: False  # it calls Solara's makers
settings.telemetry.mixpanel_enable = False
warnings.filterwarnings("ignore", "Cookies with samesite")  # it matters only inside an iframe
settings.theme.show_banner = False
settings.theme.force_refresh = True  # a tab whose session is gone reloads, and so restores itself
if settings.kernel.cull_timeout == "24h":  # Solara's default keeps a lost visitor's economy a day
    settings.kernel.cull_timeout = "15m"
