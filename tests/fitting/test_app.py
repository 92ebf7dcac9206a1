"""`jufdm app`, on a server that each test starts, and in a real browser."""

import http.client
import os
import re
import shlex
import shutil
import signal
import socket
import stat
import subprocess
import sys
import tempfile
import zipfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote, urlsplit

import cells
import closed_forms as exact
import numpy as np
import protocols
import psutil
import pytest
import roifile
import tifffile
from checks import value
from playwright.sync_api import expect

import fitting
from fitting._preview.views import ColumnView
from fitting._projects.corrections import Corrections
from fitting._report.canvas import GREY

JUFDM = Path(sys.executable).with_name("jufdm")
T = exact.frames(80, 0.1)
# In milliseconds. A fit starts a process and compiles, on a machine that may be busy.
PATIENCE = 300_000
expect.set_options(timeout=PATIENCE)


@contextmanager
def serving(scratch, *place):
    private = Path(tempfile.mkdtemp(dir=scratch))
    with (scratch / "log").open("w+") as log:
        server = subprocess.Popen(
            [JUFDM, "app", *place, "--no-browser", "--projects", "projects"],
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            cwd=scratch,
            env=os.environ | {"TMPDIR": str(private)},
        )
        try:
            address = server.stdout.readline().strip()
            (folder,) = private.glob("jufdm-*")
            url = urlsplit(address)
            yield SimpleNamespace(
                address=address,
                port=url.port,
                root=url.path,
                folder=folder,
                projects=scratch / "projects",
                process=server,
            )
        finally:
            was_killed = server.poll() == -signal.SIGKILL
            server.send_signal(signal.SIGINT)
            server.communicate(timeout=60)
    assert "Traceback" not in (scratch / "log").read_text()
    assert was_killed or (server.returncode, folder.exists()) == (0, False)


@pytest.fixture
def app(tmp_path, page):
    with serving(tmp_path) as server:
        page.set_default_timeout(PATIENCE)
        page.goto(server.address)
        yield server


def request(server, path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
    status = connection.getresponse().status
    connection.close()
    return status


class TestTheServer:
    @pytest.fixture(scope="class")
    @staticmethod
    def server(tmp_path_factory):
        with serving(tmp_path_factory.mktemp("app")) as server:
            yield server

    def test_it_listens_on_loopback_with_a_private_folder(self, server):
        sockets = psutil.Process(server.process.pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
        assert {stat.S_IMODE(f.stat().st_mode) for f in (server.folder, server.projects)} == {0o700}

    def test_every_request_needs_the_key(self, server):
        assert request(server, server.root) == 200
        assert len(server.root.strip("/")) >= 32
        for root in ("/", f"{server.root[:-2]}/", f"{server.root[:-1]}x/", "/%C3%A9/"):
            for path in ("", "report.html", "results.zip", "_nicegui_ws/socket.io/", "favicon.ico"):
                assert request(server, root + path) == 403
            assert request(server, f"{root}upload?name=a.csv&size=1", "PUT", b"1") == 403

    def test_another_host_name_is_refused(self, server):
        assert request(server, server.root, Host=f"localhost:{server.port}") == 200
        for host in (f"other.test:{server.port}", "127.0.0.1", f"127.0.0.1.test:{server.port}"):
            assert request(server, server.root, Host=host) == 403

    def test_another_origin_is_refused(self, server):
        upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
        upgrade["Sec_WebSocket_Key"] = "A" * 22 + "=="
        channel = f"{server.root}_nicegui_ws/socket.io/?EIO=4&transport=websocket"
        assert request(server, channel, Origin=f"http://127.0.0.1:{server.port}", **upgrade) == 101
        for origin in ("http://other.test", "null", f"http://127.0.0.1:{server.port + 1}"):
            assert request(server, server.root, Origin=origin) == 403
            assert request(server, channel, Origin=origin, **upgrade) == 403
        assert request(server, server.root, Sec_Fetch_Site="cross-site") == 403

    def test_uploads_stay_in_the_folder_and_within_their_limits(self, server):
        def put(name, body, size=None):
            query = f"name={quote(name)}&size={size or len(body)}"
            return request(server, f"{server.root}upload?{query}", "PUT", body)

        refused = [put("../up.csv", b"1"), put("a\\..\\..\\up.csv", b"1"), put("x" * 300, b"1")]
        refused += [put("big.csv", b"1", 2**27), put("big.tif", b"1", 2**35)]
        refused += [put("more.csv", b"123", 2), put("less.csv", b"1", 2)]
        assert refused == [400] * 7
        kept = [put("/a.csv", b"1"), put("A.csv", b"2"), put("a.csv", b"1")]
        assert kept == [200] * 3
        files = {p.name: p.read_bytes() for p in server.projects.parent.rglob("*.csv")}
        assert files == {"a.csv": b"1", "A (2).csv": b"2"}
        for path in ("files/a.csv", "../files/a.csv", "frame?path=files/a.csv&part=0&number=1"):
            assert request(server, server.root + path) == 404


def test_a_port_in_use_is_named(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, message = command("app", "--port", taken.getsockname()[1], "--no-browser")
    assert (status, "in use" in message) == (2, True)


def test_a_role_moves_and_the_others_stay():
    roles = {"t": "time", "a": "bleached", "b": "bleached", "c": "reference", "d": "background"}
    columns, said = [ColumnView(key, key, role, T) for key, role in roles.items()], Corrections()
    said.set_role(columns, "b", "reference")
    assert said.options == {"columns": "a", "reference": "b", "background": "d"}
    said.set_role(columns, "d", "unused")
    assert said.options == {"columns": "a,b", "reference": "c", "background": "none"}


def drop(page, button, paths):
    with page.expect_file_chooser() as chooser:
        page.get_by_text(button).click()
    chooser.value.set_files(paths)


def turn_to(page, name):
    page.locator(".q-list").get_by_text(name, exact=True).click()
    expect(page.locator(".text-lg", has_text=name)).to_be_visible()


def choose(page, label, option):
    page.locator(".q-select", has=page.get_by_text(label, exact=True)).click()
    page.get_by_role("option", name=option).click()


def fit_and_repeat(page, folder):
    """The run that the page gives, which the downloaded command must give too."""
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.get_by_role("button", name="Cancel")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_text("Download the results").click()
    zipfile.ZipFile(download.value.path()).extractall(folder)
    text = (folder / "command.txt").read_text().strip()
    expect(page.get_by_text(text)).to_be_visible()
    subprocess.run([JUFDM, *shlex.split(text)[1:]], cwd=folder, capture_output=True)
    run = fitting.load_run(folder / "results")
    assert list(fitting.load_run(folder / "repeated")) == list(run)
    return {fit.name: fit for fit in run}


@pytest.mark.slow
def test_tables_with_a_corrected_role(app, page, tmp_path):
    # The column that is called the reference lies on another cell, which hardly fades.
    (data := tmp_path / "day").mkdir()
    hostile, light = "-a $b 'c' &lt;i&gt;", 1000 * np.exp(-0.05 * T)
    for k, (name, D) in enumerate({"one": 1.0, "two": 2.0, hostile: 3.0}.items()):
        regions = np.c_[light * exact.disc_curve(T, D), 900 - T, 0.8 * light]
        noisy = np.random.default_rng(k).normal(regions, 0.5)
        header = "spot,reference,<img src=x onerror=alert(1)>"
        np.savetxt(data / f"{name}.csv", noisy, delimiter=",", header=header, comments="")
    (data / "broken.xlsx").write_bytes(b"PK\x03\x04 and no more")

    drop(page, "Choose a folder", data)
    files = page.locator(".q-list")
    expect(files.get_by_text("needs your answer")).to_have_count(4)
    turn_to(page, "one")
    expect(page.get_by_role("alert").filter(has_text="“Time between frames”")).to_be_visible()
    page.get_by_label("Time between frames (s)").fill("0.1")
    expect(page.get_by_text("bleach: frame 11, then 0.1 s to the next")).to_be_visible()
    choose(page, "<img src=x onerror=alert(1)>", "reference")
    expect(page.get_by_text("; reference '<img src=x")).to_be_visible()
    page.get_by_label("Radius of the bleached spot (µm)").fill("1")
    page.get_by_label("Group", exact=True).fill("+drug")
    expect(files.get_by_text("+drug")).to_be_visible()
    expect(page.get_by_text("No radius was given")).to_have_count(0)

    page.reload()
    expect(page.get_by_label("Radius of the bleached spot (µm)")).to_have_value("1")
    page.get_by_text("Apply to like files").click()
    expect(page.get_by_text("2 other files")).to_be_visible()
    page.get_by_role("button", name="Apply", exact=True).click()
    expect(files.get_by_text("needs your answer")).to_have_count(1)
    turn_to(page, hostile)
    page.get_by_text("Leave out of the statistics").click()

    page.get_by_text("Go on to the fit").click()
    page.get_by_role("button", name="Fit", exact=True).click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("The fit was cancelled.")).to_be_visible()
    at = page.get_by_label("Compare the share regained at (s)")
    page.locator(".q-expansion-item", has=at).get_by_text("More", exact=True).click()
    at.fill("2")
    choose(page, "Days or dishes of one name are", "unrelated")
    page.wait_for_timeout(1000)  # A field is sent half a second after its last change.
    fits = fit_and_repeat(page, tmp_path / "download")
    assert [value(fits[n]) for n in ("one", "two", hostile)] == pytest.approx([1, 2, 3], rel=0.02)
    assert (fits["one"].group, fits[hostile].excluded) == ("+drug", True)
    assert fits["broken"].status == "failed"
    assert fits["one"].measurement.at == 2
    assert "--no-paired" in (tmp_path / "download/command.txt").read_text()

    report = page.frame_locator("iframe")
    expect(report.get_by_text("3 of 4 fitted")).to_be_visible()
    choose(page, "Model", "Single exponential")
    expect(page.get_by_text("from before your last change")).to_be_visible()
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(report.get_by_role("button", name="k_off")).to_be_visible()


@pytest.mark.slow
def test_a_dropped_scheme_can_be_the_model(app, page, tmp_path):
    (data := tmp_path / "day").mkdir()
    (data / "turnover.toml").write_text('[species]\na = 0\n[reactions]\n"a <->" = ["k", 1]')
    curve = np.c_[T, np.where(T < 0, 1, 1 - 0.6 * np.exp(-0.8 * T))]
    np.savetxt(data / "cell.csv", curve, delimiter=",", header="time_s,spot", comments="")
    drop(page, "Choose a folder", data)
    expect(page.get_by_text("bleach: frame 11")).to_be_visible()
    page.get_by_text("Go on to the fit").click()
    choose(page, "Model", "Your scheme turnover.toml")
    (fit,) = fit_and_repeat(page, tmp_path / "download").values()
    assert value(fit, "k") == pytest.approx(0.8, rel=1e-3)


@pytest.mark.slow
def test_a_movie_with_a_drawn_outline(app, page, tmp_path):
    # A wall that no picture shows runs down the middle, so only a drawn outline gives D.
    y, x = (np.indices((2 * cells.SIDE,) * 2) + 0.5 - cells.SIDE) * cells.PIXEL / 2
    oval = np.hypot(x / 7, y / 5) < 1
    cell = cells.Cell(oval & (x < 0), cells.spot(x + 1.5, y), other_light=1.0 * (oval & (x >= 0)))
    frames = cells.recorded(cells.in_pixels(cells.expected(cell)), 2000)
    tifffile.imwrite(tmp_path / "cell.tif", frames, photometric="minisblack")

    drop(page, "Choose files", tmp_path / "cell.tif")
    expect(page.get_by_role("alert").filter(has_text="no frame times")).to_be_visible()
    page.get_by_label("Time between frames (s)").fill(f"{np.diff(cells.T)[0]:g}")
    page.get_by_label("Width of a pixel (µm)").fill(str(cells.PIXEL))
    expect(page.get_by_text(f"Pixel size: {cells.PIXEL} µm")).to_be_visible()
    expect(page.locator("polygon.bleach")).to_have_count(1)
    page.locator(".frames").click(position={"x": 1, "y": 12})
    expect(page.get_by_text(f"Frame 1 of {len(frames)}, at 0 s: before the bleach")).to_be_visible()

    page.get_by_text("Draw the cell").click()
    expect(page.get_by_text("Click points around the cell")).to_be_visible()
    side, picture = frames.shape[-1], page.locator(".cursor-crosshair img")
    corners = side * np.array([(0.5, 0.1), (0.5, 0.9), (0.03, 0.9), (0.03, 0.1)])
    zoom = picture.bounding_box()["width"] / side
    for count, (across, down) in enumerate(zoom * corners, 1):
        picture.click(position={"x": across, "y": down})
        expect(page.locator(".cursor-crosshair circle")).to_have_count(count)
    picture.click(position={"x": 200, "y": 200})
    expect(page.locator(".cursor-crosshair circle")).to_have_count(5)
    page.get_by_text("Undo a point").click()
    expect(page.locator(".cursor-crosshair circle")).to_have_count(4)
    expect(page.locator(f".region path[stroke='{GREY}']").first).to_have_attribute(
        "d", re.compile("L")
    )
    page.get_by_role("button", name="2×").click()
    expect(picture).to_have_js_property("naturalWidth", round(2 * zoom * side))
    page.get_by_role("button", name="Done").click()
    expect(page.get_by_text("Redraw the cell")).to_be_visible()

    page.get_by_text("Go on to the fit").click()
    (fit,) = fit_and_repeat(page, tmp_path / "download").values()
    assert value(fit) == pytest.approx(cells.D, rel=0.03)
    ((drawn,),) = map(roifile.roiread, tmp_path.glob("download/regions/*.zip"))
    assert (drawn.name, drawn.coordinates()) == ("cell", pytest.approx(corners, abs=0.4))
    page.frame_locator("iframe").get_by_alt_text("residual").first.wait_for()


@pytest.mark.slow
def test_the_examples_are_read_and_a_click_moves_the_bleach(app, page):
    page.get_by_text("Try the examples").click()
    expect(page.locator(".q-list").get_by_text(": read")).to_have_count(10)
    expect(page.locator("polygon.cell")).to_have_count(2)  # Its edge, and that of a hole.
    turn_to(page, "control/cell1")
    expect(page.get_by_text("bleach: frame 11")).to_be_visible()
    page.locator(".nicegui-echart path[fill='#0072B2']").nth(11).click(force=True)
    expect(page.get_by_label("First frame after the bleach")).to_have_value("12")
    expect(page.get_by_text("bleach: frame 12")).to_be_visible()
    page.get_by_text("Undo corrections").click()
    expect(page.get_by_text("bleach: frame 11")).to_be_visible()
    page.get_by_text("Remove this file").click()
    expect(page.locator(".q-list .q-item")).to_have_count(9)


def open_on(page, server):
    page.set_default_timeout(PATIENCE)
    page.goto(server.address)


def go_to(page, step):
    page.get_by_role("tab", name=step).click()


def fit_and_judge(page):
    go_to(page, "3. Fit")
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(page.get_by_role("button", name="Cancel")).to_be_visible()
    page.get_by_text("Go on to judge the cells").click()


def row_of(page, name):
    return page.locator(".cells tbody tr", has_text=name)


@pytest.mark.slow
def test_cells_are_judged_and_nothing_is_lost_to_a_kill(page, tmp_path):
    data = tmp_path / "cells"
    for group, rates in {"wt": (0.9, 1.0, 1.1, 4.0), "ko": (0.45, 0.5, 0.55)}.items():
        (data / group).mkdir(parents=True)
        for k, rate in enumerate(rates):
            curve = np.where(T < 0, 1, 1 - 0.6 * np.exp(-rate * T))
            table = np.c_[T, np.random.default_rng(k).normal(curve, 0.002)]
            np.savetxt(
                data / group / f"{group}-{k}.csv",
                table,
                "%.5f",
                ",",
                header="time_s,spot",
                comments="",
            )
    tomorrow = shutil.move(data / "ko/ko-2.csv", tmp_path)
    statistics = page.locator(".statistics")

    with serving(tmp_path, data) as server:
        open_on(page, server)
        turn_to(page, "wt-0")
        page.get_by_label("Day or dish").wait_for(state="attached")
        page.get_by_label("Time between frames (s)").fill("0.1")
        expect(page.get_by_text("0.1 s apart").first).to_be_visible()
        go_to(page, "3. Fit")
        expect(page.locator(".measured tr", has_text="wt-1")).to_contain_text(
            re.compile(r"0\.(69|70)")
        )
        fit_and_judge(page)
        choose(page, "Group", "wt")
        # The mean t½ of all four is 0.57 s, and of the first three 0.70 s.
        expect(statistics).to_contain_text(re.compile(r"0\.5[67]"))
        page.get_by_label("Reason for leaving out").fill("moved")
        row_of(page, "wt-3").click()
        expect(row_of(page, "wt-3")).to_contain_text("no: moved")
        expect(statistics).to_contain_text(re.compile(r"0\.(69|70)"))
        expect(statistics).not_to_contain_text(re.compile(r"0\.5[67]\d? \("))
        judged = statistics.inner_text()
        # The kill comes in the middle of another fit.
        go_to(page, "3. Fit")
        choose(page, "Model", "Double exponential")
        page.get_by_role("button", name="Fit", exact=True).click()
        expect(page.get_by_role("button", name="Cancel")).to_be_visible()
        server.process.kill()
        server.process.wait()
        page.goto("about:blank")

    with serving(tmp_path) as server:
        open_on(page, server)
        page.get_by_role("button", name="Open", exact=True).click()
        choose(page, "Group", "wt")
        expect(row_of(page, "wt-3")).to_contain_text("no: moved")
        assert statistics.inner_text() == judged
        go_to(page, "2. Check")
        turn_to(page, "wt-0")
        expect(page.get_by_label("Time between frames (s)")).to_have_value("0.1")
        go_to(page, "3. Fit")
        expect(page.get_by_text("Double exponential")).to_be_visible()
        page.locator(".q-select", has_text="Double exponential").get_by_role("button").click()

        kept = {file: file.stat().st_mtime_ns for file in server.projects.glob("*/fits/*")}
        shutil.move(tomorrow, data / "ko")
        fit_and_judge(page)
        choose(page, "Group", "ko")
        expect(page.locator(".cells tbody tr", has_text="ko-")).to_have_count(3)
        now = {file: file.stat().st_mtime_ns for file in server.projects.glob("*/fits/*")}
        assert (kept.items() < now.items(), len(now) - len(kept)) == (True, 1)
        curves = page.locator(".raw path[stroke-opacity='0.6']")
        page.mouse.click(*resting_point_on(curves.first))
        expect(row_of(page, "ko-0")).to_contain_text("no: no reason given")
        row_of(page, "ko-0").click()
        expect(row_of(page, "ko-0")).to_contain_text("yes")

        go_to(page, "5. Figure")
        expect(page.get_by_text(re.compile("Of 7 cells, 1 was excluded.*moved"))).to_be_visible()
        choose(page, "Bands and bars", "SEM")
        expect(page.get_by_text("mean ± SEM of n cells")).to_be_visible()
        with page.expect_download() as figure:
            page.get_by_role("button", name="SVG").click()
        assert "wt (3)" in Path(figure.value.path()).read_text("utf-8")
        with page.expect_download() as download:
            page.get_by_text("Download the results").click()
        download.value.save_as(tmp_path / "frap-results.zip")
        shown = statistics.inner_text()

        go_to(page, "1. Add files")
        page.get_by_role("button", name="Delete").click()
        page.get_by_role("button", name="Delete the project").click()
        expect(page.get_by_text("None yet.")).to_be_visible()
        assert sorted(p.suffix for p in data.rglob("*") if p.is_file()) == [".csv"] * 7

        drop(page, "Choose files", tmp_path / "frap-results.zip")
        choose(page, "Group", "wt")
        expect(row_of(page, "wt-3")).to_contain_text("no: moved")
        go_to(page, "5. Figure")
        expect(page.get_by_text("mean ± SEM of n cells")).to_be_visible()
        assert statistics.inner_text() == shown


@pytest.mark.slow
def test_controls_stay_in_place_while_files_are_read(page, tmp_path):
    """A control that is drawn anew between the press and the release loses its click."""
    (data := tmp_path / "cells").mkdir()
    for name in ("a", "b", "c"):
        np.savetxt(data / f"{name}.csv", exact.disc_curve(T), header="spot", comments="")

    with serving(tmp_path, data) as server:
        open_on(page, server)
        files = page.locator(".q-list")
        expect(files.get_by_text("needs your answer")).to_have_count(3)
        row = files.locator(".q-item").last.element_handle()
        page.get_by_label("Time between frames (s)").fill("0.1")
        expect(files.get_by_text("needs your answer")).to_have_count(2)
        assert row.evaluate("row => row.isConnected")
        row.click()
        expect(page.locator(".text-lg")).to_have_text("c")

        go_to(page, "3. Fit")
        expect(page.get_by_text("2 of the files still need your answer")).to_be_visible()
        fit = page.get_by_role("button", name="Fit", exact=True).element_handle()
        (data / "b.csv").unlink()
        page.context.new_page().goto(server.address)  # This looks at the files again.
        expect(page.get_by_text("1 of the files still need your answer")).to_be_visible()
        assert fit.evaluate("button => button.isConnected")


def resting_point_on(line):
    """A chart follows its table by a moment, and moves as the page is laid out again."""
    seen = [point_on(line)]
    while seen[-4:] != seen[-1:] * 4:
        line.page.wait_for_timeout(700)
        seen.append(point_on(line))
    return seen[-1]


def point_on(line):
    """Where on the screen a curve is rising, and so lies apart from the others."""
    return line.evaluate(
        """line => {
            const point = line.getPointAtLength(0.55 * line.getTotalLength());
            const seen = point.matrixTransform(line.getScreenCTM());
            return [seen.x, seen.y];
        }"""
    )


@pytest.mark.slow
def test_a_parameter_is_held_and_another_shared(page, tmp_path):
    with serving(tmp_path, Path(__file__).parents[1] / "release/de3b527/cells") as server:
        open_on(page, server)
        go_to(page, "3. Fit")
        choose(page, "Model", "Single exponential")
        page.get_by_text("Hold or share parameters").click()
        page.get_by_text(re.compile("The same in all cells: .*rate")).click()
        page.get_by_label("Hold at: mobile fraction").fill("0.9")
        page.wait_for_timeout(1000)  # A field is sent half a second after its last change.
        fits = fit_and_repeat(page, tmp_path / "download").values()
    assert len({value(fit, "k_off") for fit in fits}) == 1
    assert [value(fit, "mobile_fraction") for fit in fits] == [0.9] * 4


DROP_A_FOLDER = """files => {
  const file = (path, text) => ({
    isFile: true, fullPath: path, file: done => done(new File([text], path.split("/").pop())),
  });
  const batches = [Object.entries(files).map(([path, text]) => file(path, text)), []];
  const reader = { readEntries: done => done(batches.shift()) };
  const folder = { isFile: false, createReader: () => reader };
  const event = new Event("drop");
  event.dataTransfer = { items: [{ webkitGetAsEntry: () => folder }] };
  dispatchEvent(event);
}"""


@pytest.mark.slow
def test_a_dropped_folder_is_corrected_and_judged_and_each_step_undone(app, page):
    rng = np.random.default_rng(0)
    texts = {
        f"/study/{group}/c{k}.csv": "time_s,spot\n"
        + "\n".join(
            f"{t},{y}"
            for t, y in zip(T, exact.disc_curve(T, D) + rng.normal(0, 0.01, len(T)), strict=True)
        )
        for group, D in (("wt", 1), ("ko", 2))
        for k in range(4)
    }
    page.get_by_text("Choose files").wait_for()
    page.evaluate(DROP_A_FOLDER, texts)
    expect(page.locator(".q-list").get_by_text(": read")).to_have_count(8)
    radius, undo = (
        page.get_by_label("Radius of the bleached spot"),
        page.get_by_label("Undo", exact=True),
    )
    radius.fill("0,5")
    expect(page.get_by_text("No radius was given")).to_have_count(0)
    (stored,) = app.projects.glob("*/project.json")
    assert '"radius": 0.5' in stored.read_text()
    page.get_by_text("Undo corrections").click()
    expect(radius).to_have_value("")
    undo.click()
    expect(radius).to_have_value("0.5")
    page.get_by_text("Remove this file").click()
    expect(page.locator(".q-list .q-item")).to_have_count(7)
    undo.click()
    expect(page.locator(".q-list").get_by_text(": read")).to_have_count(8)

    turn_to(page, "ko/c0")
    page.get_by_text("Apply to like files").click()
    page.get_by_role("button", name="None").click()
    expect(page.get_by_text("0 other files")).to_be_visible()
    page.get_by_role("button", name="Apply", exact=True).click()
    expect(page.get_by_text("0 of 7 other files took the change")).to_be_visible()
    page.get_by_role("button", name="All", exact=True).click()
    expect(page.get_by_text("7 other files", exact=True)).to_be_visible()
    page.get_by_role("button", name="Apply", exact=True).click()
    expect(page.get_by_text("7 of 7 other files took the change")).to_be_visible()

    go_to(page, "3. Fit")
    page.get_by_text("Also fit each group's mean curve").click()
    fit_and_judge(page)
    row_of(page, "c1").click()
    expect(row_of(page, "c1")).to_contain_text("no: no reason")
    page.get_by_label("Reason for leaving out").press_sequentially("moved", delay=50)
    expect(row_of(page, "c1")).to_contain_text("no: moved")
    undo.click()
    expect(row_of(page, "c1")).to_contain_text("yes")
    page.get_by_label("Redo", exact=True).click()
    expect(row_of(page, "c1")).to_contain_text("no: moved")
    go_to(page, "3. Fit")
    expect(page.frame_locator("iframe").get_by_text("mean of ko").first).to_be_attached()
    go_to(page, "5. Figure")
    expect(page.get_by_alt_text("The figure")).not_to_have_js_property("naturalWidth", 0)
    expect(page.get_by_text("Drawing the figure")).to_be_hidden()

    go_to(page, "1. Add")
    page.get_by_text("Try the examples").click()
    expect(page.locator(".q-list .q-item", has_text="control/cell1")).to_be_visible()
    assert not list(stored.parent.rglob("cell1.csv"))


@pytest.mark.slow
def test_a_movie_is_offered_its_channels_and_times_in_a_small_window(app, page, tmp_path):
    page.set_viewport_size({"width": 1024, "height": 768})
    frames = protocols.recorded(protocols.light(30))
    layers = {"axes": "TCYX", "Channel": {"Name": ["DAPI", "GFP"]}}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.stack([0 * frames, frames], 1), metadata=layers)
    np.savetxt(tmp_path / "stamps.txt", 1.615e9 + 0.3 * np.arange(30), "%.1f")
    drop(page, "Choose files", [tmp_path / "a.ome.tif", tmp_path / "stamps.txt"])
    expect(page.locator(".channels img")).to_have_count(2)
    page.get_by_text("Channel 2: GFP").click()
    page.get_by_text("Use stamps.txt for every movie of 30 frames").click()
    caption = page.get_by_text("Frame 7 of 30, at 1.8 s: the first after")
    expect(page.locator("polygon.bleach")).to_have_count(1)
    page.locator(".frames").click(position={"x": 92, "y": 12})
    expect(caption).to_be_visible()
    turn_to(page, "a")
    page.get_by_text("This is the first frame after the bleach").click()
    expect(page.get_by_label("First frame after the bleach", exact=True)).to_have_value("7")
    expect(page.get_by_text("(from “First frame after the bleach”)")).to_be_visible()

    page.get_by_text("Draw the background").click()
    expect(page.get_by_text("Click points around")).to_be_visible()
    for count, (x, y) in enumerate([(5, 5), (50, 5), (5, 50)], 1):
        page.locator(".cursor-crosshair img").click(position={"x": x, "y": y})
        expect(page.locator(".cursor-crosshair circle")).to_have_count(count)
    page.get_by_role("button", name="Done").click()
    expect(page.get_by_text("Drawn regions: background")).to_be_visible()
    expect(page.locator(f".region path[stroke='{GREY}']").first).to_have_attribute(
        "d", re.compile("L")
    )
    fields = page.get_by_label("Width of a pixel").bounding_box()["x"]
    for part in (".cursor-crosshair", ".region", ".contrast"):
        box = page.locator(part).evaluate(
            "e => (e.closest('.overflow-auto') ?? e).getBoundingClientRect().right"
        )
        assert box < fields
