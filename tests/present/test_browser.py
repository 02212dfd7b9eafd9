"""The pages in headless Chromium. Without it these are skipped, unless REQUIRE_CHROMIUM is set."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from planner.present.report.plan import report_page
from tests.present.test_report_plans import (
    HOSTILE,
    backtest_page_of,
    from_rates,
    plan_of,
    report_of,
)

KINDS = ["logged", "hostile", "short", "35 days", "no shifts", "season", "priorities beside itself"]
PAGES = [*KINDS, "large", "backtest"]
PHONE, DESKTOP = 375, 1200

# Runs before anything else in a copy of the page, and posts what it finds to the frame's parent.
PROBE = """<script>
const errors = [], blocked = [];
addEventListener("error", (event) => errors.push(event.message ?? "a file did not load"), true);
addEventListener("securitypolicyviolation", (event) => blocked.push(event.blockedURI));
addEventListener("load", () => setTimeout(() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const tip = document.getElementById("tip");
  function point(element, type, share = 0.5) {
    if (!element) return null;
    element.scrollIntoView({ block: "center" });
    const box = element.getBoundingClientRect();
    const at = { clientX: box.left + share * box.width, clientY: box.top + box.height / 2 };
    const hit = document.elementFromPoint(at.clientX, at.clientY);
    hit.dispatchEvent(new PointerEvent(type, { ...at, bubbles: true }));
    const shown = tip.getBoundingClientRect();
    const fits = shown.left >= 0 && shown.right <= innerWidth;
    return tip.hidden ? "" : fits ? tip.innerText : "off the screen";
  }
  const plot = document.querySelector("#cover .plot");
  const found = {
    width: innerWidth,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    clipped: all(".scroll, .card, .tile").filter((e) => e.scrollWidth > e.clientWidth + 1)
      .map((e) => e.innerText),
    text: document.body.innerText,
    hover: point(plot, "pointermove", 36.5 / 168),
    arrow: plot && (plot.dispatchEvent(
      new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true })), tip.innerText),
    tap: point(all(".map span").at(-1), "pointerdown"),
    bars: all(".timeline i[data-tip]").slice(0, 20).map((bar) => point(bar, "pointermove")),
    away: point(document.querySelector("h1"), "pointerdown"),
    loaded: performance.getEntriesByType("resource").map((entry) => entry.name),
    attacked: "attacked" in window,
  };
  const pools = document.getElementById("pools");
  if (pools) {
    pools.selectedIndex = 1;
    pools.dispatchEvent(new Event("change"));
    found.pools = all("[data-pool]").filter((e) => e.offsetHeight).map((e) => e.dataset.pool);
  }
  parent.postMessage({ [window.name]: { ...found, errors, blocked } }, "*");
}));
</script>"""

COLLECTOR = """<!doctype html><meta charset="utf-8"><pre></pre><script>
const found = {};
addEventListener("message", (event) => {
  document.querySelector("pre").textContent = JSON.stringify(Object.assign(found, event.data));
});
</script>"""


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    program = shutil.which("chromium")
    if not program:
        (pytest.fail if os.environ.get("REQUIRE_CHROMIUM") else pytest.skip)("no chromium on PATH")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    profile = f"--user-data-dir={tmp_path_factory.mktemp('profile')}"
    command = [program, *flags.split(), profile, *["--no-sandbox"] * is_root]

    def run(*arguments):
        done = subprocess.run([*command, *arguments], capture_output=True, check=True, timeout=180)
        return done.stdout.decode()

    return run


@pytest.fixture(scope="module")
def seen(chromium, tmp_path_factory):
    """Open every page at both widths, each in a frame, since a window cannot be as narrow."""
    folder, frames = tmp_path_factory.mktemp("pages"), []
    pages = {kind: report_of(kind) for kind in KINDS}
    pages |= {
        "large": report_page(from_rates({"all": 45}).result),
        "backtest": backtest_page_of(),
    }
    for number, (name, page) in enumerate(pages.items()):
        (folder / f"{number}.html").write_bytes(page.replace(b"<head>", b"<head>" + PROBE.encode()))
        frames += [
            f'<iframe name="{name} {width}" src="{number}.html" width="{width}" height="700">'
            "</iframe>"
            for width in (PHONE, DESKTOP)
        ]
    (folder / "all.html").write_text(COLLECTOR + "".join(frames))
    dom = chromium("--virtual-time-budget=20000", "--dump-dom", (folder / "all.html").as_uri())
    found = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.DOTALL)[1]))
    return lambda name, width: found[f"{name} {width}"]


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
@pytest.mark.parametrize("name", PAGES)
def test_a_page_runs_cleanly_loads_nothing_and_fits_the_screen(seen, name, width):
    page = seen(name, width)
    assert page["width"] == width
    assert (page["errors"], page["blocked"], page["loaded"]) == ([], [], [])
    assert (page["overflow"], page["clipped"]) == (0, [])


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_values_show_on_hover_on_tap_and_by_key(seen, width):
    page, noon = seen("short", width), plan_of("short").table("requirements").iloc[36]
    assert page["hover"].startswith("Tue 5 Jan 12:00\nBetween calls: ")
    assert f"\nRequired: {noon.ambulances}\nOn duty: 2\n" in page["hover"]
    assert page["arrow"].startswith("Tue 5 Jan 13:00")
    assert page["tap"].startswith("Sun 10 Jan 23:00\nUntil a call has to wait")
    assert page["bars"][0].startswith("A01, long\nMon 4 Jan 07:00 to Mon 4 Jan 19:00")
    assert page["away"] == ""
    assert seen("backtest", width)["tap"].startswith("Sun 23:00")


def test_hostile_names_stay_text(seen):
    page = seen("hostile", DESKTOP)
    assert not page["attacked"]
    for name in HOSTILE:
        assert name in page["text"]
        assert any(name in tip for tip in page["bars"])


def test_the_charts_can_be_narrowed_to_one_pool(seen):
    assert set(seen("logged", PHONE)["pools"]) == {"<i>urgent"}


def test_the_report_prints_on_a_few_a4_pages(chromium, tmp_path):
    page, printed = tmp_path / "report.html", tmp_path / "report.pdf"
    page.write_bytes(report_of("simple"))
    chromium(f"--print-to-pdf={printed}", page.as_uri())
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", printed.read_bytes())
    assert 2 <= len(sizes) <= 4
    assert {(round(float(width)), round(float(height))) for width, height in sizes} == {(595, 842)}
