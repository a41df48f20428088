import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest

from deap_rsu import fetch_malaga
from deap_rsu.formats.road_table import read_roads

MAP = b"-4.42,36.71,-4.41,36.71,890,12\n"
DESTINATION = Path("data/malaga.csv")


@pytest.fixture(autouse=True)
def served(tmp_path, monkeypatch):
    """The file that a server on this machine gives in place of the real address."""
    file = tmp_path / "server" / "malaga" / "normal.txt"
    file.parent.mkdir(parents=True)
    file.write_bytes(MAP)
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=file.parent)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setattr(fetch_malaga, "URL", f"http://127.0.0.1:{server.server_port}/normal.txt")
        monkeypatch.setenv("no_proxy", "*")
        yield file
        server.shutdown()


@pytest.fixture
def small_map(monkeypatch):
    monkeypatch.setattr(fetch_malaga, "SHA256", hashlib.sha256(MAP).hexdigest())
    monkeypatch.delenv("DEAP_RSU_DATA", raising=False)


def test_the_map_is_downloaded_once(small_map, served, capsys):
    assert fetch_malaga.main([]) == 0
    assert DESTINATION.read_bytes() == MAP
    served.unlink()
    assert fetch_malaga.main([]) == 0
    assert "already the Málaga map" in capsys.readouterr().out


def test_a_download_with_another_hash_is_not_kept(small_map, served, capsys):
    served.write_bytes(MAP + b"\n")
    assert fetch_malaga.main([]) == 1
    assert "SHA-256" in capsys.readouterr().err
    assert not DESTINATION.exists()


def test_a_failed_download_gives_another_way(small_map, served, capsys):
    served.unlink()
    assert fetch_malaga.main([]) == 1
    assert "set DEAP_RSU_DATA" in capsys.readouterr().err


def test_the_data_folder_comes_before_the_download(small_map, served, monkeypatch, capsys):
    monkeypatch.setenv("DEAP_RSU_DATA", str(served.parents[1]))
    assert fetch_malaga.main(["copy.csv"]) == 0
    assert Path("copy.csv").read_bytes() == MAP
    monkeypatch.setenv("DEAP_RSU_DATA", "nowhere")
    assert fetch_malaga.main([]) == 2
    assert "GET" not in capsys.readouterr().err  # The server logs each request.


def test_another_file_is_replaced_only_if_asked(small_map, write):
    mine = write("mine.csv", "precious")
    assert fetch_malaga.main(["mine.csv"]) == 2
    assert mine.read_text() == "precious"
    assert fetch_malaga.main(["mine.csv", "--force"]) == 0
    assert mine.read_bytes() == MAP


def test_the_hash_is_that_of_the_real_map(malaga, served, monkeypatch):
    served.write_bytes(malaga.read_bytes())
    monkeypatch.delenv("DEAP_RSU_DATA")
    assert fetch_malaga.main([]) == 0
    roads = read_roads(DESTINATION)
    assert (len(roads), round(roads.demand.sum(), 2)) == (128, 3084.04)
