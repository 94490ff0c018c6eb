import hashlib
import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.builders import gsi, line
from tests.conftest import SAMPLES
from tests.networks import table

FAULTS = SAMPLES / "simulated-faults.dat"
NVT2 = (SAMPLES / "nvt2-sections.csv", "--control", SAMPLES / "nvt2-control.csv")
HOSTILE = ["<script>alert(1)</script>", "</svg><img src=x>", "$\\frac$", "{{7*7}}", "\x1b[2J&amp;"]


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("chrome")
    if program is None:
        pytest.skip("the pages are tested in Chromium, which is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser, run, tmp_path):
    """Write a page and open it. It must ask for nothing, and the console must stay empty."""
    page, troubles, address = browser.new_page(), [], (tmp_path / "day.html").as_uri()
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("request", lambda request: request.url == address or troubles.append(request.url))

    def open_page(*arguments, option="-o"):
        run(*arguments, option, "day.html")
        page.goto(address)
        return page

    yield open_page
    page.close()
    assert troubles == []


def cells(page, section):
    return [row.split("\t") for row in page.locator(f"#{section} tbody tr").all_inner_texts()]


@pytest.mark.slow
def test_the_verdict_and_the_rerun_list_come_first(opened):
    page = opened("report", FAULTS, "--spec", "nvt")
    assert page.inner_text(".verdict strong") == "Not accepted: 2 sections failed"
    assert page.locator("h2").all_inner_texts() == [
        "To re-run or finish",
        "Sections",
        "Adjusted heights",
        "Plots",
        "Findings",
        "Level book",
        "What was used",
    ]
    assert [row[0] for row in cells(page, "rerun")] == ["Re-run BM2 → BM3 and back", "Re-run BM3 → BM4"]
    assert page.locator("#sections tr.failed").count() == 2
    assert page.locator("figure > svg").count() == 5
    assert hashlib.sha256(FAULTS.read_bytes()).hexdigest() in page.inner_text("#used")


@pytest.mark.slow
def test_a_finding_leads_to_its_station_and_shows_its_raw_row(opened):
    page = opened("report", FAULTS, "--spec", "nvt")
    finding = page.locator(".findings li", has_text="height-mismatch")
    row = int(finding.locator("a").inner_text().rpartition(":")[2])
    assert finding.locator("samp").text_content() == FAULTS.read_text().splitlines()[row - 1]
    finding.locator("a").click()
    assert page.locator(":target td").all_inner_texts()[:2] == ["4", "5"]
    assert page.evaluate("[...document.links].every(link => document.getElementById(link.hash.slice(1)))")
    assert page.evaluate(
        "(ids => new Set(ids).size == ids.length)([...document.querySelectorAll('[id]')].map(e => e.id))"
    )


@pytest.mark.slow
def test_it_fits_a_phone_and_an_a4_page(opened):
    page = opened("report", FAULTS, "--spec", "nvt")
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert page.locator("#sections table").bounding_box()["width"] <= 375
    page.emulate_media(media="print")
    # The 184 mm between the margins.
    page.set_viewport_size({"width": 695, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") == 695
    assert re.search(rb"/MediaBox \[0 0 59[45]\S* 84[12]", page.pdf(prefer_css_page_size=True))


@pytest.mark.slow
def test_a_network_has_its_loops_and_heights_in_feet(opened):
    page = opened("report", *NVT2, "--units", "us-ft")
    assert [row[0] for row in cells(page, "loops")] == ["loop"] * 15 + ["tie"] * 4
    heights = {row[0]: float(row[2]) for row in cells(page, "heights")}
    assert heights["FR1085"] == pytest.approx(862.92636 * 3937 / 1200, abs=3e-5)
    assert not [text for text in page.locator("figure").first.locator("text").all_text_contents() if "−" in text]


@pytest.mark.slow
def test_users_text_stays_text(opened, write):
    rows = [(name, HOSTILE[n - 1], 0.001, 1) for n, name in enumerate(HOSTILE)]
    points = write(
        table("point latitude_deg longitude_deg", [(name, 45 + n % 2, 15 + n) for n, name in enumerate(HOSTILE)])
    )
    page = opened(
        "report", write(table("from to dh_m length_km", rows), "a&b.csv"), "--points", points, "--title", HOSTILE[0]
    )
    assert page.locator("script, img").count() == 0
    assert [row[0] for row in cells(page, "sections")] == [name.replace("\x1b", "?") for name in HOSTILE]
    assert (page.inner_text("h1"), "longitude (°)" in page.inner_text("#plots")) == (HOSTILE[0], True)


@pytest.mark.slow
def test_a_project_of_7000_sections_gives_a_small_page(opened, run, tmp_path):
    run("simulate", "survey", "--sections", 7000, "--stations", 4, "--blunder", "misread:9", "-o", "all.gsi")
    page = opened("import", "all.gsi", "--project", "job.fieldbook", "--spec", "nvt", option="--report")
    assert "Tonight: 1 file found: 1 new. 6,999 sections became clean." in page.inner_text("body")
    assert cells(page, "sections")[0][-1] == "failed"
    assert page.locator(".findings .error a").count() >= 1
    assert page.evaluate("document.querySelectorAll('*').length") < 60_000
    assert (tmp_path / "day.html").stat().st_size < 3e6


@pytest.mark.slow
def test_a_comparison_has_its_time_series(opened, write):
    epochs = [
        f"{write(gsi(line('A B', 0.5 - n / 500), line('B A', n / 500 - 0.5)))}@2024-0{n + 1}-01" for n in range(3)
    ]
    page = opened("compare", *epochs, "--reference", "A", "--sigma0", 1)
    assert page.inner_text(".verdict strong") == "1 of 2 points moved by the last epoch; B most, by -4.00 mm"
    assert "2024-03-01" in page.locator("figure svg").text_content()


@pytest.mark.parametrize("ending", ["html", "xlsx"])
@pytest.mark.slow
def test_a_report_in_its_own_folder_is_replaced_and_never_read(run, write, ending):
    folder = write(gsi(line("A 1 B", 0.5)), "day/a.gsi").parent
    assert [run("report", folder, "-o", folder / f"day.{ending}").returncode for _ in range(2)] == [0, 0]
    assert "1 section: 1 clean" in run("check", folder).stdout


def test_nothing_read_leaves_yesterdays_report(run, write):
    old = write("yesterday", "day.html")
    assert (run("report", "missing.gsi", "-o", old).returncode, old.read_text()) == (3, "yesterday")
    assert run("report", FAULTS, "-o", "day.pdf").returncode == 2


@pytest.mark.parametrize("name", ["leica", "dini", "other"])
@pytest.mark.slow
def test_the_real_files(opened, field_data, name):
    page = opened("report", field_data / name)
    assert page.locator("#book tr.station").count() > 50


def test_an_accepted_section_is_not_said_to_meet_the_spec(run, write, tmp_path):
    runs, edits = write("from,to,run,dh_m,length_km\nC,D,1,0.5,1\nD,C,2,-0.505,1\n"), write("accept C D --reason x")
    done = run("report", runs, "--spec", "nvt", "--edits", edits, "-o", "day.html")
    assert "1 section accepted outside nvt" in done.stderr
    assert ">accepted<" in (tmp_path / "day.html").read_text(encoding="utf-8")
