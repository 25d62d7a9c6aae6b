import json
import logging
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from cpsched.formats import download

DAY = ("--timezone", "Europe/Berlin", "--start", "2026-03-02", "--end", "+1d")
PRICES = "Time,Price (EUR/kWh)\n" + "".join(f"2026-03-02 {hour:02}:00,{(1 + hour) / 100}\n" for hour in range(24))
SECRET = "s3cret-key"


class Publisher(BaseHTTPRequestHandler):
    """Gives the server's `answers` in turn, and then the last one again."""

    def do_GET(self):
        self.server.asked.append(self.path)
        status, text = self.server.answers[min(len(self.server.asked), len(self.server.answers)) - 1]
        if status is None:
            self.server.is_over.wait()
            return
        self.send_response(status)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setattr(download, "RETRY_WAITS", (0, 0))
    monkeypatch.setattr(download.platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    (tmp_path / "jobs.csv").write_text("job,machine,processing_minutes,processing_kw\nA,M,120,50\n")
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.asked = []
        server.answers = [(200, PRICES)]
        server.is_over = threading.Event()
        server.address = f"http://me:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}?token={SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.is_over.set()
        server.shutdown()


def test_prices_are_fetched_for_the_plans_dates_and_the_key_stays_in_the_project(cli, server, caplog):
    caplog.set_level(logging.DEBUG, "urllib3")
    server.answers.insert(0, (503, ""))
    address = server.address + "&from={start-2d:%Y%m%d}&to={end:%H:%M%z}&at={start:%s}"
    outputs = ["-o", "plan.json", "-o", "plan.csv", "-o", "plan.html"]
    done = cli("solve", "jobs.csv", *DAY, "--prices", address, *outputs, "--save-project", "plant.toml", "--json")
    assert json.loads(done.out)["cost"] == pytest.approx(1.5)
    assert server.asked == [f"/{SECRET}?token={SECRET}&from=20260228&to=00:00%2B0100&at=1772406000"] * 2
    assert SECRET not in "".join([done.out, done.err, caplog.text, *(Path(file).read_text() for file in outputs[1::2])])
    assert address in Path("plant.toml").read_text() and not Path("plant.toml").stat().st_mode & 0o077

    assert cli("check", "jobs.csv", "plan.csv").code == cli("check", "plant.toml", "plan.csv").code == 0
    plan = json.loads(Path("plan.json").read_text())
    plan["read_with"]["flags"]["prices"] = [address]
    Path("plan.json").write_text(json.dumps(plan))
    assert cli("check", "jobs.csv", "plan.json").code == 2
    assert cli("solve", "jobs.csv", "--previous", "plan.json").code == 2
    assert len(server.asked) == 2


@pytest.mark.parametrize(
    ("answer", "said", "attempts"),
    [
        ((404, ""), "404 Not Found", 1),
        ((401, ""), "check the key", 1),
        ((500, ""), "try again later", 3),
        ((200, "x" * 2000), "over the limit", 1),
        ((200, f"Time,Price (EUR/kWh)\n2026-03-02 00:00,1\n2026-03-02 01:00,no {SECRET}\n"), "127.0.0.1", 1),
        ((None, ""), "took over", 1),
    ],
    ids=range(6),
)
def test_a_failed_download_leaves_the_old_plan(cli, server, monkeypatch, answer, said, attempts):
    monkeypatch.setattr(download, "MOST_BYTES", 1000)
    monkeypatch.setattr(download, "MOST_SECONDS", 60 if answer[0] else 0.3)
    Path("plan.csv").write_text("old")
    server.answers = [answer]
    done = cli("solve", "jobs.csv", *DAY, "--prices", server.address, "-o", "plan.csv", "--overwrite")
    assert done.code == 2 and said in done.err and SECRET not in done.err
    assert Path("plan.csv").read_text() == "old" and (len(server.asked) == attempts or not answer[0])


@pytest.mark.parametrize(
    "mistake", [lambda text: text.replace("http", "htp"), lambda text: text + "{start+1w}", lambda text: text[-30:]]
)
def test_a_mistyped_address_is_refused_without_being_shown(cli, server, mistake):
    done = cli("solve", "jobs.csv", *DAY, "--prices", mistake(server.address.replace(f"/{SECRET}?", "/prices?")))
    assert done.code == 2 and SECRET not in done.err and not server.asked
