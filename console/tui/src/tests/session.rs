//! A made-up session in the middle of its third run, with every kind of panel.

use inion_api::{plugin::*, status, wire};
use serde_json::{from_value, json};

const CHANNELS: [(&str, f64, f64); 12] = [
    ("Fp1", -0.25, 0.76),
    ("Fp2", 0.25, 0.76),
    ("F3", -0.33, 0.4),
    ("F4", 0.33, 0.4),
    ("T7", -0.8, 0.0),
    ("C3", -0.4, 0.0),
    ("Cz", 0.0, 0.0),
    ("C4", 0.4, 0.0),
    ("T8", 0.8, 0.0),
    ("P3", -0.33, -0.4),
    ("P4", 0.33, -0.4),
    ("Oz", 0.0, -0.8),
];

pub const ADDRESS: &str = "http://127.0.0.1:45678/?token=0123456789abcdef0123456789abcdef";

fn status() -> status::Status {
    let channel = |(name, x, y)| {
        let (quality, reason, kohm) = match name {
            "T7" => ("mains", "41 µV at 50 Hz", Some(35.0)),
            "P4" => ("flat", "under 0.1 µV", None),
            _ => ("good", "", Some(4.2)),
        };
        json!({"name": name, "kind": "eeg", "quality": quality, "reason": reason, "rms_uv": 12.5, "used": true,
            "position": [x, y], "impedance_kohm": kohm, "impedance_age_s": 95})
    };
    let stage = |id, plugin, detail| json!({"id": id, "plugin": plugin, "detail": detail, "ready": true, "cost_us": 42, "settings": {"low_hz": "9"}});
    let run = |number, state, correct: u32| {
        json!({"number": number, "name": "feedback", "state": state, "plugins": ["csp-lda"], "trials": 20,
            "correct": correct, "accuracy": f64::from(correct) / 20.0, "window_accuracy": 0.64, "chance_limit": 0.75,
            "kappa": 0.7, "auc": 0.91, "itr_bits_per_minute": 2.9, "confusion": [[9, 1, 0], [19 - correct, correct - 9, 0]],
            "metrics": {"class_distinctiveness": 1.25}, "seconds": 160,
            "shadow": {"plugins": ["fgmdm"], "trials": 20, "accuracy": 0.9}})
    };
    from_value(json!({
        "pid": 7, "name": "study", "profile": "mi-csp", "simulated": true, "speed": 1, "rate_hz": 256,
        "samples": 100_000, "recording": true, "classes": ["left", "right"],
        "protocol": {"state": "running", "run": "feedback", "trials": 7, "cue": "left"},
        "stages": [stage("filter", "butterworth", ""), stage("decoder", "csp-lda", "fitted on 40 trials")],
        "channels": CHANNELS.map(channel), "faults": ["P4 is flat"],
        "impedance": {"supported": true, "electrodes": "wet", "good_below_kohm": 10, "bad_above_kohm": 50},
        "runs": [{"number": 1, "name": "calibration", "training": true, "state": "completed"},
            run(2, "completed", 13), run(3, "open", 17)],
        "timing": {"latency_median_ms": 0.4, "latency_p99_ms": 1.2, "load": 0.01},
        "screen": {"address": ADDRESS, "connected": true, "visible": true, "refresh_hz": 60},
        "log": [{"at_s": 61, "text": "note: gel added"}],
    }))
    .unwrap()
}

pub fn shape(figure: Figure, [red, green, blue]: [u8; 3]) -> Shape {
    Shape {
        figure,
        colour: Colour { red, green, blue },
        filled: true,
        flicker_hz: None,
        operator_only: false,
    }
}

pub fn label(text: &str, x: f32, y: f32) -> Shape {
    shape(
        Figure::Label(Label {
            centre: Point { x, y },
            text: text.into(),
            size: 0.1,
        }),
        [255; 3],
    )
}

pub fn polygon(corners: &[(f32, f32)], colour: [u8; 3]) -> Shape {
    shape(
        Figure::Polygon(corners.iter().map(|&(x, y)| Point { x, y }).collect()),
        colour,
    )
}

fn drawing() -> Vec<Shape> {
    vec![
        polygon(&[(0.0, 0.8), (-0.9, -0.7), (0.0, -0.7)], [43, 90, 116]),
        polygon(&[(0.0, 0.8), (0.9, -0.7), (0.0, -0.7)], [115, 80, 0]),
        shape(
            Figure::Circle(Circle {
                centre: Point { x: 0.3, y: -0.3 },
                radius: 0.15,
            }),
            [255; 3],
        ),
        label("wolf", -0.8, -0.9),
    ]
}

fn panels() -> Vec<(String, Panel)> {
    let maps = vec![ScalpMap {
        name: "pattern 1".into(),
        channels: vec!["c3".into(), "Cz".into(), "C4".into()],
        values: vec![1.0, 0.0, -0.8],
    }];
    let table = json!({"Table": {"columns": ["reference", "age"], "selected": 0, "rows": [
        {"cells": ["left 1", "12"], "mood": "Plain"}, {"cells": ["right 1", "3"], "mood": "Bad"}]}});
    let gauge = json!({"Gauge": {"value": 0.4, "min": -1, "max": 1, "threshold": 0.5, "text": "moderate", "mood": "Good"}});
    let plot = json!({"Plot": {"x_label": "ms", "y_label": "µV", "series": [
        {"name": "target", "x": [0, 100, 200, 300], "y": [0, 4, null, 2]}]}});
    [
        ("Polygon", Content::Drawing(drawing())),
        ("References", from_value(table).unwrap()),
        ("Workload", from_value(gauge).unwrap()),
        ("Averages", from_value(plot).unwrap()),
        ("Patterns", Content::Maps(maps)),
        ("Rules", Content::Text(vec!["left motor area, low".into()])),
    ]
    .map(|(title, content)| {
        (
            "decoder".into(),
            Panel {
                title: title.into(),
                content,
            },
        )
    })
    .into()
}

pub fn frame() -> wire::Frame {
    let decision =
        json!({"span": {"start": 0, "end": 256}, "weights": [0.8, 0.2], "class": 0, "votes": []});
    wire::Frame {
        status: status(),
        panels: panels(),
        scene: Some(Scene {
            shapes: drawing(),
            ..Scene::blank()
        }),
        decision: from_value(decision).unwrap(),
        ..wire::Frame::default()
    }
}

pub fn catalogue() -> wire::Catalogue {
    let describe = |name, parameters, actions| {
        let description = json!({"name": name, "version": "1", "about": "A plugin.", "role": "Decoder", "inputs": [], "outputs": [],
            "parameters": parameters, "actions": actions});
        from_value(description).unwrap()
    };
    let parameters = json!([
        {"name": "low_hz", "help": "Lower edge", "default": {"Number": 8}, "min": 0, "max": 100, "whole": false, "choices": []},
        {"name": "kind", "help": "Shape", "default": {"Text": "pass"}, "whole": false, "choices": ["pass", "stop"]},
    ]);
    let argument = |kind, optional| json!([{"name": "which", "kind": kind, "optional": optional, "choices": []}]);
    let actions = json!([
        {"name": "wrong", "help": "That was wrong", "key": "w", "arguments": argument("Class", false)},
        {"name": "margin", "help": "Set the margin", "key": "m", "arguments": argument("Number", true)},
        {"name": "seize", "help": "Asks for the console's key", "key": "p", "arguments": []},
    ]);
    wire::Catalogue {
        stages: vec![
            (
                "filter".into(),
                describe("butterworth", parameters, json!([])),
            ),
            ("decoder".into(), describe("csp-lda", json!([]), actions)),
        ],
        offers: ["csp-lda", "fgmdm", "mdm"]
            .map(|name| describe(name, json!([]), json!([])))
            .into(),
        ..Default::default()
    }
}

/// The frame with the traces and spectra that a view asks for.
pub fn answer(frame: &wire::Frame, view: &wire::View) -> wire::Frame {
    let traces = view.traces.as_ref().map(|asked| {
        let end =
            (frame.status.samples as f64 / 256.0 / asked.seconds * asked.n_columns as f64) as u64;
        let first_column = end.saturating_sub(asked.n_columns as u64);
        let column = |number: u64| 20.0 * (number as f32 * 0.7).sin();
        let channel =
            (first_column..end).map(|number| (column(number) - 2.0, column(number) + 2.0));
        wire::Traces {
            first_column,
            channels: vec![channel.collect(); asked.n_channels],
            markers: vec![(end.saturating_sub(30), "cue".into())],
        }
    });
    let spectrum = |&channel: &usize| wire::Spectrum {
        channel,
        step_hz: 1.0,
        decibels: (0..128_u8)
            .map(|bin| 20.0 - f32::from(bin).sqrt() * 4.0)
            .collect(),
    };
    wire::Frame {
        traces,
        spectra: view.spectra.iter().map(spectrum).collect(),
        ..frame.clone()
    }
}
