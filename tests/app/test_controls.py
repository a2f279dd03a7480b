"""In Chromium: no control loses what was typed, hides its message, or discards a student's work."""

import json
import re
import time
from pathlib import Path
from urllib.parse import parse_qs

import pytest
from playwright.sync_api import expect

from tests import browser as web
from tests.browser import DESKTOP, PHONE, choose, press, tab, tile, type_in, visit
from tests.proxy import Proxy

pytestmark = [pytest.mark.slow, web.NEEDS_CHROMIUM, pytest.mark.xdist_group("browser")]

BOTH_SIZES = pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
FLOATING_TRUST = "/?model=post-covid&scenario=floating-trust&n_firms=200"


def box(page, name):
    return page.locator(f".knob-{name} .v-text-field input").first


def shows(page, words):
    expect(page.locator(".clock")).to_contain_text(words)


def drag(page, name, share):
    slider = page.locator(f".knob-{name} .v-slider").first
    slider.locator(".v-slider__thumb").hover()
    place = slider.bounding_box()
    page.mouse.down()
    page.mouse.move(place["x"] + share * place["width"], place["y"] + 10, steps=4)
    page.mouse.up()


def is_seen(locator):
    """It is on the screen, and no bar of buttons covers it.

    It is looked up anew each time, since the page may be about to replace it.
    """
    is_on_top = """element => {
        const { x, y, width, height } = element.getBoundingClientRect();
        return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
    }"""
    deadline = time.monotonic() + 60
    while not locator.evaluate(is_on_top):
        assert time.monotonic() < deadline, f"{locator} is covered, or off the screen"
        locator.page.wait_for_timeout(50)
    expect(locator).to_be_in_viewport(ratio=0.99)


def link_changes(page):
    press(page, "Copy link")
    return parse_qs(page.locator(".address input").input_value()).get("at", [])


def downloaded_rates(page):
    with page.expect_download() as download:
        press(page, "play.json")
    return json.loads(Path(download.value.path()).read_bytes())["rates"]


def nearly_played(quarters_left, seed=7):
    return f"/?challenge=cycle&seed={seed}&rates=" + ",".join(["6"] * (60 - quarters_left))


def test_edits_at_one_step_are_one_change_with_one_twin(browser, server):
    with visit(browser, server[0], path="/?n_firms=500") as page:
        shows(page, "2,000")
        drag(page, "natural_rate", 0.225)
        expect(box(page, "natural_rate")).to_have_value("0.9%")
        page.locator(".knob-debt_limit [role=slider]").focus()
        for _ in range(20):
            page.keyboard.press("ArrowRight")
        expect(box(page, "debt_limit")).to_have_value("4")
        type_in(page, ".knob-natural_rate", "1%")
        page.get_by_text("What did my change do?").click()
        expect(page.locator(".hint")).to_contain_text("Press Play")
        expect(page.locator("figure").first).to_contain_text("ρ* = 1%")
        assert link_changes(page) == ["2000:natural_rate=0.01/step,debt_limit=4.0"]


def test_sliders_stay_apart_and_say_who_controls_them(browser, server):
    with visit(browser, server[0], path=FLOATING_TRUST) as page:
        shows(page, "Jan 2020")
        expect(page.locator(".hint")).to_have_text("Press Play to begin.")
        for share, value in ((0, "0"), (0.05, "0.1")):
            drag(page, "inflation_response", share)
            expect(box(page, "inflation_response")).to_have_value(value)
        expect(box(page, "employment_response")).to_have_value("0")
        for group in page.locator(".v-expansion-panel").all()[::-1]:  # some repeat a slider
            group.locator("button").first.click()
            expect(group.locator(".knob").first).to_be_visible()
        controller = page.locator(".knob-productivity .controller").first
        expect(controller).to_have_text("The scenario sets this until Apr 2021.")
        type_in(page, ".knob-productivity", "1")
        expect(controller).to_contain_text("from Mar 2020 until Apr 2021. Your value holds only")
        press(page, "Step")
        expect(box(page, "productivity")).to_have_value("0.88")
        expect(page.locator("figure").first).to_contain_text("= 1 until Feb 2020")


def test_typing_survives_a_scenario_that_changes_parameters_every_month(browser, server):
    with visit(browser, server[0], path=FLOATING_TRUST) as page:
        shows(page, "Jan 2020")
        press(page, "Play")
        for name, typed in (("debt_limit", "2.5"), ("natural_rate", "4.5")):
            box(page, name).click()
            page.keyboard.type(typed, delay=300)
            page.keyboard.press("Enter")
            expect(box(page, name)).to_be_focused()
        expect(box(page, "natural_rate")).to_have_value("4.5%")
        press(page, "Pause")
        expect(page.get_by_role("button", name="Play")).to_be_visible()
        changes = [change.partition(":")[2] for change in link_changes(page)]
        assert changes == ["debt_limit=2.5", "natural_rate=0.00375/step"]


@BOTH_SIZES
def test_each_quarter_plays_the_rate_that_was_typed_on_a_slow_network(browser, server, size):
    with (
        Proxy(server[0]) as proxy,
        visit(browser, proxy.address, path=nearly_played(8), size=size) as page,
    ):
        shows(page, "8 to go")
        proxy.delay = 0.15
        for pause in (0, 120):
            for typed in ("7", "8", "6.5", "5"):
                page.locator(".rate input").click()
                page.keyboard.press("Control+a")
                page.keyboard.type(typed, delay=pause)
                press(page, "Next quarter")
                page.wait_for_timeout(pause)
        assert downloaded_rates(page)[-8:] == [7, 8, 6.5, 5] * 2


def test_a_dropped_connection_loses_no_typing(browser, server):
    with (
        Proxy(server[0]) as proxy,
        visit(browser, proxy.address, strict=False, path=nearly_played(2)) as page,
    ):
        shows(page, "2 to go")
        rate = page.locator(".rate input")
        proxy.loses_all = True
        type_in(page, ".rate", "7")  # which never arrives
        page.wait_for_timeout(100)
        proxy.drop()
        press(page, "Next quarter")
        shows(page, "1 to go")
        rate.fill("8")
        proxy.drop()
        page.wait_for_function("() => solara.debug.reconnectCount == 2")
        page.keyboard.type(".5")
        press(page, "Next quarter")
        assert downloaded_rates(page)[-2:] == [7, 8.5]


@BOTH_SIZES
def test_a_message_stands_beside_its_control_until_it_is_dealt_with(browser, server, size):
    with visit(browser, server[0], path="/?n_firms=100", size=size) as page:
        shows(page, "2,000")
        box(page, "natural_rate").fill("0.05")
        press(page, "Play")
        expect(tile(page, "Policy rate")).to_have_text("0.05%")
        remark = page.locator(".knob-natural_rate .message")
        is_seen(remark)
        box(page, "debt_limit").fill("2..5")
        page.evaluate("scrollTo(0, 0)")
        press(page, "Pause")
        is_seen(refusal := page.locator(".knob-debt_limit .message"))
        press(page, "Step")
        expect(box(page, "debt_limit")).to_have_value("2..5")
        expect(remark).to_contain_text("read as 0.05% a step")
        type_in(page, ".knob-debt_limit", "2,5")
        expect(refusal).to_have_count(0)
        remark.get_by_label("Dismiss").click()
        expect(page.locator(".message")).to_have_count(0)
        type_in(page, ".restart", "10,000")
        expect(page.locator(".restart input").first).to_have_value("10000")


@BOTH_SIZES
def test_the_end_of_a_challenge_is_seen_and_is_not_lost(browser, server, size):
    link = nearly_played(1, seed=size["width"]) + "&view=economy"
    with visit(browser, server[0], path=link, size=size) as page:
        page.locator("figure").last.scroll_into_view_if_needed()
        press(page, "Next quarter")
        is_seen(page.locator(".verdict"))
        press(page, "Hand in")
        is_seen(page.locator(".hand-in .refusal", has_text="Not handed in. Give a name"))
        for button in ("Play it again", "Another challenge"):
            page.get_by_role("button", name=button).dblclick()
            expect(page.get_by_role("alertdialog")).to_contain_text("not handed in")
            press(page, "Keep it")
        type_in(page, ".hand-in", "Ann")
        receipt = page.locator(".message.success", has_text="Handed in under the name Ann")
        is_seen(receipt)
        page.reload()
        expect(receipt).to_be_visible()
        press(page, "Play it again")
        shows(page, "60 to go")
        is_seen(page.locator("h2", has_text=f"seed {size['width']}"))


def test_a_challenge_keeps_its_seed_and_a_link_that_is_opened_again_wins(browser, server):
    link = "/?challenge=cycle&seed=7"
    with visit(browser, server[0], path=link) as page:
        press(page, "Next year")
        shows(page, "56 to go")
        page.goto(server[0] + link)
        shows(page, "60 to go")
        press(page, "Next quarter")
        shows(page, "59 to go")
        page.reload()  # which must keep both plays
        for left in (56, 59, 56):
            press(page, "Switch to it")
            shows(page, f"{left} to go")
        page.goto(server[0] + link + "#from-an-address-bar")
        shows(page, "60 to go")
        press(page, "Switch to it")
        shows(page, "56 to go")
        page.get_by_role("button", name="Give up").dblclick()
        expect(page.get_by_role("alertdialog")).to_contain_text("Really give up?")
        shows(page, "56 to go")
        press(page, "Discard it")
        expect(page.locator(".seed input")).to_have_value("7")
        page.reload()
        press(page, "Steer through the cycle")
        expect(page.locator("h2")).to_have_text("Steer through the cycle, seed 7")


def test_a_reload_keeps_the_settings_a_paused_replay_and_a_half_done_step(browser, server):
    with visit(browser, server[0], path="/?n_firms=5000&at=240000:debt_limit=3") as page:
        press(page, "Pause")
        expect(page.locator(".clock")).to_have_text(re.compile(r"^Step [\d,]+$"))
        choose(page, ".speed", "50 steps")
        choose(page, ".window", "Last 500")
        tab(page, "Timeline")
        for stage in ("bankruptcy", "taylor rule"):
            press(page, f"Run the next stage: {stage}")
        type_in(page, ".knob-natural_rate", "1.5")
        expect(box(page, "natural_rate")).to_have_value("1.5%")
        step, picture = (page.locator(part).inner_text() for part in (".clock", ".picture"))
        page.reload()
        expect(page.locator(".picture")).to_have_text(picture, use_inner_text=True)
        expect(page.locator(".clock")).to_have_text(step)
        expect(box(page, "natural_rate")).to_have_value("1.5%")
        expect(page.locator(".speed")).to_contain_text("50 steps")
        tab(page, "Economy")
        expect(page.locator(".window")).to_contain_text("Last 500")
