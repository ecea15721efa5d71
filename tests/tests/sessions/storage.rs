//! Folders that vanish, mirrors, and a full disk at the end.

use std::fs;

use inion_tests::{number, wait_for};
use rustix::process::{Pid, Resource, Rlimit, Signal, prlimit};

use super::*;

fn wait_for_alarm(session: &Session, words: &str) -> Value {
    session.wait_until(words, |status| status["alarms"].to_string().contains(words))
}

fn limit_files(session: &Session, bytes: Option<u64>) {
    let limit = Rlimit {
        current: bytes,
        maximum: None,
    };
    prlimit(Pid::from_raw(session.pid), Resource::Fsize, limit).unwrap();
}

/// No file can grow, in whatever place.
fn fill_every_disk(session: &Session) {
    limit_files(session, Some(1));
    wait_for_alarm(session, "CANNOT WRITE");
}

fn wait_for_mirror(session: &Session) -> PathBuf {
    wait_for("the mirror", || {
        let mirror = PathBuf::from(session.status()["mirror"].as_str()?);
        mirror.join("session.json").exists().then_some(mirror)
    })
}

/// Quits, and returns the folder, which must hold everything from the first sample on.
#[track_caller]
fn quit_whole(lab: &Lab, session: &Session) -> PathBuf {
    let arrived = number(&session.wait_seconds(1.0)["samples"]);
    let folder = folder_of(&session.ctl(&["quit"]));
    assert!(number(&lab.verify(&folder)["samples"]) >= arrived);
    let checked = lab.json(&["check", &folder.to_string_lossy()]);
    assert_eq!(checked["sessions"][0]["state"], "whole");
    folder
}

#[track_caller]
fn assert_same_files(lab: &Lab, a: &Path, b: &Path) {
    let compared = lab
        .program("diff")
        .arg("-rq")
        .args([a, b])
        .output()
        .unwrap();
    assert!(compared.status.success(), "{compared:?}");
}

#[test]
fn a_session_whose_folder_is_removed_goes_on_whole_in_a_rescue_copy() {
    let lab = Lab::new();
    let session = calibrated(&lab, &[]);
    // The folder's model must be there before it is removed.
    wait_for("the model", || {
        let mut files = fs::read_dir(session.directory.join("models"))
            .ok()?
            .flatten();
        files.find(|file| file.path().extension().unwrap() == "json")
    });
    fs::remove_dir_all(lab.path().join("sessions")).unwrap();
    let status = wait_for_alarm(&session, "FOLDER GONE: all is saved in");
    assert_eq!(status["recording"], true);
    assert_says(&status["alarms"].to_string(), &[text(&status["directory"])]);

    session.ctl(&["swap", "decoder", "fgmdm"]);
    session.ctl(&["save-model"]);
    let rescued = quit_whole(&lab, &session);
    assert!(rescued.starts_with(lab.path().join("rescued/sub-unnamed/visit-01")));
    assert!(fs::read_dir(rescued.join("models")).unwrap().count() >= 2);
    assert!(!lab.path().join("sessions").exists());
}

#[test]
fn renaming_a_parent_and_removing_or_replacing_one_file_are_noticed_too() {
    let mishaps: [fn(&Path); 4] = [
        |folder| {
            let visit = folder.parent().unwrap();
            fs::rename(visit, visit.with_file_name("visit-02")).unwrap();
        },
        |folder| fs::remove_file(folder.join("journal.jsonl")).unwrap(),
        |folder| fs::remove_file(folder.join("session.json")).unwrap(),
        |folder| {
            fs::copy(folder.join("recording.xdf"), folder.join("synced")).unwrap();
            fs::rename(folder.join("synced"), folder.join("recording.xdf")).unwrap();
        },
    ];
    for mishap in mishaps {
        let lab = Lab::new();
        let session = start(&lab, &["--speed", "20"]);
        session.wait_seconds(2.0);
        mishap(&session.directory);
        wait_for_alarm(&session, "FOLDER GONE");
        assert!(quit_whole(&lab, &session).starts_with(lab.path().join("rescued")));
    }
}

#[test]
fn a_folder_that_is_renamed_back_catches_up_and_the_rescue_copy_is_removed() {
    let lab = Lab::new();
    let session = start(&lab, &["--speed", "20"]);
    let away = lab.path().join("away");
    fs::rename(&session.directory, &away).unwrap();
    wait_for_alarm(&session, "all is saved in");
    session.wait_seconds(60.0);
    fs::rename(&away, &session.directory).unwrap();
    session.wait_until("its return", |status| {
        folder_of(status) == session.directory
    });
    assert_eq!(quit_whole(&lab, &session), session.directory);
    assert_eq!(fs::read_dir(lab.path().join("rescued")).unwrap().count(), 0);
}

#[test]
fn a_past_that_cannot_be_read_leaves_a_readable_end_and_a_failing_status() {
    let lab = Lab::new();
    let session = start(&lab, &["--speed", "20"]);
    session.wait_seconds(100.0);
    fs::File::create(session.directory.join("recording.xdf")).unwrap();
    let noticed = number(&wait_for_alarm(&session, "only what comes now")["samples"]);
    let arrived = number(&session.wait_seconds(5.0)["samples"]);
    assert_says(
        &session.refusal(&["quit"]),
        &["not be saved whole", "rescued"],
    );

    let end = (lab.path().join("rescued/sub-unnamed/visit-01"))
        .join(session.directory.file_name().unwrap());
    let kept = number(&lab.json(&["info", &end.to_string_lossy()])["samples"]);
    assert!(kept >= arrived - noticed);
    assert_says(&lab.error(&["report", "rescued"]), &["session.json"]);
}

#[test]
fn a_mirror_is_the_same_session_also_after_a_crash_and_a_resume() {
    let lab = Lab::new();
    let session = calibrated(&lab, &["--mirror", "second"]);
    let mirror = wait_for_mirror(&session);
    assert_says(
        &lab.error(&["resume", &mirror.to_string_lossy(), "--detach"]),
        &["still being recorded"],
    );
    session.ctl(&["swap", "decoder", "fgmdm"]);
    session.end_with(Signal::KILL);
    for _ in 0..2 {
        let folder = session.directory.to_string_lossy();
        let resumed = lab.start(&["resume", &folder, "--speed", "20"]);
        resumed.wait_seconds(2.0);
        let mirror = wait_for_mirror(&resumed);
        quit_whole(&lab, &resumed);
        // What a crash tore off stays in the first folder only.
        for file in fs::read_dir(&session.directory).unwrap().flatten() {
            if file.file_name().to_string_lossy().contains(".torn-") {
                fs::remove_file(file.path()).unwrap();
            }
        }
        assert_same_files(&lab, &session.directory, &mirror);
    }
}

#[test]
fn either_copy_may_fail_alone() {
    for (removed, alarm, kept) in [
        ("sessions", "FOLDER GONE", "second"),
        ("second", "MIRROR FAILS", "sessions"),
    ] {
        let lab = Lab::new();
        let session = start(&lab, &["--speed", "20", "--mirror", "second"]);
        wait_for_mirror(&session);
        fs::remove_dir_all(lab.path().join(removed)).unwrap();
        assert_eq!(wait_for_alarm(&session, alarm)["recording"], true);
        assert!(quit_whole(&lab, &session).starts_with(lab.path().join(kept)));
        assert!(!lab.path().join("rescued").exists() && !lab.path().join(removed).exists());
    }
}

#[test]
fn a_mirror_that_is_ahead_of_a_resumed_folder_is_left_as_it_is() {
    let lab = Lab::new();
    let status = complete(&lab, &["--mirror", "second", "--seconds", "30"]);
    let (folder, mirror) = (folder_of(&status), Path::new(text(&status["mirror"])));
    let before = fs::read(mirror.join("recording.xdf")).unwrap();
    fs::write(folder.join("recording.xdf"), &before[..before.len() / 2]).unwrap();
    let resumed = lab.start(&["resume", &folder.to_string_lossy()]);
    resumed.wait_until("another mirror", |now| now["mirror"] != status["mirror"]);
    resumed.ctl(&["quit"]);
    assert_eq!(fs::read(mirror.join("recording.xdf")).unwrap(), before);
}

#[test]
fn a_mirror_that_cannot_work_is_refused_before_the_session_begins() {
    let lab = Lab::new();
    lab.write("file", "");
    for (mirror, reason) in [("file/in", "cannot write in"), ("sessions", "study's own")] {
        let refusal = lab.error(&["run", "monitor", "--headless", "--mirror", mirror]);
        assert_says(&refusal, &[reason]);
        assert!(!lab.path().join("sessions/sub-unnamed").exists());
    }
}

#[test]
fn quit_with_no_room_anywhere_waits_and_then_saves_the_signal_and_the_model() {
    let lab = Lab::new();
    let session = start(&lab, &["--speed", "20"]);
    fill_every_disk(&session);
    session.ctl(&["start", "--force"]);
    let status = session.wait_until("the fit", |status| {
        stage(status, "decoder")["ready"] == true
    });
    assert_says(
        &session.refusal(&["quit"]),
        &["NOT SAVED", "free some space"],
    );
    wait_for_alarm(&session, "NOT SAVED");

    limit_files(&session, None);
    wait_for("the end", || {
        list(&lab.json(&["list"])).is_empty().then_some(())
    });
    // Whichever copy was closed first has ended the wait.
    let checked = lab.command(&["check", ".", "--json"]).output().unwrap();
    let checked: Value = serde_json::from_slice(&checked.stdout).unwrap();
    let mut copies = list(&checked["sessions"]).iter();
    let folder = folder_of(copies.find(|copy| copy["state"] == "whole").unwrap());
    assert!(number(&lab.verify(&folder)["samples"]) >= number(&status["samples"]));
    complete(
        &lab,
        &["--model", &folder.to_string_lossy(), "--seconds", "1"],
    );
}

#[test]
fn a_second_quit_gives_up_with_a_failing_status() {
    let lab = Lab::new();
    let session = start(&lab, &["--speed", "20"]);
    fill_every_disk(&session);
    session.refusal(&["quit"]);
    assert_says(
        &session.refusal(&["quit"]),
        &["could not be saved", "MB are lost"],
    );
    lab.verify(&session.directory);
}

#[test]
fn a_headless_session_that_cannot_be_saved_fails() {
    let lab = Lab::new();
    let mut command = lab.command(&["run", "monitor", "--headless", "--speed", "20"]);
    let child = command
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap();
    let session = lab.only_session();
    fill_every_disk(&session);
    session.signal(Signal::TERM);
    let done = child.wait_with_output().unwrap();
    assert_eq!(done.status.code(), Some(1));
    assert_says(&String::from_utf8_lossy(&done.stderr), &["MB are lost"]);
}

/// Runs a script with a disk of 8 MB at `disk`, which nothing else sees. `$1` is inion, and
/// `await WORDS` waits until the status of the session `s` has them.
fn with_small_disk(lab: &Lab, script: &str) -> Option<String> {
    let unshare = || {
        let mut command = lab.program("unshare");
        command.args(["--map-root-user", "--mount", "sh", "-ec"]);
        command
    };
    let mount = "mkdir -p disk; mount -t tmpfs -o size=8m small disk";
    if !unshare()
        .arg(mount)
        .output()
        .is_ok_and(|done| done.status.success())
    {
        return inion_tests::skip("this user cannot mount a disk in a namespace");
    }
    let prelude = r#"
        inion=$1
        await() {
            for _ in $(seq 2000); do
                "$inion" ctl s status | grep -q "$1" && return
                sleep 0.1
            done
            return 1
        }
        "$inion" run monitor --out disk --name s --speed 10 --detach >&2"#;
    let done = (unshare().arg(format!("{mount}\n{prelude}\n{script}")))
        .args(["sh".into(), inion_tests::binary()])
        .output()
        .unwrap();
    if !done.status.success() {
        drop(lab.only_session());
        panic!("{}", String::from_utf8_lossy(&done.stderr));
    }
    Some(String::from_utf8(done.stdout).unwrap())
}

#[test]
fn a_really_full_or_unmounted_disk_loses_nothing() {
    for (mishap, alarm) in [
        ("cat /dev/zero > disk/ballast || true", "CANNOT WRITE"),
        ("umount --lazy disk", "FOLDER GONE"),
    ] {
        let lab = Lab::new();
        let script = format!(
            "{mishap}\nawait '{alarm}'\n$inion ctl s status --json > status.json\n$inion ctl s quit"
        );
        let Some(said) = with_small_disk(&lab, &script) else {
            return;
        };
        assert_says(
            &said,
            &["closed", "rescued", "does not hold the whole session"],
        );
        let status = fs::read(lab.path().join("status.json")).unwrap();
        let status: Value = serde_json::from_slice(&status).unwrap();
        let rescued = folder_of(&lab.json(&["check", "rescued"])["sessions"][0]);
        assert!(number(&lab.verify(rescued)["samples"]) >= number(&status["samples"]));
    }
}

#[test]
fn the_console_names_the_rescue_copy_when_it_ends() {
    let lab = Lab::new();
    let session = start(&lab, &[]);
    let mut terminal = lab.terminal(&["attach"], 80, 24);
    terminal.wait_for("no alarms");
    fs::remove_dir_all(&session.directory).unwrap();
    terminal.wait_for("FOLDER GONE");
    terminal.press("q");
    terminal.wait_for("does not hold the whole session");
}
