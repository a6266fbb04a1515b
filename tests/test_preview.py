import http.client
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from urllib.parse import urlsplit

import pytest
from pages import PUMP, browser_page, text, tree, value

import sojourn
from sojourn.pages import assembly
from sojourn.pages.sliders import slider

pytest.importorskip("flask")


def ask(preview, path, body=None, **headers):
    """The status and the answer of a request to this preview."""
    connection = http.client.HTTPConnection(urlsplit(getattr(preview, "url", preview)).netloc, timeout=120)
    headers = {name.replace("_", "-"): x for name, x in headers.items()} | {"Content-Type": "application/json"}
    connection.request("GET" if body is None else "POST", path, None if body is None else json.dumps(body), headers)
    response = connection.getresponse()
    data = response.read().decode()
    connection.close()
    return response.status, json.loads(data) if "json" in response.getheader("Content-Type") else data


def unavailability(preview, **values):
    return value(tree(ask(preview, "/figures", values)[1]["figures"]).find("div[@data-name='unavailability']/dd"))


def fault(preview):
    return (ask(preview, "/state")[1]["fault"] or {}).get("text", "")


@pytest.fixture
def file(tmp_path):
    (tmp_path / "pump.sjn").write_text(PUMP)
    return tmp_path / "pump.sjn"


@pytest.fixture
def preview(file):
    with sojourn.preview(file, port=0) as running:
        yield running


def test_in_a_browser_a_slider_changes_the_figures_and_a_saved_file_the_page(preview, file):
    with browser_page() as (page, expect):
        page.goto(preview.url)
        figure = page.locator("#figures [data-name=unavailability] dd")
        expect(figure).to_have_text(f"{1 / 101:.6g}")
        page.locator("#transient").scroll_into_view_if_needed()
        expect(page.locator("#transient svg")).to_be_visible()
        before = page.locator("#transient svg").inner_html()

        page.locator(".slider[data-name=mu] [type=range]").press("ArrowRight")
        expect(page.locator(".slider[data-name=mu] [type=text]")).to_have_value("0.12")
        expect(figure).to_have_text(f"{1 / 121:.6g}")
        expect(page.locator("#transient:not(.stale) svg")).to_be_visible()
        assert page.locator("#transient svg").inner_html() != before

        file.write_text(PUMP.replace("-> Down", "-> <b>Dwn"))
        expect(page.locator("#fault")).to_contain_text("Up -> <b>Dwn")
        expect(figure).to_have_text(f"{1 / 121:.6g}")

        file.write_text(PUMP.replace("0.001", "0.002").replace("A pump", "Two"))
        expect(figure).to_have_text(f"{1 / 61:.6g}")  # the slider has stayed
        expect(page.locator("#fault")).to_be_hidden()
        expect(page.locator("h1")).to_have_text("Two")

        box = page.locator(".slider[data-name=mu] [type=text]")
        box.fill("-1")
        box.press("Enter")
        expect(page.locator("#fault")).to_contain_text("cannot be negative")
        page.locator("#panel button").click()
        expect(figure).to_have_text(f"{1 / 51:.6g}")
        expect(box).to_have_value("0.1")

        preview.close()
        expect(page.locator("#fault")).to_contain_text("has stopped")


def test_values_are_expressions_and_do_not_stick(preview):
    assert unavailability(preview, mu="9 * lambda") == pytest.approx(0.1)
    assert unavailability(preview) == pytest.approx(1 / 101, rel=1e-5)
    assert "no parameter named nu" in ask(preview, "/figures", {"nu": "1"})[1]["fault"]["text"]
    assert ask(preview, "/figures", {"mu": ["1"]})[0] == ask(preview, "/figures", [])[0] == 400


def test_it_follows_a_base_that_an_editor_replaces(file):
    variant = file.with_name("variant.sjn")
    variant.write_text('extends "pump.sjn"\nparam mu = 0.009')
    with sojourn.preview(variant, port=0) as preview:
        assert unavailability(preview) == pytest.approx(0.1)
        file.with_name("draft").write_text(PUMP.replace("0.001", "0.009"))
        os.replace(file.with_name("draft"), file)
        assert unavailability(preview) == pytest.approx(0.5)
        saved = file.stat()
        file.write_text(PUMP.replace("0.001", "0.003"))  # the same size and, on a coarse disk, the same time
        os.utime(file, ns=(saved.st_atime_ns, saved.st_mtime_ns))
        assert unavailability(preview) == pytest.approx(0.25)
        file.unlink()
        assert "there is no file pump.sjn" in fault(preview) and unavailability(preview) == pytest.approx(0.25)
        file.write_text(PUMP, "utf-16")
        assert not fault(preview) and unavailability(preview) == pytest.approx(0.1)


def test_it_starts_on_a_faulty_file_and_waits_for_a_missing_base(file):
    file.write_text('extends "base.sjn"')
    with sojourn.preview(file, port=0, lang="ru") as preview:
        assert "ошибка: нет файла base.sjn" in text(tree(ask(preview, "/")[1]).find(".//div[@id='fault']"))
        assert ask(preview, "/figures", {}) == ask(preview, "/parts/diagram", {}) == (200, {})
        file.with_name("base.sjn").write_text(PUMP)
        deadline = time.monotonic() + 60
        while fault(preview) and time.monotonic() < deadline:
            time.sleep(0.1)
        assert unavailability(preview) == pytest.approx(1 / 101, rel=1e-5)


def test_a_model_object_keeps_its_values_and_its_file(file):
    with sojourn.preview(sojourn.load(file).with_parameters(mu=0.009), port=0) as preview:
        file.write_text(PUMP.replace("0.001", "0.009"))
        assert unavailability(preview) == pytest.approx(0.5)
    with sojourn.preview(sojourn.parse(PUMP), {"mu": 0.009}, port=0) as preview:
        assert unavailability(preview) == pytest.approx(0.1)
        assert [found["name"] for found in ask(preview, "/state")[1]["sliders"]] == ["lambda", "mu"]


def test_a_slow_part_does_not_hold_up_the_figures_and_is_dropped(preview, monkeypatch):
    started, answers = threading.Event(), []

    def endless(study):
        started.set()
        while True:
            time.sleep(0.01)

    with monkeypatch.context() as patch:
        patch.setitem(assembly.PARTS, "equations", endless)
        asker = threading.Thread(target=lambda: answers.append(ask(preview, "/parts/equations", {})))
        asker.start()
        assert started.wait(60) and unavailability(preview, mu="0.009") == pytest.approx(0.1)
        asker.join()
    assert answers == [(200, {})]
    assert "<math" in ask(preview, "/parts/equations", {})[1]["html"]


def test_a_dropped_plot_does_not_spoil_the_next():
    import matplotlib

    from sojourn.diagrams.plots.charts import chart
    from sojourn.solvers.deadline import within

    def paint(figure):
        figure.subplots().set_title("$x_1$")

    def dropped(figure):
        paint(figure)
        figure.canvas.mpl_connect("draw_event", lambda event: (stop.set(), time.sleep(0.2)))

    clean, size, stop = chart(paint, "svg"), matplotlib.rcParams["font.size"], threading.Event()
    with pytest.raises(TimeoutError):
        within(60, lambda: chart(dropped, "svg"), stop=stop)
    assert chart(lambda figure: (time.sleep(0.8), paint(figure)), "svg") == clean
    assert matplotlib.rcParams["font.size"] == size


def test_it_answers_only_its_own_page(preview):
    port = urlsplit(preview.url).port
    assert preview._server.socket.getsockname()[0] == "127.0.0.1"
    assert ask(preview, "/state", Host=f"localhost:{port}", Origin=f"http://localhost:{port}")[0] == 200
    assert ask(preview, "/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document")[0] == 200
    for headers in (
        {"Host": f"example.test:{port}"},
        {"Host": f"127.0.0.1.example.test:{port}"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "script"},
    ):
        for path, body in (("/", None), ("/state", None), ("/figures", {})):
            status, answer = ask(preview, path, body, **headers)
            assert status == 403 and "pump" not in answer


def test_it_serves_no_file(preview):
    for path in ("/pump.sjn", "/../pump.sjn", "/static/page.css", "/page.css", "/parts/..%2Fpump.sjn", "/console"):
        assert ask(preview, path)[0] == 404
    assert ask(preview, "/parts/pump.sjn", {})[0] == 404


def test_a_taken_port(file, cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = other.getsockname()[1]
        monkeypatch.setattr("sojourn.pages.server.USUAL_PORT", taken)
        with sojourn.preview(file) as preview:
            assert urlsplit(preview.url).port != taken and ask(preview, "/")[0] == 200
        outcome = cli("preview", file, "--port", taken)
        assert outcome.status == 1 and f"cannot listen on port {taken}" in outcome.err


def test_wrong_calls_start_nothing(file, cli, monkeypatch):
    assert cli("preview", "nowhere.sjn", "--port", 0).status == 1
    assert cli("preview", file, "--set", "nu=1", "--port", 0).status == 2
    assert cli("preview", file, "--measure", "nothing", "--port", 0).status == 2
    monkeypatch.setitem(sys.modules, "flask", None)
    assert "pip install flask" in cli("preview", file, "--port", 0).err


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C cannot be sent to one process there")
def test_the_command_prints_its_address_and_stops_on_ctrl_c(file):
    command = [sys.executable, "-m", "sojourn", "preview", file, "--port", "0", "--set", "mu=0.009"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:  # fmt: skip
        try:
            assert unavailability(process.stdout.readline().strip()) == pytest.approx(0.1)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0 and "Traceback" not in process.stderr.read()
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("example", "name", "scale", "low", "high"),
    [
        ("periodic-checks", "lambda", "logarithmic", 1e-6, 1e-2),
        ("periodic-checks", "beta", "probability", 0, 1),
        ("field-monitoring", "alpha", "probability", 0, 1),
        ("field-monitoring", "gamma", "logarithmic", 1e-4, 1),
        ("k-out-of-n", "n", "whole", 1, 18),
    ],
)
def test_a_slider_suits_its_parameter(example, name, scale, low, high):
    model = sojourn.load(example)
    found = slider(model, name)
    assert (found.scale, found.stops[0], found.stops[-1]) == (scale, low, high)
    assert model.parameters[name] in found.stops and found.stops == sorted(set(found.stops))
    assert scale != "whole" or found.stops == list(range(1, 19))


def test_sliders_for_limits_and_for_values_that_are_not_positive():
    drift = sojourn.examples().texts["gain-drift"].replace("above 0.6", "above w").replace("drift 0.03", "drift d")
    model = sojourn.parse(drift + "param w = 0.6\nparam d = -0.03")
    assert slider(model, "w") == ("boundary", [i / 10 for i in range(11)])
    assert slider(model, "d").stops[::50] == [-0.1, 0, 0.1]
