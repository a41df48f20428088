"""Reading a radio file, and the closed form of its ranges."""

import math
from pathlib import Path

import pytest

from deap_rsu.formats.hardware import read_hardware
from deap_rsu.radio.outputs import settings_text
from deap_rsu.radio.settings import RadioSettings, read_settings

EXAMPLES = Path(__file__).parents[2] / "examples"
OWN = "power_dbm: 10\nchannel: "


def expected_ranges(settings):
    return [settings.link(name).expected_range(settings.range.min_delivery) for name in settings.types]


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("power_dbm: -0.5\nchannel: {exponent: 2, m: 1}", [243.2, 343.6, 485.3]),
        ("power_dbm: 10\nchannel: {exponent: 2.4, m: 3}", [330.5, 440.7, 587.7]),
        ("power_dbm: 20\nmodulation: QPSK\nchannel: highway", [688.1, 825.2, 989.8]),
    ],
)
def test_the_closed_form_gives_independently_computed_ranges(radio_file, text, metres):
    assert expected_ranges(read_settings(radio_file(text))) == pytest.approx(metres, abs=0.06)


def test_with_no_fading_the_range_is_that_of_friis(radio_file):
    text = "power_dbm: 0\ncar_gain_dbi: 2\nchannel: free-space\ntypes: {a: {gain_dbi: 4, cost: 1}}"
    # 0 + 4 + 2 dBm are sent, and -99 + 5 must arrive: a loss of 100 dB.
    assert expected_ranges(read_settings(radio_file(text))) == pytest.approx(
        [1e5 * 3e8 / 5.9e9 / 4 / math.pi]
    )


def test_the_least_file_is_the_default_radio_with_one_type(radio_file):
    text = "power_dbm: -0.5\nnoise_dbm: -99\nmodulation: bpsk\nchannel: {exponent: 2, m: 1}\n"
    settings = read_settings(radio_file(text + "types:\n  t1: {gain_dbi: 6, cost: 121.70}"))
    assert list(settings.types) == ["t1"]
    assert settings.link("t1") == RadioSettings().link("t1")
    assert list(settings.applications) == ["data", "voice", "video"]


def test_an_application_of_the_paper_needs_only_what_differs(radio_file):
    settings = read_settings(radio_file("applications:\n  video: {min_delivery: 0.99}\n  data:"))
    assert list(settings.applications) == ["video", "data"]
    assert (settings.applications["video"].min_delivery, settings.applications["video"].rate_kbps) == (
        0.99,
        384,
    )
    assert settings.applications["data"].packets_a_second == pytest.approx(10)


def test_a_type_may_have_its_own_power_and_carrier_sense_follows_the_noise(radio_file):
    text = OWN + "highway\nnoise_dbm: -80\ntypes: {a: {gain_dbi: 6, cost: 1, power_dbm: 0}}"
    link = read_settings(radio_file(text)).link("a")
    assert (link.unit_power_dbm, link.car_power_dbm, link.carrier_sense_dbm) == (0, 10, -66)


@pytest.mark.parametrize(
    "text",
    [
        "seed: 1",
        OWN + "free-space\ncar_power_dbm: 0",
        OWN + "{exponent: [2, 3, 4], exponent_breaks: [50, 100], m: [3, 1], m_breaks: 80}",
        "types: {'1e3': &a {gain_dbi: 6, cost: 1}, 5100: *a, 'no': *a, 'a: #b': *a, Ñu: *a}",
        (EXAMPLES / "radio.yaml").read_text(encoding="utf-8"),
    ],
)
def test_the_written_settings_read_back_as_they_were(radio_file, text):
    settings = read_settings(radio_file(text))
    assert read_settings(radio_file(settings_text(settings))).model_dump() == settings.model_dump()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("- 1", "expected `key: value` pairs"),
        ("powr_dbm: 3", "Did you mean 'power_dbm'?"),
        ("power_dbm: 22", "power_dbm needs a channel"),
        ("types: {a: {gain_dbi: 6, cost: 1, power_dbm: 22}}", "power_dbm needs a channel"),
        ("channel: highway", "channel needs a power_dbm"),
        (OWN + "hiway", "channel: unknown channel 'hiway'. Did you mean 'highway'?"),
        (OWN + "{exponent: 2}", "channel.m: this key is required"),
        (OWN + "{exponent: 2, m: 0.2}", "channel.m.0: the value should be greater than or equal to 0.5"),
        (OWN + "{exponent: yes, m: 1}", "channel.exponent.0"),
        (OWN + "{exponent: [2, 3], m: 1}", "exponent_breaks has 0 distances, but needs 1"),
        (OWN + "{exponent: [2, 3, 4, 5], m: 1}", "ns-2 takes 3"),
        (OWN + "{exponent: 2, m: [3, 2, 1], m_breaks: [90, 80]}", "m_breaks must rise"),
        ("modulation: fm", "Choose from: bpsk, qpsk, qam16, qam64"),
        ("direction: sideways", "'downlink', 'uplink' or 'both'"),
        ("noise_dbm: 99", "noise_dbm: the value should be less than or equal to -40"),
        ("noise_dbm: -45", "types.t1: this radio does not reach 10 m"),
        ("power_dbm: 40\nchannel: urban", "types.t1: this radio would reach over 20 km"),
        ("carrier_sense_dbm: -100", "would never be free"),
        ("types: {}", "types:"),
        ("types: {a: {gain_dbi: 6}}", "types.a.cost: this key is required"),
        ('types: {"a\\nb": {gain_dbi: 6, cost: 1}}', "unprintable"),
        ("applications: {own: {rate_kbps: 8}}", "applications.own.packet_bytes: this key is required"),
        ("applications: {data: {min_delivery: 99}}", "such as 0.99 for 99%"),
        ("applications: {data: {min_delivery: yes}}", "must be a number"),
        ("applications: {data: {rate_kbps: 19000}}", "rate_kbps, which is in kilobits"),
        ("capacity: {seeds: 1}", "capacity.seeds"),
    ],
)
def test_a_bad_file_gets_one_message_and_nothing_is_written(cli, radio_file, tmp_path, text, words):
    path = radio_file(text)
    outcome = cli("calibrate", path, "--out", tmp_path / "out")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert str(path) in outcome.err
    assert words in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_unit_of_todays_catalogue_costs_what_its_sources_give():
    hardware = read_hardware(EXAMPLES / "hardware-today.yaml")
    assert hardware.types["t1"].cost + hardware.installation_cost == pytest.approx(6500 + 1500 + 1200 + 121.7)
