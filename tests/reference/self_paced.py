"""Writes the reference values of plugins/learn, of the head model and of the ROC curve."""

import json
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy import signal, stats
from sklearn.metrics import roc_auc_score
from sklearn.svm import SVC

PLUGINS = Path(__file__).parents[2] / "plugins"
random = np.random.default_rng(2008)


def spectrum() -> dict[str, Any]:
    """Two seconds at 64 Hz. With twice as many bins, the odd ones lie in the middle of the cells."""
    samples = np.round(50 + 10 * random.normal(size=128), 1)
    _, density = signal.welch(samples, 64, signal.windows.cosine(64), nfft=128)
    return {"samples": samples, "powers": density[1::2][4:30]}


def svm() -> dict[str, Any]:
    classes = np.repeat([0, 1, 2], [10, 14, 20])
    points = np.round(random.normal(size=(44, 2)) + np.c_[classes, classes % 2], 2)
    machines = [
        SVC(C=2, gamma=0.7, class_weight="balanced", tol=1e-6).fit(points, classes == own)
        for own in range(3)
    ]
    scores = np.transpose([machine.decision_function(points[::4] + 0.3) for machine in machines])
    return {"points": points, "classes": classes, "scores": scores}


def anova(n_classes: int) -> dict[str, Any]:
    classes = np.arange(18) % n_classes
    values = np.round(random.normal(size=(18, 4)) + np.outer(classes, [0, 0.5, 1, 1.5]), 2)

    def statistic(labels: Any) -> Any:
        return stats.f_oneway(*(values[labels == own] for own in range(n_classes))).statistic

    observed = statistic(classes)
    shuffled = np.array([statistic(random.permutation(classes)) for _ in range(5000)])
    return {
        "values": values,
        "classes": classes,
        "f": observed,
        "p_alone": (shuffled >= observed).mean(axis=0),
        "p_corrected": (shuffled.max(axis=1, keepdims=True) >= observed).mean(axis=0),
    }


def head() -> dict[str, Any]:
    """MNE's lead field, in units of 1 / (4 pi sigma R^2), and sLORETA's powers straight from its formulas."""
    radius_m, conductivity = 0.09, 0.33
    electrodes = random.normal(size=(10, 3))
    electrodes /= np.linalg.norm(electrodes, axis=1, keepdims=True)
    dipoles = np.array(
        [
            [0.0, 0.1, 0.5],
            [-0.5, 0.0, 0.6],
            [0.3, -0.6, 0.1],
            [0.2, 0.5, 0.4],
            [0.6, 0.0, 0.2],
        ]
    )
    names = [f"E{number}" for number in range(len(electrodes))]
    info = mne.create_info(names, 100.0, "eeg")
    info.set_montage(
        mne.channels.make_dig_montage(
            dict(zip(names, electrodes * radius_m, strict=True)), coord_frame="head"
        )
    )
    sigmas = (conductivity, conductivity / 80, conductivity)
    sphere = mne.make_sphere_model(
        (0, 0, 0), radius_m, relative_radii=(0.87, 0.92, 1), sigmas=sigmas
    )
    sources = mne.setup_volume_source_space(
        pos={"rr": dipoles * radius_m, "nn": np.tile([0.0, 0, 1], (5, 1))}
    )
    forward = mne.make_forward_solution(info, None, sources, sphere, meg=False)
    gains = forward["sol"]["data"].astype(float) * 4 * np.pi * conductivity * radius_m**2

    centring = np.eye(len(names)) - 1 / len(names)
    field = centring @ gains
    spread = field @ field.T
    inverse = field.T @ np.linalg.pinv(
        spread + 0.05 * np.trace(spread) / len(names) * centring, rcond=1e-10
    )
    scalp = np.round(random.normal(size=len(names)), 2)
    blocks = zip(
        np.split(inverse, len(dipoles)), np.split(field, len(dipoles), axis=1), strict=True
    )
    powers = [
        (rows @ scalp) @ np.linalg.solve(rows @ columns, rows @ scalp) for rows, columns in blocks
    ]
    return {
        "electrodes": electrodes,
        "dipoles": dipoles,
        "gains": gains,
        "scalp": scalp,
        "powers": powers,
    }


def roc() -> dict[str, Any]:
    """scikit-learn rescales the partial area from 0.02..0.2 to 0.5..1, which is undone here."""
    control = np.arange(83) % 3 == 0
    scores = np.round(random.normal(size=83) + control, 1)
    area = 0.02 + (2 * roc_auc_score(control, scores, max_fpr=0.2) - 1) * 0.18
    return {"scores": scores, "control": control, "partial_area": area}


def write(path: Path, values: dict[str, Any]) -> None:
    path.write_text(json.dumps(values, default=lambda array: array.tolist()) + "\n")


if __name__ == "__main__":
    mne.set_log_level("error")
    learn = {"spectrum": spectrum(), "svm": svm(), "anova": [anova(2), anova(3)]}
    write(PLUGINS / "learn/src/tests/reference.json", learn)
    write(PLUGINS / "decoders/src/fuzzy_rules/tests/reference.json", head())
    write(Path(__file__).with_suffix(".json"), roc())
