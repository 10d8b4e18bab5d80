"""report.html in a real browser, at a desktop's width and a phone's. To cover another page, add it to PAGES."""

import os
import random
import shutil
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import pytest
from playwright.sync_api import BrowserContext, Page, sync_playwright

from product import Campaigns, gridodds

WIDTHS = [1280, 375]
LAYOUT_FAULTS = (Path(__file__).parent / "layout.js").read_text(encoding="utf-8")
CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

MARKUP, CLIMBER = "R&D <b>plan</b>", "../../evil"
ODD_NAMES = f"""
format = 1
name = "{MARKUP}"
time = {{ steps = 24 }}
campaign = {{ samples = 200 }}
random."{CLIMBER}" = {{ distribution = "weibull", shape = 2, scale = 8 }}
bus = {{ "{MARKUP}" = {{}}, "{CLIMBER}" = {{}} }}
link."{MARKUP}" = {{ from = "{CLIMBER}", to = "{MARKUP}", capacity_mw = 45 }}
generator."{MARKUP}" = {{ bus = "{MARKUP}", capacity_mw = 25, cost = 70 }}
storage."{CLIMBER}" = {{ bus = "{MARKUP}", energy_mwh = 20 }}
load."{MARKUP}" = {{ bus = "{MARKUP}", demand_mw = [20, 35, 40], price = 90 }}
load."{CLIMBER}" = {{ bus = "{CLIMBER}", demand_mw = 2, price = 90 }}
limits.loss_of_load = {{ max_probability = 0.01 }}

[wind."{CLIMBER}"]
bus = "{CLIMBER}"
capacity_mw = 60
speed = "{CLIMBER}"
curve = {{ kind = "linear", cut_in = 3, rated = 12, cut_out = 25 }}

[sweep."{CLIMBER}"]
scale = "wind.*.capacity_mw"
values = {{ "{MARKUP}" = 1.0, "{CLIMBER}" = 1.5 }}

[sweep."{MARKUP}"]
scale = "link.*.capacity_mw"
values = [1.0, 1.1, 1.2]
"""

LONG_FEEDER = """
format = 1
name = "A feeder of 500 buses"
time = { steps = 24 }
campaign = { samples = 50 }
random.demand = { distribution = "normal", mean = 1, std_dev = 0.15, autocorrelation = 0.9 }
grid = { case = "feeder.m", load_factor = "demand", price = 110, ratings_a = { default = 200 } }

[limits]
voltage = { min_pu = 0.95, max_pu = 1.05, max_probability = 0.05 }
thermal = { max_probability = 0.02 }
"""


def radial_case(buses: int) -> str:
    """A MATPOWER case in which most buses carry on from the last, and one in ten starts a lateral."""
    draw = random.Random(1)
    parents = {bus: draw.randrange(1, bus) if draw.random() < 0.1 else bus - 1 for bus in range(2, buses + 1)}
    tables = {
        "bus": ["1 3 0 0 0 0 1 1 0 12.66 1 1.1 0.9"]
        + [f"{bus} 1 0.008 0.004 0 0 1 1 0 12.66 1 1.1 0.9" for bus in parents],
        "gen": ["1 0 0 10 -10 1 10 1 10 0"],
        "branch": [f"{parent} {bus} 0.006 0.004 0 0 0 0 0 0 1 -360 360" for bus, parent in parents.items()],
        "gencost": ["2 0 0 2 20 0"],
    }
    matrices = (f"mpc.{name} = [\n" + ";\n".join(rows) + "\n];\n" for name, rows in tables.items())
    return "function mpc = feeder\nmpc.version = '2';\nmpc.baseMVA = 10;\n" + "".join(matrices)


def from_text(work: Path, command: str, scenario: str) -> Path:
    (work / "scenario.toml").write_text(scenario, encoding="utf-8")
    gridodds(command, "scenario.toml", "--out", "out", "--detail", "1", cwd=work)
    return work / "out"


def from_command(work: Path, *arguments: str) -> Path:
    gridodds(*arguments, "--out", "out", cwd=work)
    return work / "out"


def from_example(work: Path, example: str, *flags: str) -> Path:
    gridodds("example", example, cwd=work)
    return from_command(work, "run", f"{example}.toml", *flags)


def from_plan(work: Path, example: str, *flags: str) -> Path:
    gridodds("example", example, cwd=work)
    return from_command(work, "plan", f"{example}.toml", *flags)


def from_search(work: Path, command: str, *flags: str) -> Path:
    gridodds("example", "three_areas", cwd=work)
    return from_command(work, command, "three_areas.toml", "--samples=500", *flags)


def long_feeder(work: Path) -> Path:
    (work / "feeder.m").write_text(radial_case(500), encoding="utf-8")
    return from_text(work, "run", LONG_FEEDER)


# A page is the name of one of product.CAMPAIGNS, or a function that is given an empty folder to work in and returns
# the folder that holds report.html.
PAGES: dict[str, str | Callable[[Path], Path]] = {
    "feeder33": "feeder33",
    "failed_samples": "collapse",
    "importance": "importance",
    "exact_sweep": "nine",
    "random_sweep": "nine_hourly",
    "year_of_steps": "rts79",
    "adequacy": "three_areas",
    "composite": lambda work: from_example(work, "rts79_composite", "--samples=500"),
    "failing_feeder": lambda work: from_example(work, "feeder33_outages", "--samples=60"),
    "day_ahead": lambda work: from_example(work, "day_ahead", "--samples=40"),
    "prices_by_bus": lambda work: from_example(
        work,
        "rts79_composite",
        "--samples=3",
        "--set=operation={ prices = true }",
        "--set=time.steps=168",
        "--set=grid.load_factor.start=8400",
        "--set=grid.rating_factor=0.6",
    ),
    "size": lambda work: from_search(
        work, "size", "--vary=generator.firm.capacity_mw", "--between=0,1000", "--target=loss_of_load_days=0.2"
    ),
    "credit": lambda work: from_search(work, "credit", "--of=wind.coast"),
    "500_buses": long_feeder,
    "odd_names": lambda work: from_text(work, "run", ODD_NAMES),
    "odd_names_sweep": lambda work: from_text(work, "sweep", ODD_NAMES),
    "plan": lambda work: from_plan(work, "siting"),
    "random_plan": lambda work: from_plan(work, "jin_chen", "--set=plan.evaluations=100"),
    "papers": lambda work: from_command(work, "reproduce"),
}

Reports = Callable[[str], Path]


@pytest.fixture(scope="module")
def reports(campaigns: Campaigns, tmp_path_factory: pytest.TempPathFactory) -> Reports:
    @cache
    def report_of(name: str) -> Path:
        source = PAGES[name]
        return (campaigns(source) if isinstance(source, str) else source(tmp_path_factory.mktemp(name))) / "report.html"

    return report_of


@pytest.fixture(scope="module")
def browser(tmp_path_factory: pytest.TempPathFactory) -> Iterator[BrowserContext]:
    chromium = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert chromium, "these tests need `chromium` on the PATH, or CHROMIUM set to a Chromium or Chrome binary"
    with sync_playwright() as playwright:
        context = playwright.chromium.launch_persistent_context(
            tmp_path_factory.mktemp("profile"),
            executable_path=chromium,
            headless=True,
            args=CHROMIUM_FLAGS,
            chromium_sandbox=os.geteuid() != 0,  # Chromium will not start its sandbox as root.
            offline=True,
        )
        yield context
        context.close()


@pytest.fixture
def page(browser: BrowserContext) -> Iterator[Page]:
    with browser.new_page() as page:
        yield page


def visit(page: Page, file: Path, width: int) -> list[str]:
    """Opens a file, and returns every address that the browser asked for."""
    requests: list[str] = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(file.as_uri())
    return requests


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("name", PAGES)
def test_report_is_legible_and_loads_nothing_else(name: str, width: int, reports: Reports, page: Page) -> None:
    requests = visit(page, reports(name), width)

    assert page.locator("svg text").count() > 0
    faults = page.evaluate(LAYOUT_FAULTS)
    assert not faults, "\n".join(faults)
    assert requests == [reports(name).as_uri()]


@pytest.mark.parametrize("name", PAGES)
def test_report_is_under_a_megabyte_and_its_figures_are_well_formed(name: str, reports: Reports) -> None:
    assert reports(name).stat().st_size < 1_000_000
    figures = list(reports(name).parent.glob("figures/*.svg"))
    assert figures
    for figure in figures:
        assert ElementTree.parse(figure).getroot().tag == "{http://www.w3.org/2000/svg}svg"


@pytest.mark.parametrize("name", ["odd_names", "odd_names_sweep"])
def test_names_appear_as_text_and_never_as_markup(name: str, reports: Reports, page: Page) -> None:
    visit(page, reports(name), WIDTHS[0])

    assert MARKUP in page.title()
    assert MARKUP in page.locator("h1").inner_text()
    labels = "\n".join(page.locator("svg text").all_text_contents())
    assert MARKUP in labels
    assert CLIMBER in labels
    assert "plan" not in page.locator("b").all_text_contents()
    assert "&amp;" not in page.locator("body").inner_text()


@pytest.mark.parametrize("command", ["run", "sweep"])
def test_no_name_sends_a_file_outside_the_folder(command: str, tmp_path: Path) -> None:
    # Deep enough that a name which climbed out would still land under tmp_path, and be seen.
    work = tmp_path / "a/b/c/d"
    work.mkdir(parents=True)
    before = set(tmp_path.rglob("*"))

    out = from_text(work, command, ODD_NAMES)
    gridodds("report", out, cwd=work)

    outside = {path for path in tmp_path.rglob("*") if not path.is_relative_to(out)}
    assert outside - before == {work / "scenario.toml"}
    assert all(figure.parent == out / "figures" for figure in out.rglob("*.svg"))


def test_the_checks_catch_a_bad_page(page: Page, tmp_path: Path) -> None:
    bad = tmp_path / "bad.html"
    bad.write_text(
        """<!doctype html><img src="missing.png"><div style="width: 900px">wide</div>
        <svg aria-label="figure" width="200" height="100">
        <text x="10" y="30">first</text><text x="15" y="35">second</text><text x="180" y="80">the last</text></svg>""",
        encoding="utf-8",
    )

    requests = visit(page, bad, 375)

    sideways, overlap, clipped = page.evaluate(LAYOUT_FAULTS)
    assert "scrolls sideways" in sideways
    assert '"first" overlaps "second"' in overlap
    assert '"the last" is clipped' in clipped
    assert requests == [bad.as_uri(), (tmp_path / "missing.png").as_uri()]
