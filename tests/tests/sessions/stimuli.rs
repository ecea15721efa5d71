//! Pictures, sounds, paragraphs and the pointer, without a browser. `tests/browser` has the page.

use std::{
    fs,
    io::{BufRead, BufReader, Write},
    os::unix::net::UnixStream,
};

use inion_tests::{Lab, Session, Value, fixture, json, wait_for};
use rustix::process::Signal;

use crate::{assert_says, entries, list, outputs, stage, text};

const SLIDES: &str = "name,picture,sound,text,options
flag,Pictures\\visage é.PNG,bell,,level=0.25 volume=0.5
question,,,Press where the flag was and then let go of the button,strokes secret
typo,,,,picture=visage.png
";

/// The table is in a folder of its own, and names its picture as one may on Windows.
fn study(lab: &Lab, keys: &str) -> String {
    fs::create_dir_all(lab.path().join("mine/tables/pictures")).expect("a folder");
    for (name, original) in [
        ("tables/pictures/visage e\u{301}.png", "flag.png"),
        ("bell.wav", "tone.ogg"),
    ] {
        let bytes = fs::read(fixture(&format!("stimuli/{original}"))).expect("a fixture");
        lab.write(&format!("mine/{name}"), bytes);
    }
    lab.write("mine/tables/slides.csv", SLIDES);
    let plugin = fixture("rogue.wasm#slides");
    let stage =
        format!("{{id: paradigm, plugin: '{plugin}', params: {{slides: tables/slides.csv}}}}");
    lab.write("mine/study.yaml", format!("stages:\n  - {stage}\n{keys}\n"))
}

const LISTED: &str = "stimuli: {bell: bell.wav}";

/// The scene that a client of the socket gets.
fn scene(lab: &Lab, session: &Session, role: &str) -> Value {
    let path = lab.path().join(format!("sockets/{}.sock", session.name));
    let mut socket = UnixStream::connect(path).expect("the socket");
    let hello = json!({"version": 1, "role": role, "directory": "/"});
    writeln!(socket, "{hello}\n{}", json!({"view": {"scene": true}})).expect("a request");
    let answer = BufReader::new(socket).lines().nth(1).expect("an answer");
    serde_json::from_str::<Value>(&answer.expect("text")).expect("JSON")["Ok"]["scene"].take()
}

fn show(lab: &Lab, session: &Session, slide: &str, sign: &str) {
    session.ctl(&["mark", slide]);
    let is_shown = || scene(lab, session, "operator").to_string().contains(sign);
    wait_for(slide, || is_shown().then_some(()));
}

#[test]
fn a_bad_stimulus_is_named_with_its_place_before_anything_starts() {
    let lab = Lab::new();
    let refusal = |keys: &str| lab.error(&["profile", "check", &study(&lab, keys)]);
    assert_says(
        &refusal(""),
        &[
            "study.yaml:2",
            "slides.csv, row 1",
            "`sound`",
            "there is no",
        ],
    );
    assert_says(
        &refusal("stimuli:\n  - bell: bel.wav"),
        &["study.yaml:4", "bel.wav", "did you mean `bell.wav`"],
    );
    assert_says(
        &refusal("stimuli: {bell: tables/slides.csv}"),
        &["study.yaml:3", "slides.csv", "not PNG, JPEG"],
    );
    assert_says(
        &refusal("stimuli: {bell: tables/pictures/visage é.png}"),
        &["slides.csv, row 1", "`bell` is a picture, where a sound"],
    );
    let large = fs::File::create(lab.path().join("mine/large.wav")).unwrap();
    large.set_len(1 << 30).unwrap();
    assert_says(&refusal("stimuli: large.wav"), &["large.wav", "64 MB"]);
    assert_says(&refusal("language: français"), &["study.yaml:3", "fr"]);
    assert_says(&refusal("texts: {page.end: Fin}"), &["`page.ended`"]);

    let listed = study(&lab, "stimuli: [tables, {bell: bell.wav}]");
    let names: Vec<String> = (lab.json(&["profile", "check", &listed])["stimuli"].as_object())
        .map(|stimuli| stimuli.keys().cloned().collect())
        .unwrap();
    assert_eq!(
        names,
        [
            "Pictures\\visage é.PNG",
            "bell",
            "tables/pictures/visage é.png"
        ]
    );
}

#[test]
fn a_session_keeps_its_stimuli_and_its_address_through_a_crash() {
    let lab = Lab::new();
    let keys = format!("{LISTED}\nlanguage: fr\nphotodiode: {{corner: top-right}}");
    let session = lab.start(&["run", &study(&lab, &keys), "--mirror", "mirror"]);
    fs::remove_dir_all(lab.path().join("mine")).unwrap();
    show(&lab, &session, "flag", "Picture");
    let address = session.wait_seconds(1.0)["screen"]["address"].clone();
    session.end_with(Signal::KILL);

    let folder = session.directory.to_str().unwrap();
    let stored = fs::read_dir(session.directory.join("stimuli")).unwrap();
    let sound = (stored.map(|entry| entry.unwrap().path()))
        .find(|path| path.extension().is_some_and(|extension| extension == "ogg"))
        .unwrap();
    fs::write(&sound, "other").unwrap();
    let message = lab.error(&["resume", folder, "--detach"]);
    assert_says(&message, &["`bell`", "changed", sound.to_str().unwrap()]);
    fs::copy(fixture("stimuli/tone.ogg"), &sound).unwrap();

    let resumed = lab.start(&["resume", folder]);
    let status = resumed.status();
    assert_eq!(status["screen"]["address"], address);
    wait_for("the scene as it was", || {
        (scene(&lab, &resumed, "operator")["sounds"][0]["name"] == "bell").then_some(())
    });
    resumed.quit_and_verify();

    let again = format!("{}/profile.yaml", text(&status["mirror"]));
    let stimuli = &lab.json(&["profile", "check", &again])["stimuli"];
    assert_eq!(stimuli["bell"]["format"], "ogg");
    assert_eq!(stimuli["Pictures\\visage é.PNG"]["size"], json!([64, 32]));
}

#[test]
fn a_stimulus_that_the_session_lacks_is_refused_or_is_the_stages_fault() {
    let lab = Lab::new();
    let session = lab.start(&["run", &study(&lab, LISTED)]);
    assert_says(
        &session.refusal(&["set", "paradigm.slides=[[a, new.png]]"]),
        &["row 1 of paradigm.slides", "`new.png`"],
    );
    session.ctl(&["mark", "typo"]);
    let status = session.wait_until("the fault", |status| {
        stage(status, "paradigm")["state"] == "failed"
    });
    assert_says(
        text(&stage(&status, "paradigm")["detail"]),
        &["the picture `visage.png`", "`stimuli`", "did you mean"],
    );
    session.quit_and_verify();
}

#[test]
fn a_participants_terminal_shows_the_scene_and_its_mouse_reaches_the_protocol() {
    let lab = Lab::new();
    let session = lab.start(&["run", &study(&lab, LISTED)]);
    let mut terminal = lab.terminal(&["attach", &session.name, "--participant"], 80, 24);
    show(&lab, &session, "flag", "Picture");
    terminal.wait_for("é.PNG");
    assert_eq!(
        scene(&lab, &session, "participant")["levels"],
        json!([{"name": "motor", "value": 0.25}])
    );
    assert_says(&session.refusal(&["point", "0", "0"]), &["does not ask"]);
    let has_sent = |terminal: &inion_tests::Terminal, code: &str| {
        String::from_utf8_lossy(&terminal.bytes()).contains(code)
    };
    assert!(!has_sent(&terminal, "\x1b[?1006h"));

    show(&lab, &session, "question", "the answer");
    let screen = terminal.wait_for("button");
    assert!(screen.contains("Press where the flag was") && !screen.contains("was and"));
    assert!(!screen.contains("answer"));
    assert_eq!(
        list(&scene(&lab, &session, "participant")["shapes"]).len(),
        1
    );
    assert_eq!(session.status()["flicker"], "unused");
    assert!(has_sent(&terminal, "\x1b[?1006h"));

    // The left button goes down, is dragged and goes up; then the right one is pressed.
    terminal.press("\x1b[<0;29;7M\x1b[<32;52;7M\x1b[<0;52;18m\x1b[<2;1;1M");
    let heard = |count: usize| {
        wait_for("the protocol's markers", || {
            let events = outputs(&session.directory, "event");
            let markers = events.iter().map(|event| &event["event"]["what"]["Marker"]);
            Some(Vec::from_iter(markers.cloned())).filter(|markers| markers.len() >= count)
        })
    };
    heard(3);
    session.ctl(&["point", "-0.2", "0.9"]);
    assert_eq!(
        heard(5),
        [
            "down -0.5 0.5",
            "move 0.5 0.5",
            "up 0.5 -0.5",
            "down -0.2 0.9",
            "up -0.2 0.9"
        ]
    );

    terminal.press("\x03");
    terminal.wait_for_exit();
    wait_for("the mouse's return", || {
        has_sent(&terminal, "\x1b[?1006l").then_some(())
    });
    session.quit_and_verify();
    let journalled = entries(&session.directory, "event");
    let is_pointer = |line: &&Value| line["entry"]["event"]["what"]["Pointer"].is_object();
    assert_eq!(journalled.iter().filter(is_pointer).count(), 5);
}
