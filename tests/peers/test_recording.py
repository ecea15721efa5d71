"""pyxdf reads what a session records, however the session ended."""

import json
import os
import signal
import subprocess
from pathlib import Path

import mne
import numpy as np
import pyxdf


def streams_of(folder):
    streams, _ = pyxdf.load_xdf(Path(folder, "recording.xdf"), dejitter_timestamps=False)
    return {stream["info"]["name"][0]: stream for stream in streams}


def test_real_eeg_comes_back_sample_for_sample_with_its_markers_and_decisions(lab):
    path = Path(os.environ["INION_TEST_DATA"], "eegmmidb/S001/S001R06.edf")
    classes = ["--class", "hands=T1", "--class", "feet=T2"]
    status = lab.inion(
        "run", "mi-csp", "--source", f"file:{path}", *classes, "--headless", "--speed", "max"
    )
    streams, raw = streams_of(status["directory"]), mne.io.read_raw_edf(path, verbose="error")
    eeg, markers = streams["inion-eeg"], streams["inion-markers"]
    np.testing.assert_array_equal(eeg["time_series"], (raw.get_data().T * 1e6).astype(np.float32))

    samples = np.searchsorted(eeg["time_stamps"], markers["time_stamps"])
    found = [
        (int(sample), label)
        for sample, (label,) in zip(samples, markers["time_series"], strict=True)
    ]
    expected = [(round(event["onset"] * 160), event["description"]) for event in raw.annotations]
    assert [marker for marker in found if marker[1].startswith("T")] == expected

    lines = map(json.loads, Path(status["directory"], "outputs.jsonl").read_text().splitlines())
    decisions = [
        line["output"]["decision"]["decision"] for line in lines if "decision" in line["output"]
    ]
    assert len(decisions) > 500
    weights = [decision["weights"] for decision in decisions]
    np.testing.assert_array_equal(streams["inion-decisions"]["time_series"][:, 2:], weights)


def test_a_killed_and_then_resumed_session_opens(lab):
    lab.inion("run", "monitor", "--detach", "--seed", "1")
    status = lab.wait_until("monitor", lambda status: status["samples"] > 600)
    os.kill(status["pid"], signal.SIGKILL)
    lab.wait_for(lambda: lab.inion("list") == [])
    before = streams_of(status["directory"])["inion-eeg"]["time_series"]
    assert len(before) >= status["samples"] - status["rate_hz"]

    lab.inion("resume", status["directory"], "--headless", "--speed", "max", "--seconds", 20)
    streams = streams_of(status["directory"])
    whole = lab.inion(
        "run", "monitor", "--seed", "1", "--headless", "--speed", "max", "--seconds", 20
    )
    uninterrupted = streams_of(whole["directory"])["inion-eeg"]["time_series"]
    resumed = streams["inion-eeg"]["time_series"]
    assert len(resumed) >= 20 * status["rate_hz"]
    # After the kill the simulator makes other noise, because it skips its past.
    np.testing.assert_array_equal(resumed[: len(before)], uninterrupted[: len(before)])
    assert np.argmax(np.diff(streams["inion-eeg"]["time_stamps"])) == len(before) - 1
    assert ["gap/cut/0"] in streams["inion-markers"]["time_series"]


def test_a_small_disk_warns_early_and_a_full_one_destroys_nothing(lab):
    """The disk is a tmpfs that only this session and its copy command can see."""
    script = """
        mkdir disk && mount -t tmpfs -o size=3m none disk
        "$0" run monitor --out disk --headless --speed 20
        cp -r disk/*/*/* kept
    """
    session = subprocess.Popen(
        ["unshare", "--mount", "sh", "-c", script, lab.binary], cwd=lab.folder, env=lab.env
    )
    lab.wait_for(lambda: lab.inion("list"))
    lab.wait_until("monitor", lambda status: "disk space is low" in str(status["alarms"]))
    full = lab.wait_until("monitor", lambda status: "CANNOT WRITE TO DISK" in str(status["alarms"]))
    assert not full["recording"]
    os.kill(full["pid"], signal.SIGTERM)
    session.wait(60)
    assert streams_of(lab.folder / "kept")["inion-eeg"]["time_series"].nbytes > 2e6
    (rescued,) = (lab.folder / "rescued").glob("*/*/*")
    assert len(streams_of(rescued)["inion-eeg"]["time_series"]) >= full["samples"]
