"""The ns-2 program: finding it, running one script, and reading the trace of its packets."""

import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from deap_rsu.arrays import Floats, Ints
from deap_rsu.errors import Failure, InputError
from deap_rsu.runner.scoop.messages import describe_exit
from deap_rsu.terminal import printable

DEFAULT_TIMEOUT = 600.0
_INSTALL = "On Debian or Ubuntu, install it with: sudo apt-get install ns2"
_PROBE = 'Phy/WirelessPhyExt info class\nputs "ns-2 version: [ns-version]"\n'
_PROBE_TIMEOUT = 60.0
_LINES_QUOTED = 8
_SCRIPT, _TRACE = "simulation.tcl", "packets.tr"
_EVENT = re.compile(r"^([sr]) (\S+) _(\d+)_ AGT +--- (\d+) PBC ", re.MULTILINE)
# What ns-2 prints in every run.
_CHATTER = re.compile(
    r"num_nodes is set|INITIALIZE THE LIST|channel\.cc:sendUp|highestAntennaZ_|SORTING LISTS"
)


class Ns2Error(Exception):
    """A script did not run to its end. The text says how, in ns-2's words, and follows "ns-2"."""


class Trace(NamedTuple):
    """The packets that were sent, and their receptions. Node 0 is the unit, and the cars count from 1."""

    send_time: Floats
    sender: Ints
    packet: Ints  # Of each reception: an index into the two arrays above.
    receive_time: Floats
    receiver: Ints


@dataclass(frozen=True)
class Ns2:
    program: str
    version: str
    timeout: float  # Seconds for one simulation.

    def simulate(self, script: str) -> Trace:
        with TemporaryDirectory(prefix="deap-rsu-") as name:
            folder = Path(name)
            output = _run(self.program, script, folder, self.timeout)
            count = re.search(r"^packets sent: (\d+)$", output, re.MULTILINE)
            # Its MAC reports a broken state with these words, and goes on.
            if not count or "logic error" in output or not (folder / _TRACE).exists():
                raise Ns2Error(f"did not finish properly. {_quote(output)}")
            trace = parse_trace((folder / _TRACE).read_text(encoding="latin-1"))
        if len(trace.sender) != int(count[1]):
            raise Ns2Error(f"traced {len(trace.sender)} of its {count[1]} packets. Is the disk full?")
        return trace


def find_ns2(program: str | None = None, timeout: float = DEFAULT_TIMEOUT) -> Ns2:
    """The ns-2 that `program` names, or else the `ns` on the PATH, once it has shown that it works."""
    if (found := shutil.which(program or "ns")) is None:
        if program:
            raise InputError(f"--ns: {program} is not a program. Give the path of ns-2's `ns`. {_INSTALL}")
        raise Failure(f"calibrate needs the ns-2 simulator, and there is no `ns` on the PATH. {_INSTALL}")
    path = str(Path(found).absolute())
    try:
        with TemporaryDirectory(prefix="deap-rsu-") as folder:
            output = _run(path, _PROBE, Path(folder), _PROBE_TIMEOUT)
    except Ns2Error as error:
        cause = str(error)
    else:
        if version := re.search(r"^ns-2 version: (\S+)$", output, re.MULTILINE):
            return Ns2(path, printable(version[1]), timeout)
        cause = f"gave no version. {_quote(output)}"
    raise Failure(f"{path} is not an ns-2 with 802.11p: it {cause}\n{_INSTALL}")


def parse_trace(text: str) -> Trace:
    """Read the agents' lines of a wireless trace. A node that gets a packet twice has received it once."""
    sends: dict[str, tuple[int, float, int]] = {}
    receptions: dict[tuple[int, int], float] = {}
    for event, time, node, packet_id in _EVENT.findall(text):
        if event == "s":
            sends[packet_id] = (len(sends), float(time), int(node))
        else:
            receptions.setdefault((sends[packet_id][0], int(node)), float(time))
    return Trace(
        send_time=np.array([time for _, time, _ in sends.values()], dtype=float),
        sender=np.array([node for _, _, node in sends.values()], dtype=int),
        packet=np.array([packet for packet, _ in receptions], dtype=int),
        receive_time=np.array(list(receptions.values()), dtype=float),
        receiver=np.array([node for _, node in receptions], dtype=int),
    )


def _run(program: str, script: str, folder: Path, timeout: float) -> str:
    """All that the script printed."""
    (folder / _SCRIPT).write_text(script, encoding="utf-8")
    try:
        process = subprocess.run(
            [program, _SCRIPT],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=timeout,
        )
    except subprocess.TimeoutExpired as error:
        output = (error.output or b"").decode(errors="replace")
        raise Ns2Error(
            f"was stopped after {timeout:g} s. If it only needs longer, raise --timeout. {_quote(output)}"
        ) from None
    output = process.stdout.decode(errors="replace")
    if process.returncode:
        raise Ns2Error(f"{describe_exit(process.returncode)}. {_quote(output)}")
    return output


def _quote(output: str) -> str:
    """The first distinct lines, where Tcl puts the cause of an error."""
    lines = dict.fromkeys(line for line in output.splitlines() if line.strip() and not _CHATTER.match(line))
    quoted = [f"\n    {printable(line):.200}" for line in list(lines)[:_LINES_QUOTED]]
    return "It said:" + "".join(quoted) if quoted else "It gave no message."
