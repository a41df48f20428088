"""A whole calibration: from a radio file, by way of ns-2, to a folder with a hardware file."""

import logging
from dataclasses import dataclass
from pathlib import Path

import pydantic

from deap_rsu.errors import InputError
from deap_rsu.files import check_writable, write_atomically
from deap_rsu.radio.capacities import UnmetRequirement, measure_capacities
from deap_rsu.radio.findings import Findings
from deap_rsu.radio.ns2 import DEFAULT_TIMEOUT, Ns2, find_ns2
from deap_rsu.radio.outputs import HARDWARE_FILE, SETTINGS_FILE, TABLES, hardware_text, settings_text
from deap_rsu.radio.plots import PLOT_FILES, make_plots
from deap_rsu.radio.ranges import measure_ranges
from deap_rsu.radio.settings import RadioSettings, read_settings
from deap_rsu.radio.simulator import FAILED_SCRIPT, Simulator, prepare_host
from deap_rsu.runner import signals
from deap_rsu.runner.scoop.hosts import MAX_WORKERS, Deployment, default_workers
from deap_rsu.runner.scoop.pool import Pool, with_pool
from deap_rsu.validation import Settings, validate

logger = logging.getLogger(__name__)


class _Options(Settings):
    workers: int | None = pydantic.Field(ge=1, le=MAX_WORKERS)
    timeout: float = pydantic.Field(gt=0, le=1_000_000)


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found, where it is, and how many simulations were run or found in the folder."""

    findings: Findings
    hardware_file: Path
    simulations_run: int
    simulations_kept: int


def calibrate(
    radio: Path | None,
    folder: Path,
    *,
    workers: int | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    ns: str | None = None,
    force: bool = False,
) -> Calibration:
    """Simulate the range and the capacities of each type, and write them to `folder` as a hardware file.

    Args:
        radio: A radio file, or None for the paper's antennas and applications.
        folder: Where the results go. Simulations that it holds are not run again.
        workers: The cores to use; by default all. Their number does not change the result.
        timeout: The seconds after which one simulation counts as hung.
        ns: The path of ns-2, if it is not the `ns` on the PATH.
        force: Replace results that came from other settings, or were edited.
    """
    options = validate(_Options, {"workers": workers, "timeout": timeout}, "")
    settings = RadioSettings() if radio is None else read_settings(radio)
    is_repeat = _holds(folder / SETTINGS_FILE, settings_text(settings))
    for name in (HARDWARE_FILE, SETTINGS_FILE, *TABLES, *PLOT_FILES):
        check_writable(folder / name, overwrite=force or is_repeat)
    ns2 = find_ns2(ns, options.timeout)
    try:
        calibration = _simulate(settings, ns2, folder, options.workers or default_workers())
    except UnmetRequirement as error:
        raise InputError(f"{radio or 'the default radio'}: {error}") from None
    _write(calibration.findings, folder, force)
    for caveat in calibration.findings.caveats():
        logger.warning("%s", caveat)
    return calibration


def _simulate(settings: RadioSettings, ns2: Ns2, folder: Path, workers: int) -> Calibration:
    done = []

    def work(pool: Pool | None) -> None:
        simulator = Simulator(ns2, folder, pool)
        ranges = measure_ranges(settings, simulator.run)
        findings = Findings(
            settings, ns2.version, ranges, measure_capacities(settings, ranges, simulator.run)
        )
        done.append(Calibration(findings, folder / HARDWARE_FILE, simulator.run_count, simulator.kept_count))

    if workers == 1:
        with signals.stoppable():
            work(None)
    else:
        with_pool(Deployment.local(workers), ns2, prepare_host, work)
    return done[0]


def _write(findings: Findings, folder: Path, force: bool) -> None:
    hardware = hardware_text(findings)
    # Users put their own prices into this file.
    check_writable(folder / HARDWARE_FILE, overwrite=force or _holds(folder / HARDWARE_FILE, hardware))
    contents: dict[str, str | bytes] = {
        SETTINGS_FILE: settings_text(findings.settings),
        **{name: make_table(findings) for name, make_table in TABLES.items()},
        **make_plots(findings),
        HARDWARE_FILE: hardware,
    }
    for name, content in contents.items():
        write_atomically(folder / name, content)
    (folder / FAILED_SCRIPT).unlink(missing_ok=True)


def _holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes() == text.encode()
