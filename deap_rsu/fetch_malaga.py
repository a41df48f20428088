"""``python -m deap_rsu.fetch_malaga [DEST]``: get the paper's Málaga map, which we may not ship."""

import argparse
import hashlib
import http.client
import os
import sys
import urllib.request
from collections.abc import Sequence
from pathlib import Path

from deap_rsu.errors import Failure, InputError, describe_os_error
from deap_rsu.files import check_writable, write_atomically
from deap_rsu.formats.text import read_bytes

URL = (
    "https://raw.githubusercontent.com/santiago-bertinat/rsu_placement/"
    "a0de96042489a998017b5ba41d50fca145e531a5/ec/app/vehicles_amount/instancias/normal.txt"
)
SHA256 = "0844a9eb9d158bd2ae1b5052d4b37c3ed37637d23e1d9164dc5b014272c97b1e"
CREDIT = "By Massobrio, Bertinat, Toutouh, Nesmachnow and Alba, with counts from Málaga City Council."
_MAX_BYTES = 1_000_000
_TIMEOUT_SECONDS = 30


def fetch(destination: Path, *, overwrite: bool = False) -> str:
    """Put the map at `destination`, from DEAP_RSU_DATA or else from `URL`. Say what was done."""
    if destination.is_file() and _is_the_map(destination.read_bytes()):
        return f"{destination} is already the Málaga map."
    if destination.is_file() and not overwrite:
        raise InputError(
            f"{destination} exists and is not the Málaga map. Move it, or pass --force to replace it."
        )
    check_writable(destination, overwrite=True)
    if folder := os.environ.get("DEAP_RSU_DATA"):
        source = str(Path(folder, "malaga", "normal.txt"))
        if not Path(source).is_file():
            raise InputError(
                f"{source}: no such file. Correct DEAP_RSU_DATA, or unset it to download the map."
            )
        content = read_bytes(Path(source))
    else:
        source, content = URL, _download(URL)
    if not _is_the_map(content):
        raise Failure(f"{source} is not the Málaga map: its SHA-256 is not {SHA256}. Nothing was written.")
    write_atomically(destination, content)
    return f"Wrote {destination} from {source}\n{CREDIT}"


def _is_the_map(content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == SHA256


def _download(url: str) -> bytes:
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            return bytes(response.read(_MAX_BYTES))
    except (OSError, http.client.HTTPException) as error:
        raise Failure(
            f"could not download {url}: {error}. Get it another way, save it as FOLDER/malaga/normal.txt, "
            "and set DEAP_RSU_DATA=FOLDER."
        ) from None


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m deap_rsu.fetch_malaga", description="Get the Málaga map."
    )
    parser.add_argument("destination", nargs="?", type=Path, default=Path("data/malaga.csv"), metavar="DEST")
    parser.add_argument("--force", action="store_true", help="replace another file of that name")
    arguments = parser.parse_args(argv)
    try:
        print(fetch(arguments.destination, overwrite=arguments.force))
    except (InputError, Failure, OSError) as error:
        print(
            f"deap-rsu: {describe_os_error(error) if isinstance(error, OSError) else error}", file=sys.stderr
        )
        return 2 if isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
