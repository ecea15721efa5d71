"""inion against the real liblsl, in both directions.

liblsl cannot be kept off the network by its settings. So each test runs this file again as a
program, in a network namespace that has nothing but loopback, and pylsl is imported only there.
"""

import fcntl
import json
import os
import socket
import struct
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import pyxdf

RATE_HZ = 1000
N_CHANNELS = 64
CHUNK = 25
PATIENCE_S = 60


def inion(*arguments: object) -> Any:
    command = [os.environ["INION"], *map(str, arguments), "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def status() -> Any:
    return inion("ctl", "peer", "status")


def wait_until(holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not holds():
        assert time.monotonic() < deadline, status()
        time.sleep(0.1)


@contextmanager
def session(profile: str, source: str) -> Iterator[Path]:
    """A running session; gives the path of its recording."""
    Path("peer.yaml").write_text(f"version: 1\n{profile}")
    inion(
        "run",
        "peer.yaml",
        "--source",
        source,
        "--name",
        "peer",
        "--out",
        "out",
        "--detach",
    )
    try:
        yield Path(status()["directory"]) / "recording.xdf"
    finally:
        inion("ctl", "peer", "quit")


def recorded(path: Path) -> dict[str, Any]:
    streams, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
    return {stream["info"]["type"][0]: stream for stream in streams}


def signal(n_samples: int) -> np.ndarray:
    """Noise in microvolts, so that no two samples are alike."""
    return np.random.default_rng(1).normal(0, 20, (n_samples, N_CHANNELS)).astype(np.float32)


def amplifier(lsl: Any) -> Any:
    info = lsl.StreamInfo("Amp", "EEG", N_CHANNELS, RATE_HZ, "float32", "amp-1")
    info.set_channel_labels(["C3", "C4", *(f"E{n}" for n in range(3, N_CHANNELS + 1))])
    info.set_channel_units("microvolts")
    return lsl.StreamOutlet(info)


def subscribe(lsl: Any, name: str) -> Any:
    (found,) = lsl.resolve_byprop("name", name, timeout=PATIENCE_S)
    inlet = lsl.StreamInlet(found)
    inlet.open_stream(PATIENCE_S)
    return inlet


def pull(inlet: Any, enough: Callable[[list[Any]], bool]) -> tuple[list[Any], list[float]]:
    samples: list[Any] = []
    stamps: list[float] = []
    deadline = time.monotonic() + PATIENCE_S
    while not enough(samples):
        assert time.monotonic() < deadline, f"only {len(samples)} samples came"
        more_samples, more_stamps = inlet.pull_chunk(timeout=0.1, max_samples=4096)
        samples += more_samples
        stamps += more_stamps
    return samples, stamps


def paced(lsl: Any, start_s: float, indices: range) -> Iterator[tuple[int, float]]:
    """The first index of each chunk, as soon as its last sample is due, and that sample's time."""
    for first in indices[::CHUNK]:
        last_s = start_s + (first + CHUNK - 1) / RATE_HZ
        time.sleep(max(0.0, last_s - lsl.local_clock()))
        yield first, last_s


def signal_and_markers_both_ways(lsl: Any) -> None:
    eeg = amplifier(lsl)
    cues = lsl.StreamOutlet(lsl.StreamInfo("Cues", "Markers", 1, 0, "string", "cues-1"))
    listed = {stream["name"]: stream for stream in inion("devices")["lsl_streams"]}
    assert (listed["Amp"]["channels"], listed["Amp"]["rate_hz"]) == (
        N_CHANNELS,
        RATE_HZ,
    )
    assert listed["Cues"]["type"] == "Markers"

    sent = signal(10 * RATE_HZ)
    marked = {index: f"größe <{index}>" for index in range(100, len(sent), 100)}
    profile = "markers: [lsl:Cues]\noutputs: [lsl:signal, lsl:markers]\nstages: []"
    with session(profile, "lsl:Amp") as path:
        signal_back, markers_back = (
            subscribe(lsl, "inion-signal"),
            subscribe(lsl, "inion-markers"),
        )
        assert signal_back.info().get_channel_labels()[:3] == ["C3", "C4", "E3"]
        assert abs(signal_back.time_correction(PATIENCE_S)) < 0.02
        assert cues.wait_for_consumers(PATIENCE_S)

        start_s = lsl.local_clock()
        for first, last_s in paced(lsl, start_s, range(len(sent))):
            eeg.push_chunk(sent[first : first + CHUNK], last_s)
            if first in marked:
                cues.push_sample([marked[first]], start_s + first / RATE_HZ)

        samples, sample_stamps = pull(signal_back, lambda got: len(got) >= len(sent))
        labels, label_stamps = pull(markers_back, lambda got: [marked[9900]] in got)
        assert status()["lost_samples"] == 0

    np.testing.assert_array_equal(np.array(samples, np.float32), sent)
    true_s = start_s + np.arange(len(sent)) / RATE_HZ
    np.testing.assert_allclose(sample_stamps, true_s, rtol=0, atol=0.5 / RATE_HZ)
    back = zip(labels, label_stamps, strict=True)
    assert {round((stamp - start_s) * RATE_HZ): label for (label,), stamp in back} == marked

    streams = recorded(path)
    np.testing.assert_array_equal(streams["EEG"]["time_series"], sent)
    indices = np.searchsorted(streams["EEG"]["time_stamps"], streams["Markers"]["time_stamps"])
    stored = zip(indices, streams["Markers"]["time_series"], strict=True)
    assert {index: label for index, (label,) in stored} == marked


def a_sender_that_stamps_on_sending_and_restarts(lsl: Any) -> None:
    sent = signal(3 * RATE_HZ)

    def stream(outlet: Any) -> None:
        assert outlet.wait_for_consumers(PATIENCE_S)
        for first, _ in paced(lsl, lsl.local_clock(), range(len(sent))):
            outlet.push_chunk(sent[first : first + CHUNK])

    def has_received(n_samples: int) -> bool:
        now = status()
        return bool(now["samples"] - now["lost_samples"] == n_samples)

    eeg = amplifier(lsl)
    with session("stages: []", "lsl:type=EEG") as path:
        stream(eeg)
        wait_until(lambda: has_received(len(sent)))
        assert status()["lost_samples"] == 0
        del eeg
        wait_until(lambda: any("`Amp` is lost" in alarm for alarm in status()["alarms"]))
        eeg = amplifier(lsl)
        stream(eeg)
        wait_until(lambda: has_received(2 * len(sent)))
        n_lost = status()["lost_samples"]

    values = recorded(path)["EEG"]["time_series"]
    np.testing.assert_array_equal(values[: len(sent)], sent)
    np.testing.assert_array_equal(values[len(sent) + n_lost :], sent)


def outside_cues_are_scored_and_decisions_come_back(lsl: Any) -> None:
    """Codes on an integer stream, as PsychoPy scripts often send them."""
    eeg = amplifier(lsl)
    cues = lsl.StreamOutlet(lsl.StreamInfo("PsychoPy", "Markers", 1, 0, "int32", "psychopy"))
    codes = {index: 1 + trial % 2 for trial, index in enumerate(range(1000, 19000, 1500))}
    sent = signal(20 * RATE_HZ)
    for index, code in codes.items():
        sent[index : index + 1500, code - 1] *= 4
    profile = """
classes: [left, right]
channels: [C3, C4, E3, E4]
cues: {left: "1", right: "2"}
markers: [lsl:PsychoPy]
outputs: [lsl:decisions]
stages:
  - {id: decoder, plugin: mdm, params: {window_s: 0.5}}
  - {id: paradigm, plugin: cued, params: {from_s: 0.1, to_s: 1.1, calibration_trials: 3}}
"""
    with session(profile, "lsl:Amp"):
        decisions = subscribe(lsl, "inion-decisions")
        assert decisions.info().get_channel_labels() == [
            "class",
            "index",
            "left",
            "right",
        ]
        assert cues.wait_for_consumers(PATIENCE_S)
        start_s, starting = lsl.local_clock(), None
        for first, last_s in paced(lsl, start_s, range(len(sent))):
            eeg.push_chunk(sent[first : first + CHUNK], last_s)
            if first == 100:
                starting = inion("ctl", "peer", "start", "--force")
            if first in codes:
                cues.push_sample([codes[first]], start_s + first / RATE_HZ)
        wait_until(lambda: status()["runs"][-1]["trials"] == 6)
        assert status()["runs"][-1]["accuracy"] == 1, starting
        rows, stamps = pull(decisions, lambda got: len(got) >= 100)

    last_cue_s = start_s + (sorted(codes)[7] / RATE_HZ)
    inside = [row for row, at in zip(rows, stamps, strict=True) if 0.6 < at - last_cue_s < 1.4]
    assert inside
    assert all(row[0] == 1 and row[3] > row[2] for row in inside)


def stamps_from_the_senders_own_start(lsl: Any) -> None:
    """As OpenViBE sends: both streams are stamped in seconds that only their sender knows."""
    eeg = amplifier(lsl)
    cues = lsl.StreamOutlet(lsl.StreamInfo("Cues", "Markers", 1, 0, "int32", "cues-1"))
    sent, marked = signal(4 * RATE_HZ), range(1007, 3500, 5 * CHUNK)
    # Far from the time since this machine was started, whatever that is.
    origin_s = lsl.local_clock() + 1e5
    with session("markers: [lsl:Cues]\nstages: []", "lsl:Amp") as path:
        assert cues.wait_for_consumers(PATIENCE_S)
        for first, _ in paced(lsl, lsl.local_clock(), range(len(sent))):
            eeg.push_chunk(sent[first : first + CHUNK], origin_s + (first + CHUNK - 1) / RATE_HZ)
            for index in set(marked) & set(range(first, first + CHUNK)):
                cues.push_sample([index], origin_s + index / RATE_HZ)
        wait_until(lambda: status()["samples"] >= len(sent))

    streams = recorded(path)
    indices = np.searchsorted(streams["EEG"]["time_stamps"], streams["Markers"]["time_stamps"])
    stored = zip(indices, streams["Markers"]["time_series"], strict=True)
    found = {int(label): at for at, (label,) in stored if label.isdigit()}
    assert list(found) == list(marked)
    np.testing.assert_array_equal(streams["EEG"]["time_series"][list(found.values())], sent[marked])


SCENARIOS = {
    scenario.__name__: scenario
    for scenario in (
        signal_and_markers_both_ways,
        a_sender_that_stamps_on_sending_and_restarts,
        outside_cues_are_scored_and_decisions_come_back,
        stamps_from_the_senders_own_start,
    )
}


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_with_liblsl(scenario: str, tmp_path: Path) -> None:
    environment = os.environ | {
        "INION": str(Path(os.environ["INION"]).resolve()),
        "INION_LSL_SCOPE": "machine",
        "INION_RUNTIME_DIR": str(tmp_path / "sockets"),
    }
    command = [
        "unshare",
        "--map-root-user",
        "--net",
        sys.executable,
        __file__,
        scenario,
    ]
    subprocess.run(command, env=environment, cwd=tmp_path, timeout=300, check=True)


def raise_loopback() -> None:
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "not in a namespace of its own"
    set_flags, up = 0x8914, 0x1
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, set_flags, struct.pack("16sH22x", b"lo", up))


if __name__ == "__main__":
    raise_loopback()
    import pylsl

    SCENARIOS[sys.argv[1]](pylsl)
