//! The stated limits, under the caps on memory and processor time that clusters set.

use std::{fs, process::Output};

use super::*;

/// Runs inion after these `ulimit` commands.
fn capped(lab: &Lab, caps: &str, arguments: &[&str]) -> Output {
    let script = format!("ulimit -c 0; {caps}; exec \"$@\"");
    let mut shell = lab.program("sh");
    shell
        .args(["-ec", &script, "sh"])
        .arg(inion_tests::binary());
    shell.args(arguments).output().unwrap()
}

/// The kernel ends a command that needs over 500 MB or 10 s of processor time.
#[track_caller]
fn assert_refused(lab: &Lab, arguments: &[&str], words: &[&str]) {
    let done = capped(lab, "ulimit -d 500000; ulimit -t 10", arguments);
    let message = String::from_utf8_lossy(&done.stderr);
    assert_eq!(done.status.code(), Some(1), "{words:?}: {message:.300}");
    assert_says(&message, words);
}

/// Zeros that take no room on the disk.
fn extend(path: &Path, n_megabytes: u64) {
    let file = fs::File::options().create(true).append(true).open(path);
    file.unwrap().set_len(n_megabytes << 20).unwrap();
}

fn joined(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(",")
}

#[test]
fn four_gigabytes_of_address_space_give_the_same_results() {
    let lab = Lab::new();
    let within_cap = |arguments: &[&str]| -> Value {
        let done = capped(
            &lab,
            "ulimit -v 4000000",
            &[&["--json"], arguments].concat(),
        );
        assert!(done.status.success(), "{done:?}");
        serde_json::from_slice(&done.stdout).unwrap()
    };
    let status = within_cap(&["run", &study(&lab), "--headless", "--speed", "max"]);
    let folder = text(&status["directory"]);
    lab.verify(folder);
    let what_if = ["replay", folder, "--swap", "decoder=fgmdm"];
    let runs = within_cap(&what_if)["runs"].clone();
    assert_eq!((list(&runs).len(), &runs), (3, &lab.json(&what_if)["runs"]));
    within_cap(&["report", "sessions"]);
}

#[test]
fn a_profile_beyond_a_limit_is_refused_at_once() {
    let lab = Lab::new();
    let repeated = |item: &str, count| format!("[{}]", joined(count, |_| item.into()));
    let tenfold = (1..10).map(|level| {
        let below = repeated(&format!("*a{}", level - 1), 10);
        format!("a{level}: &a{level} {below}\n")
    });
    let merges = (1..40).map(|level| {
        let below = level - 1;
        format!("m{level}: &m{level} {{<<: [*m{below}, *m{below}]}}\n")
    });
    let (wide, long) = (repeated("x", 10_000), "x".repeat(400_000));
    let cases = [
        (format!("about: {}", "x".repeat(1 << 20)), "limit"),
        (
            format!(
                "a: &a {wide}\nb: &b {}\nc: {}",
                repeated("*a", 50),
                repeated("*b", 50)
            ),
            "aliases",
        ),
        (
            format!("a: &a {long}\nb: {}", repeated("*a", 100_000)),
            "aliases",
        ),
        (format!("a0: &a0 x\n{}", tenfold.collect::<String>()), ""),
        (
            format!("m0: &m0 {{k: 1}}\n{}", merges.collect::<String>()),
            "",
        ),
        ("classes: &a [*a]".into(), ""),
        (format!("classes: {}", "[".repeat(500_000)), "16 deep"),
        (format!("classes:\n{}x", "- ".repeat(400_000)), ""),
        (
            format!("device: {{{}}}", joined(80_000, |key| format!("k{key}: 1"))),
            "4096 keys",
        ),
        (
            format!("classes: [{}]", joined(65, |class| format!("c{class}"))),
            "at most 64",
        ),
        (
            format!("classes: {}", joined(120_000, |class| format!("c{class}"))),
            "at most 64",
        ),
        (
            format!(
                "stages: [{}]",
                joined(65, |id| format!("{{id: s{id}, plugin: gain}}"))
            ),
            "at most 64",
        ),
    ];
    for (profile, words) in cases {
        lab.write("big.yaml", profile);
        assert_refused(
            &lab,
            &["profile", "check", "big.yaml"],
            &["big.yaml", words],
        );
    }
}

#[test]
fn a_plugin_model_table_or_session_beyond_its_size_is_refused_at_once() {
    let lab = Lab::new();
    let (profile, folder) = (study(&lab), folder_of(&complete(&lab, &["--seconds", "1"])));
    for name in ["big.wasm", "big.json", "big.csv"] {
        extend(&lab.path().join(name), 2000);
    }
    assert_refused(
        &lab,
        &["plugin", "check", "big.wasm"],
        &["big.wasm", "64 MB"],
    );
    let with_model = ["run", &profile, "--headless", "--model", "big.json"];
    assert_refused(&lab, &with_model, &["big.json", "256 MB"]);
    assert_refused(
        &lab,
        &["predict", "--traits", "big.csv"],
        &["big.csv", "limit"],
    );
    for (name, limit) in [("journal.jsonl", "512 MB"), ("session.json", "256 MB")] {
        extend(&folder.join(name), 2000);
        assert_refused(&lab, &["report", "sessions"], &[name, limit]);
    }
}

#[test]
fn a_recording_beyond_a_limit_is_refused_at_once() {
    let lab = Lab::new();
    let stream_header = |id: u32, inner: &str| {
        let xml = format!(
            "<info><name>s{id}</name><type>EEG</type><channel_count>1</channel_count>\
             <nominal_srate>100</nominal_srate><channel_format>float32</channel_format>{inner}</info>"
        );
        let length = (xml.len() as u32 + 6).to_le_bytes();
        [
            &[4][..],
            &length,
            &[2, 0],
            &id.to_le_bytes(),
            xml.as_bytes(),
        ]
        .concat()
    };
    let xdf = |chunks: Vec<u8>| [b"XDF:".to_vec(), chunks].concat();
    let nested = "<a>".repeat(100_000) + &"</a>".repeat(100_000);
    let row = joined(5000, |value| value.to_string());
    let names = joined(5000, |channel| format!("E{channel}"));
    let cases = [
        (format!("{names}\n{row}\n{row}\n").into_bytes(), "4096"),
        (
            format!("C3,C4\n1,2\n3,{}\n", "4".repeat(8 << 20)).into_bytes(),
            "1 MB",
        ),
        (
            xdf((0..300).flat_map(|id| stream_header(id, "")).collect()),
            "256",
        ),
        (xdf(stream_header(1, &nested)), "64"),
        (xdf(stream_header(1, &" ".repeat(8 << 20))), "skipped"),
    ];
    for (bytes, limit) in cases {
        lab.write("big", bytes);
        assert_refused(&lab, &["info", "big", "--rate", "100"], &["big", limit]);
    }
}
