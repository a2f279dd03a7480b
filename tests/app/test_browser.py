"""The laboratory in a real headless Chromium. Every visit fails on a console error."""

import re
import socket
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import expect

from mark0_mesa.app.stages import STAGES
from tests import browser as web
from tests.browser import choose, clock, press, tab, tile, type_in, visit
from tests.examples import write_files
from tests.helpers import ROOT

pytestmark = [pytest.mark.slow, web.NEEDS_CHROMIUM, pytest.mark.xdist_group("browser")]


def in_the_slump(page):
    expect(page.locator(".clock")).to_have_text("Step 2,000")
    return page


@pytest.fixture
def page(browser, server):
    with visit(browser, server[0]) as page:
        yield in_the_slump(page)


def passes(page, step):
    page.wait_for_function(
        f"() => +document.querySelector('.clock').innerText.replace(/\\D/g, '') > {step}"
    )


def paused(page):
    press(page, "Pause")
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    return clock(page)


def test_the_story_and_its_downloads(page, cli):
    expect(tile(page, "Phase")).to_contain_text("residual unemployment")
    expect(tile(page, "Unemployment").first).to_have_text(re.compile(r"^3\d\.\d%"))
    press(page, "2 · Mild")
    expect(tile(page, "Phase")).to_contain_text("full employment")
    choose(page, ".speed", "1,000")
    press(page, "3 · Aggressive")
    expect(tile(page, "Phase")).to_contain_text("endogenous crises")
    paused(page)
    expect(page.locator(".watch")).to_contain_text("twice as strong")
    page.get_by_text("What did my change do?").click()
    expect(page.locator("figcaption").first).to_contain_text("without the change")
    choose(page, ".window", "Whole run")
    expect(page.locator("figure").nth(1).locator(".mark")).to_have_count(2)

    for name in ("series.csv", "run.json"):
        with page.expect_download() as download:
            press(page, name)
        download.value.save_as(name)
    assert cli("run", "run.json", "--out", "again")[0] == 0
    assert Path("again/series.csv").read_bytes() == Path("series.csv").read_bytes()


def test_tabs_and_sliders_during_play_and_then_reset_twice(page):
    press(page, "Play")
    expected = {"Firms": "Profit against price", "Timeline": "Who acts", "Phase map": "Choose two"}
    for name, text in [*expected.items(), ("Economy", "Interest rates")] * 2:
        tab(page, name)
        expect(page.locator(".picture")).to_contain_text(text)
        passes(page, clock(page))
    slider = page.locator(".knob-natural_rate .v-slider").first
    slider.click(position={"x": slider.bounding_box()["width"] / 4, "y": 10})
    expect(tile(page, "Policy rate")).to_have_text("1.00%")
    stopped = paused(page)
    press(page, "Step")
    expect(page.locator(".clock")).to_have_text(f"Step {stopped + 1:,}")
    for _ in range(2):
        press(page, "Reset")
        expect(tile(in_the_slump(page), "Policy rate")).to_have_text("2.00%")
        expect(page.locator(".knob-natural_rate .v-text-field input")).to_have_value("2%")
        press(page, "Skip ahead")
        expect(page.locator(".clock")).to_have_text("Step 4,000")


def test_stages_and_the_phase_map(page):
    tab(page, "Timeline")
    for stage in ("bankruptcy", "taylor rule", "firm updates", "rates", "demand"):
        press(page, f"Run the next stage: {stage}")
        expect(page.locator(".picture")).to_contain_text(f"Just ran: {stage}")
        assert len(set(page.locator(".sheet tr:last-child").all_inner_texts())) == 1
    tab(page, "Phase map")
    press(page, "Compute")
    press(page, "Cancel")
    press(page, "Compute")
    expect(page.locator(".map-controls")).to_contain_text("121 of 121")
    before = page.locator(".here").get_attribute("cx")
    expect(page.locator('[data-cell="3,5"]')).to_have_text("full employment")
    page.locator('[data-cell="3,5"]').click()
    expect(page.locator(".knob-debt_limit .v-text-field input")).to_have_value("5")
    expect(page.locator(".here")).not_to_have_attribute("cx", before)


def test_bad_values_and_divergence_leave_the_page_alive(page):
    type_in(page, ".knob-debt_limit", "<b>lots</b>")
    expect(page.locator(".message")).to_contain_text("not '<b>lots</b>'. It stays at 2.")
    page.keyboard.press("Escape")
    expect(page.locator(".knob-debt_limit .v-text-field input")).to_have_value("2")
    for typed, rate in (("1.5%", "1.50%"), ("6%/year", "0.50%"), ("2", "2.00%")):  # one box
        type_in(page, ".knob-natural_rate", typed)
        press(page, "Step")
        expect(tile(page, "Policy rate")).to_have_text(rate)
    type_in(page, ".restart", "1000000")
    expect(page.locator("aside .refusal")).to_contain_text("20,000")
    press(page, "Expectations")
    type_in(page, ".knob-price_indexation", "3")
    press(page, "Play")
    expect(page.locator("main .message")).to_contain_text("diverged")
    choose(page, ".scenario", "Full employment")
    expect(page.locator(".clock")).to_have_text("Step 0")
    choose(page, ".engine", "agents")
    expect(page.locator(".message")).to_contain_text("at most 500")
    press(page, "Play")
    passes(page, 5)


def tab_to(page, words):
    """Move the focus forward until it is on something with these words."""
    for _ in range(80):
        if page.evaluate("w => document.activeElement.innerText?.trim() == w", words):
            return page.keyboard.press("Enter")
        page.keyboard.press("Tab")
    pytest.fail(f"The keyboard cannot reach {words}")


def test_a_phone_and_a_keyboard_alone(page):
    page.set_viewport_size(web.PHONE)
    for shown in (page.locator(".toolbar button"), page.locator("figure"), page.locator(".story")):
        shown = shown.first
        expect(shown).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    tab_to(page, "2 · Mild")
    passes(page, 2100)
    page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    expect(page.locator(".knob .v-text-field input").first).to_have_value("0.51")
    tab_to(page, "Pause")
    tab_to(page, "Challenges")
    expect(page.locator(".cards")).to_be_visible()
    tab_to(page, "End the slump")
    expect(page.locator(".clock")).to_contain_text("60 to go")
    tab_to(page, "Lower")
    expect(page.locator(".rate input")).to_have_value("22%")
    for left in range(56, 0, -4):
        tab_to(page, "Next year")
        expect(page.locator(".clock")).to_contain_text(f" {left} to go")
    tab_to(page, "Next year")
    expect(page.locator(".debrief")).to_contain_text("The rule beat you")
    expect(page.locator("figcaption").first).to_contain_text("the rule")


def test_a_link_a_reload_and_the_copied_link(browser, server):
    link = "/?model=business-cycle&seed=7&n_firms=100"
    with visit(browser, server[0], path=link) as page:
        expect(page.locator(".clock")).to_have_text("Dec 1969")
        type_in(page, ".knob-natural_rate", "6%")
        for month in ("Jan", "Feb"):
            press(page, "Step")
            expect(page.locator(".clock")).to_have_text(f"{month} 1970")
        figures = page.locator(".tiles").inner_text()
        page.reload()
        expect(page.locator(".clock")).to_have_text("Feb 1970")
        expect(page.locator(".tiles")).to_have_text(figures, use_inner_text=True)
        page.goto(server[0] + "/?challenge=slump")
        expect(page.locator(".clock")).to_contain_text("60 to go")
        page.go_back()
        expect(page.locator(".clock")).to_have_text("Feb 1970")
        press(page, "Copy link")
        expect(page.locator(".address input")).to_have_value(re.compile("step=3002"))
        expect(page.locator(".address input")).to_be_hidden()
        copied = page.locator(".address input").input_value()
    with visit(browser, server[0], path=copied.removeprefix(server[0])) as page:
        expect(page.locator(".tiles")).to_have_text(figures, use_inner_text=True)
        expect(page.locator(".knob-natural_rate .v-text-field input")).to_have_value("6%")
        expect(page.locator(".knob-natural_rate .unit")).to_have_text("a year")
    with visit(browser, server[0], path="/?model=<b>os:system") as page:
        expect(page.locator(".message")).to_contain_text("not on offer")


def test_a_class_loses_nothing_when_the_server_restarts(browser, tmp_path, cli):
    def lecturers_link():
        return re.search(r"http://\S+/class/\S+", (tmp_path / "log").read_text("utf-8"))[0]

    def hand_in(name):
        page.get_by_label("Your name").fill(name)
        press(page, "Hand in")
        expect(page.locator(".message")).to_contain_text(f"Handed in under the name {name}")

    with ExitStack() as stack:
        with web.served(web.MARK0_SERVE, tmp_path / "log") as (address, _):
            link, first_link = (
                "/?challenge=cycle&seed=7&rates=" + ",".join(["6"] * 56),
                lecturers_link(),
            )
            page = stack.enter_context(visit(browser, address, strict=False, path=link))
            press(page, "Next year")
            hand_in("<b>Ann</b>")
            press(page, "Play it again")
            expect(page.locator("details.briefing p").first).to_be_visible()
            press(page, "Next year")
            expect(page.locator(".clock")).to_contain_text("56 to go")
            expect(page.locator("details.briefing p").first).to_be_hidden()
            page.locator(".rate input").fill("6..5")
            press(page, "Next quarter")
            expect(page.locator(".message")).to_contain_text("The rate must be")
            press(page, "Give up")
            expect(page.get_by_text("Really give up?")).to_be_visible()
            press(page, "Keep it")
            tab(page, "Firms")
            expect(page.locator(".picture")).to_contain_text("bankrupt at Θ = 3")  # not the slump's
            page.evaluate("window.isOld = true")
        port = int(address.rpartition(":")[2])
        with web.served(web.MARK0_SERVE, tmp_path / "log", port=port):
            page.wait_for_function("() => !window.isOld", timeout=120_000)  # it reloads by itself
            expect(page.locator(".picture")).to_contain_text("Firms by size")
            tab(page, "Challenges")
            for left in range(56, 0, -4):
                expect(page.locator(".clock")).to_contain_text(f" {left} to go")
                press(page, "Next year")
            hand_in("Bo")
            with page.expect_download() as download:
                press(page, "play.json")
            download.value.save_as("play.json")

            assert lecturers_link() == first_link
            assert page.request.get(first_link[:-1]).status == 404
            page.goto(first_link)
            expect(page.locator("h2")).to_have_text("Steer through the cycle, seed 7")
            expect(page.locator("td", has_text="<b>Ann</b>")).to_be_visible()
            score = page.locator("tr", has_text="Bo").locator("td").nth(1).inner_text()
            assert f'"Bo","cycle",7,{score},' in page.request.get(f"{first_link}?download").text()
    assert f"your score is {score}," in cli("score", "play.json")[1]


def test_two_visitors_and_a_closed_tab(page, browser, server):
    import psutil

    with visit(browser, server[0]) as other:
        press(in_the_slump(other), "2 · Mild")
        passes(other, 2300)
        press(page, "Step")
        expect(page.locator(".clock")).to_have_text("Step 2,001")
        expect(tile(page, "Policy rate")).to_have_text("2.00%")
    process, deadline = psutil.Process(server[1].pid), time.monotonic() + 30
    while process.cpu_percent(interval=1) > 3:  # the other visitor left while playing
        assert time.monotonic() < deadline


def test_solara_run_opens_the_same_page(browser, tmp_path):
    command = web.solara_run(ROOT / "server.py")
    with web.served(command, tmp_path / "log") as (address, _), visit(browser, address) as page:
        expect(tile(in_the_slump(page), "Policy rate")).to_have_text("2.00%")


def write_server(ending):
    """Copy server.py, with other lines in the place of its last."""
    lines = (ROOT / "server.py").read_text(encoding="utf-8").splitlines()
    Path("server.py").write_text("\n".join([*lines[:-1], ending]), encoding="utf-8")


def test_solara_run_opens_on_a_users_class(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_server("class Cheap(Mark0Model):\n    natural_rate = 0.01\nPage = laboratory_page(Cheap)")
    command = web.solara_run("server.py")
    with web.served(command, tmp_path / "log") as (address, _), visit(browser, address) as page:
        expect(tile(page, "Policy rate")).to_have_text("1.00%")


@pytest.mark.parametrize("script", ["mesa_page.py", "server.py"])
def test_mesas_solaraviz_page(browser, tmp_path, monkeypatch, script):
    monkeypatch.chdir(tmp_path)
    write_files("mesa.md")
    write_server("Page = mesa_page(Mark0Model)\ndel Layout")
    with (
        web.served(web.solara_run(script), tmp_path / "log", strict=False) as (address, _),
        visit(browser, address, strict=False) as page,
    ):
        expect(page.locator("img.widget-image")).to_be_visible()
        for button, step in (("Step", 1), ("Step", 2), ("Reset", 0), ("Step", 1)):
            press(page, button)
            expect(page.get_by_text(re.compile(f"(Step|Time): {step}"))).to_be_visible()


def test_a_busy_port_is_a_clear_error(cli):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        status, printed = cli("serve", "--port", busy.getsockname()[1], "--no-open")
    assert status == 2 and "Cannot listen on 127.0.0.1" in printed


WRONG_MODEL = """from mark0_mesa import Household, Mark0Model, stage

class Forger(Household):
    @stage(after="revival")
    def forge(self):
        if self.model.schedule.step == 1:
            self.savings += 5
        if self.model.schedule.step == 2:
            self.model.books.audit.add_finding("The run is wrong from here on.")

class Forging(Mark0Model):
    household_class = Forger
    n_firms = 20
"""


def test_findings_stay_on_the_page_until_reset(browser, tmp_path):
    (tmp_path / "forging.py").write_text(WRONG_MODEL, encoding="utf-8")
    command = (*web.MARK0_SERVE, "--model", "forging.py")
    with web.served(command, tmp_path / "log") as (address, _), visit(browser, address) as page:
        tab(page, "Timeline")
        for stage in (*STAGES, "forge"):
            press(page, f"Run the next stage: {stage.replace('_', ' ')}")
        expect(page.locator(".finding")).to_contain_text("Money appeared from nowhere in step 1")
        press(page, "Step")
        expect(page.locator(".finding.wrong")).to_be_in_viewport()
        tab(page, "Economy")
        type_in(page, ".knob-debt_limit", "x")
        expect(page.locator(".message")).to_contain_text("debt_limit must be")
        expect(page.locator(".finding")).to_have_count(2)
        expect(page.locator(".finding.wrong")).to_be_in_viewport()
        press(page, "Reset")
        expect(page.locator(".finding")).to_have_count(0)
