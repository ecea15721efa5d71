"""inion reads what MNE, eeglabio and mne-bids write, as MNE reads it."""

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest

RATE_HZ = 250
NAMES = ["C3", "Cz", "an electrode with a long name", "Fp1"]
EVENTS = {300: "left", 1234: "right: café", 2499: "left"}

mne.set_log_level("error")


def recording(seconds=10, dated=True):
    """It begins 4 s into its measurement, as after cropping."""
    volts = np.random.default_rng(1).normal(0, 2e-5, (4, seconds * RATE_HZ))
    info = mne.create_info(NAMES, RATE_HZ, ["eeg", "eeg", "eeg", "eog"])
    raw = mne.io.RawArray(volts, info, first_samp=4 * RATE_HZ)
    raw.set_meas_date(1_700_000_000 if dated else None)
    return raw.set_annotations(
        mne.Annotations(np.array(list(EVENTS)) / RATE_HZ, 0, list(EVENTS.values()))
    )


def assert_read_as(lab, path, raw):
    lab.inion("export", path, "--to", "csv", "--out", "samples.csv")
    lab.inion("export", path, "--to", "events", "--out", "events.csv")
    samples, events = (pd.read_csv(lab.folder / name) for name in ("samples.csv", "events.csv"))
    np.testing.assert_allclose(samples[raw.ch_names].T, raw.get_data() * 1e6, atol=1e-3)
    assert dict(zip(events["sample"], events["label"], strict=True)) == EVENTS


@pytest.mark.parametrize(("kind", "dated"), [("single", True), ("double", False), ("int", True)])
def test_fif(lab, kind, dated):
    raw, path = recording(dated=dated), lab.folder / "a_raw.fif"
    raw.info["bads"] = ["Cz"]
    for channel in raw.info["chs"]:
        channel["cal"] = 1e-9
    raw.save(path, fmt=kind)
    assert_read_as(lab, path, mne.io.read_raw_fif(path))
    info = lab.inion("info", path)
    assert [(channel["kind"], channel["bad"]) for channel in info["channels"]] == [
        ("eeg", False),
        ("eeg", True),
        ("eeg", False),
        ("eog", False),
    ]
    assert info["start"] == ("2023-11-14T22:13:24" if dated else None)


def test_fif_in_several_files(lab):
    raw = recording(seconds=60)
    paths = raw.save(lab.folder / "a_raw.fif", split_size=2**20 + 100_000)
    assert len(paths) > 1
    assert_read_as(lab, paths[0], raw)


def test_eeglab(lab):
    raw, path = recording(), lab.folder / "a.set"
    raw.export(path)
    assert_read_as(lab, path, mne.io.read_raw_eeglab(path))


def test_bids(lab):
    raw = recording().rename_channels({NAMES[2]: "C4"})
    raw.info["bads"] = ["C4"]
    place = mne_bids.BIDSPath("01", task="mi", datatype="eeg", root=lab.folder / "set")
    path = mne_bids.write_raw_bids(raw, place, allow_preload=True, format="EDF").fpath
    info = lab.inion("info", path)
    assert info["events"] == {"left": 2, "right: café": 1}
    assert [channel["kind"] for channel in info["channels"]] == ["eeg", "eeg", "eeg", "eog"]
    assert [channel["name"] for channel in info["channels"] if channel["bad"]] == ["C4"]
