"""The pictures in a real Chromium, on a phone, a small laptop and a larger one."""

import pytest
from playwright.sync_api import expect

from tests import browser as web

pytestmark = [pytest.mark.slow, web.NEEDS_CHROMIUM, pytest.mark.xdist_group("browser")]

# Each piece of text, measured as it is rendered. The arrows at a chart's edge may share a place.
FAULTS = """picture => {
  const faults = [], pieces = [], walker = document.createTreeWalker(picture, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode, words = node.data.trim(), parent = node.parentElement;
    if (!words || parent.closest("title, .edge")) continue;
    const scale = parent.getScreenCTM?.().d ?? 1, range = new Range();
    if (scale * parseFloat(getComputedStyle(parent).fontSize) < 11) faults.push(`small: ${words}`);
    const frame = parent.closest("figure, section, li, .tiles > div, .picture");
    const room = frame.getBoundingClientRect();
    range.selectNode(node);
    for (const box of range.getClientRects()) {
      if (box.left < room.left - 1 || box.right > room.right + 1) faults.push(`outside: ${words}`);
      if (frame.matches("figure")) pieces.push([box, words]);
    }
  }
  pieces.forEach(([a, words], k) => pieces.slice(0, k).forEach(([b, others]) => {
    const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
    const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
    if (across > 1 && down > 3) faults.push(`overlap: ${words} and ${others}`);
  }));
  for (const cell of picture.querySelectorAll("[data-cell]")) {
    const box = cell.getBoundingClientRect();
    if (Math.min(box.width, box.height) < 24) faults.push(`small cell: ${cell.dataset.cell}`);
  }
  for (const pane of document.querySelectorAll("html, main, aside, .picture")) {
    if (pane.scrollWidth > pane.clientWidth) faults.push(`overflow: ${pane.tagName}`);
  }
  return faults;
}"""
CHANGES = "at=2000:policy=1&at=2900:firing_speed=0.21&at=3500:rate_floor=0.000123456"


@pytest.fixture
def visit(browser, server):
    return lambda link: web.visit(browser, server[0], path=f"/?{link}")


def assert_looks_right(page, words):
    picture = page.locator(".picture")
    expect(picture).to_contain_text(words)
    for width in (390, 1024, 1366):
        page.set_viewport_size({"width": width, "height": 768})
        assert picture.evaluate(FAULTS) == [], width


@pytest.mark.parametrize(
    ("link", "clock", "words"),
    [
        (f"{CHANGES}&step=4500&twin=1", "Step 4,500", "policy without the change"),
        ("view=firms", "Step 2,000", "bankrupt at"),
        ("model=post-covid&n_firms=100", "Jan 2020", "warm-up"),
        ("model=post-covid&n_firms=100&view=timeline", "Jan 2020", "Pay out"),
        ("challenge=slump&rates=6,6", "to go", "Score"),
    ],
)
def test_all_text_is_readable_and_in_its_place(visit, link, clock, words):
    with visit(link) as page:
        expect(page.locator(".clock")).to_contain_text(clock)
        assert_looks_right(page, words)


def test_the_map_can_be_read_and_tapped(visit):
    with visit("view=phase-map") as page:
        web.press(page, "Compute")
        expect(page.locator('[data-cell="0,0"]')).to_be_visible()
        assert_looks_right(page, "your economy")
