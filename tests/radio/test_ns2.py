"""Calibration with the real ns-2, and real SCOOP workers."""

import shutil
import signal
from dataclasses import replace

import pytest
from runner_support import finish, started, wait_until

from deap_rsu.formats.hardware import read_hardware
from deap_rsu.radio.calibration import calibrate
from deap_rsu.radio.ns2 import find_ns2
from deap_rsu.radio.ranges import measure_ranges
from deap_rsu.radio.settings import RadioSettings, read_settings
from deap_rsu.radio.simulations import CapacitySimulation
from deap_rsu.radio.simulator import Simulator

pytestmark = [
    pytest.mark.simulator,
    pytest.mark.skipif(not shutil.which("ns"), reason="ns-2 is not installed: apt-get install ns2"),
]

# As Tcl, either name would end the simulation.
TYPE, APPLICATION = "[exit 3]", '}"; exit 3; #'
SMALL = f"""
types: {{'{TYPE}': {{gain_dbi: 6, cost: 100}}}}
applications: {{'{APPLICATION}': {{packet_bytes: 791, rate_kbps: 384, min_delivery: 0.9, max_delay_ms: 400}}}}
range: {{seeds: 2, seconds: 20}}
capacity: {{seeds: 2, packets: 500}}
"""
LINK = RadioSettings().link("t1")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A small calibration on one worker."""
    folder = tmp_path_factory.mktemp("finished")
    (folder / "radio.yaml").write_text(SMALL, encoding="utf-8")
    calibrate(folder / "radio.yaml", folder / "out", workers=1)
    return folder / "out"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def kept(folder):
    return set(folder.glob("simulations/*.json"))


def simulated_ranges(path, folder):
    ranges = measure_ranges(read_settings(path), Simulator(find_ns2(), folder).run)
    return [found.metres.value for found in ranges.values()], [found.expected for found in ranges.values()]


@pytest.mark.parametrize(
    ("text", "closed_form"),
    [
        ("power_dbm: -0.5\nchannel: {exponent: 2, m: 1}", [243.2, 343.6, 485.3]),
        ("power_dbm: 10\nchannel: {exponent: 2.4, m: 3}", [330.5, 440.7, 587.7]),
        ("power_dbm: 20\nmodulation: qpsk\nchannel: highway", [688.1, 825.2, 989.8]),
    ],
)
def test_ranges_are_within_2_percent_of_the_closed_form(radio_file, tmp_path, text, closed_form):
    simulated, _ = simulated_ranges(radio_file(text + "\nrange: {seeds: 5}"), tmp_path)
    assert simulated == pytest.approx(closed_form, rel=0.02)


@pytest.mark.parametrize(
    "text",
    [
        "modulation: qam16\ncar_gain_dbi: 3\nchannel: free-space",
        "modulation: qam64\nnoise_dbm: -104\n"
        "channel: {exponent: [1.8, 2.5, 4], exponent_breaks: [40, 90], m: [1, 2, 4.5], m_breaks: [30, 60]}",
    ],
)
def test_every_setting_of_a_link_reaches_ns2(radio_file, tmp_path, text):
    rest = "\npower_dbm: 10\ntypes: {a: {gain_dbi: 6, cost: 1, power_dbm: 14}}\nrange: {seeds: 2}"
    simulated, closed_form = simulated_ranges(radio_file(text + rest), tmp_path)
    assert simulated == pytest.approx(closed_form, rel=0.02)


def counted(link, **changes):
    """Twenty cars' video for five seconds, which is several times what the channel carries."""
    simulation = replace(CapacitySimulation(link, 100, 20, "downlink", 791, 60, 50, 5, seed=1), **changes)
    return simulation.count(find_ns2().simulate(simulation.script()))


@pytest.mark.parametrize("queue", [20, 100])
def test_a_full_channel_carries_what_the_airtime_allows_and_the_queue_decides_the_delay(queue):
    # In µs: DIFS, a mean backoff of 7.5 slots, 791 + 28 bytes at 24 bits a symbol, SIFS, and the ACK.
    airtime = (58 + 7.5 * 13 + (40 + 274 * 8) + 32 + (40 + 6 * 8)) / 1e6
    counts = counted(replace(LINK, unit_power_dbm=30, car_power_dbm=30), queue=queue)
    assert counts.received[0] == pytest.approx(4 / airtime, rel=0.01)
    # ns-2 keeps one place of a queue free, and the radio holds one packet more.
    assert counts.delay[0] / counts.received[0] == pytest.approx(queue * airtime, rel=0.03)


def test_the_uplink_has_the_cars_power():
    quiet_cars = replace(LINK, car_power_dbm=-40)
    counts = counted(quiet_cars, direction="both", cars=1, packets_a_second=10)
    assert counts.received[0] > 0.9 * counts.sent[0]
    assert counts.received[1] < 0.1 * counts.sent[1]


def test_cars_beyond_the_reach_of_acknowledgements_fare_as_their_signal_allows():
    near = counted(LINK, radius=243)
    far = counted(replace(LINK, unit_power_dbm=19.5, car_power_dbm=19.5), radius=2430)
    assert far.received[0] == pytest.approx(near.received[0], rel=0.05)


def test_solve_takes_the_catalogue_and_names_stay_names(finished, cli, tmp_path):
    unit_type = read_hardware(finished / "hardware.yaml").types[TYPE]
    # One car needs 15% of the airtime, and about 25% with its retries.
    assert unit_type.capacity[APPLICATION] in (3, 4, 5)
    options = ["--hardware", finished / "hardware.yaml", "--algorithm", "greedy", "--no-bound"]
    assert cli("solve", "demo", "--out", tmp_path, *options).code == 0


def test_two_scoop_workers_stopped_and_resumed_give_the_bytes_of_one(finished, cli, program, tmp_path):
    out, gate = tmp_path / "out", tmp_path / "gate"
    # The range is simulated, and then both workers wait in their next simulation.
    ns = program(f'grep -q "^set uplink" "$1" && [ ! -e {gate} ] && exec sleep 600\nexec ns "$1"')
    words = ["calibrate", finished / "settings.yaml", "--out", out, "--ns", ns, "--workers", 2]
    with started("-m", "deap_rsu", *words) as process:
        wait_until(lambda: len(kept(out)) == 2, process)
        process.send_signal(signal.SIGTERM)
        code, errors = finish(process)
    assert (code, "Run the same command again" in errors) == (128 + signal.SIGTERM, True)

    gate.touch()
    outcome = cli(*words)
    assert ", 2 of them from before" in outcome.out
    assert contents(out) == contents(finished)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("sabotage", "timeout", "words"),
    [
        ("$ns at 0.1 {$agent(0) no-such-method}", 600, ["ended with exit code 1", "no-such-method"]),
        ("puts stuck; flush stdout; while 1 {after 100}", 2, ["stopped after 2 s", "--timeout", "stuck"]),
    ],
)
def test_a_failing_or_hanging_simulation_is_reported_and_the_rest_are_kept(
    finished, cli, program, tmp_path, sabotage, timeout, words, workers
):
    out = tmp_path / "out"
    shutil.copytree(finished / "simulations", out / "simulations")
    min(path for path in kept(out) if "with 2 cars" in path.read_text()).unlink()
    others = kept(out)
    ns = program(f'sed -i \'s/^run$/{sabotage}; run/\' "$1"\nexec ns "$1"')
    command = ["calibrate", finished / "settings.yaml", "--out", out, "--workers", workers]

    outcome = cli(*command, "--ns", ns, "--timeout", timeout)
    assert (outcome.code, outcome.out) == (1, "")
    assert all(word in outcome.err for word in [f"on {TYPE} with 2 cars", "failed.tcl", *words]), outcome.err
    assert kept(out) == others
    assert "exit 3" not in (out / "failed.tcl").read_text()
    assert not (out / "hardware.yaml").exists()


def test_a_delay_that_one_car_cannot_meet_is_refused(finished, cli, radio_file, tmp_path):
    shutil.copytree(finished / "simulations", tmp_path / "out/simulations")
    radio = radio_file(SMALL.replace("max_delay_ms: 400", "max_delay_ms: 1"))
    outcome = cli("calibrate", radio, "--out", tmp_path / "out", "--workers", 1)
    assert (outcome.code, "no type serves even one car: the mean delay is" in outcome.err) == (2, True)
