//! Profiles are checked before anything starts.

use super::*;

#[test]
fn a_slip_is_reported_with_file_line_and_the_nearest_name() {
    let lab = Lab::new();
    for (right, wrong, parts) in [
        (
            "classes:",
            "clases:",
            &["p.yaml:2:", "did you mean `classes`"][..],
        ),
        ("skill:", "skil:", &["p.yaml:3:", "`skill`"]),
        (
            "low_hz: 8",
            "lo_hz: 8",
            &["p.yaml:5:", "did you mean `low_hz`"],
        ),
        (
            "low_hz: 8",
            "low_hz: eight",
            &["p.yaml:5:", "a number is expected"],
        ),
        (
            "high_hz: 30",
            "high_hz: 300",
            &["p.yaml:5:", "butterworth cannot start"],
        ),
        (
            "csp-lda",
            "csp_lda",
            &["p.yaml:6:", "did you mean `csp-lda`"],
        ),
        (
            "csp-lda}",
            "csp-lda, inputs: {signal: filtre}}",
            &["p.yaml:6:", "did you mean `filter`"],
        ),
        (
            "plugin: graz",
            "plugin: graz\n    inputs: {decisions: filter}",
            &["p.yaml:9:", "takes decisions", "did you mean `decoder`"],
        ),
        (
            "cue_s: 1,",
            "cue_s: -1,",
            &["p.yaml:10:", "cue_s must be from"],
        ),
        (
            "stages:",
            "channels: [C3,\n  CP33]\nstages:",
            &["p.yaml:5:", "did you mean `CP3`"],
        ),
        (
            "{paradigm: cued}",
            "{paradim: cued}",
            &["p.yaml:12:", "did you mean `paradigm`"],
        ),
        ("id: decoder", "id: filter", &["p.yaml:6:", "two stages"]),
        (
            "[left, right]",
            "[left, right",
            &["p.yaml:", "not valid YAML"],
        ),
        (
            "classes:",
            "version: 2\nclasses:",
            &["p.yaml:2:", "version 1"],
        ),
    ] {
        lab.write("p.yaml", SHORT_STUDY.replacen(right, wrong, 1));
        assert_says(&lab.error(&["profile", "check", "p.yaml"]), parts);
        assert_says(&lab.error(&["run", "p.yaml", "--detach"]), parts);
    }
    assert_says(
        &lab.error(&["run", "mi-csp", "--detach", "--set", "filter.lowhz=3"]),
        &["--set filter.lowhz=3", "`low_hz`"],
    );
    assert_says(
        &lab.error(&["run", "mi-cps", "--detach"]),
        &["did you mean `mi-csp`"],
    );
    assert!(!lab.path().join("sessions").exists());
}

#[test]
fn a_profile_reads_the_same_however_it_was_saved() {
    let lab = Lab::new();
    let check = |bytes: &[u8]| lab.json(&["profile", "check", &lab.write("p.yaml", bytes)]);
    let clean = format!("about: Étude à 10 µV{SHORT_STUDY}");
    let expected = check(clean.as_bytes());
    let utf16: Vec<u8> = format!("\u{feff}{clean}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let windows_1252: Vec<u8> = clean.chars().map(|letter| letter as u8).collect();
    let texts = [
        format!("\u{feff}{clean}"),
        clean.replace('\n', "\r\n"),
        format!("```yaml\n{clean}\n```\n"),
        clean.replace(": ", ":\u{a0}"),
        clean.replace("\n    ", "\n\t\t").replace("\n  ", "\n\t"),
        format!("Pilot study\n\n{}", clean.replace('\n', "\n\n")),
        clean
            .replace("plugin: graz", "Plugin: Graz")
            .replace("low_hz", "LOW_HZ")
            .replace("stages", "Stages"),
        clean
            .replace("fixation_s: 0.5", "fixation_s: '0,5'")
            .replace("[left, right]", "left; right"),
    ];
    for bytes in texts
        .map(String::into_bytes)
        .into_iter()
        .chain([utf16, windows_1252])
    {
        assert_eq!(check(&bytes), expected);
    }
}

#[test]
fn check_refuses_what_run_refuses_and_for_the_same_reason() {
    let lab = Lab::new();
    lab.write("a.csv", "time,Cz,marker\n0,1,go\n0.01,2,\n0.02,3,\n");
    for lines in [
        "source: SIM",
        "source: 'cyton:'",
        "source: a.csv",
        "source: file:a.csv\nclasses: [left]\ncues: {left: stop}",
        "outputs: ['lsl:signal:filter']",
    ] {
        let path = lab.write("p.yaml", format!("version: 1\n{lines}\n"));
        assert_eq!(
            lab.error(&["profile", "check", &path]),
            lab.error(&[
                "run",
                &path,
                "--headless",
                "--speed",
                "max",
                "--seconds",
                "1"
            ]),
        );
    }
    // An amplifier is not opened, but what can be checked without it is.
    let path = lab.write(
        "p.yaml",
        "source: cyton:absent\noutputs: ['lsl:signal:filter']\n",
    );
    assert!(lab.error(&["profile", "check", &path]).contains("filter"));
    let path = lab.write("p.yaml", "source: cyton:absent\n");
    assert_eq!(lab.json(&["profile", "check", &path])["valid"], true);
}

#[test]
fn the_published_schema_is_the_binarys() {
    let published = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../docs/profile.schema.json"
    ))
    .unwrap();
    let current = Lab::new().text(&["profile", "schema"]);
    assert!(
        published == current,
        "run `inion profile schema > docs/profile.schema.json`"
    );
}
