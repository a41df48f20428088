"""Kept simulations: one small JSON file each, named by all that decides its result."""

import json
import logging
from pathlib import Path

from deap_rsu.errors import InputError
from deap_rsu.files import write_atomically
from deap_rsu.radio.simulations import Counts
from deap_rsu.results.manifest import digest

# A change in what is counted needs a new version. A change in a script gives new names by itself.
FORMAT_VERSION = 1

logger = logging.getLogger(__name__)


def simulation_name(script: str, ns_version: str) -> str:
    return digest(FORMAT_VERSION, ns_version, script)[:24]


def save_counts(path: Path, counts: Counts, description: str, ns_version: str) -> None:
    content = {
        "format_version": FORMAT_VERSION,
        "description": description,
        "ns_version": ns_version,
        **counts._asdict(),
        "checksum": digest(path.stem, *counts),
    }
    write_atomically(path, json.dumps(content) + "\n")


def load_counts(path: Path) -> Counts | None:
    """None if the simulation has yet to be run, or must be run again."""
    try:
        content = json.loads(path.read_bytes())
        if (version := content["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this deap-rsu reads up to {FORMAT_VERSION}. "
                "Upgrade deap-rsu, or choose another --out."
            )
        counts = Counts(*(content[key] for key in Counts._fields))
        if content["checksum"] == digest(path.stem, *counts):
            return counts
    except FileNotFoundError:
        return None
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        pass
    logger.warning("%s is damaged, so that simulation is run again.", path)
    return None
