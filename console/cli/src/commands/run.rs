//! `inion demo`, `run` and `resume`: the three ways to a live session.

use std::{
    hash::{BuildHasher, RandomState},
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Result, ensure};
use clap::Args;
use inion_api::wire::Role;
use inion_engine::{model::Model, profile::Overrides};
use inion_recordings::{ReadOptions, store::prepare_mirror};
use inion_session::{Beginning, Options, Session};

use super::attach;
use crate::{
    daemon,
    flags::{Changes, Console, Speed},
    library, print,
};

/// How long the demo of a profile without a protocol runs when nobody watches.
const PLAIN_DEMO_S: f64 = 10.0;

#[derive(Args)]
pub struct Demo {
    /// A built-in profile or a YAML file
    #[arg(default_value = "mi-csp")]
    profile: String,
    /// Where the session's folder goes [default: a temporary folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The session's name, for `attach` and `ctl`
    #[arg(long)]
    name: Option<String>,
    /// Times real time [default: the profile's, or max with no terminal]
    #[arg(long, value_name = "N|max")]
    speed: Option<Speed>,
    /// Seeds the simulated participant and the order of trials
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    changes: Changes,
    #[command(flatten)]
    console: Console,
}

#[derive(Args)]
pub struct Run {
    /// A built-in profile or a YAML file
    profile: String,
    /// sim, file:PATH, cyton:PORT, openeeg:PORT, thinkgear:PORT or lsl:NAME [default: the profile's]
    #[arg(long)]
    source: Option<String>,
    /// The participant's id
    #[arg(long, value_name = "ID", default_value = "unnamed")]
    subject: String,
    /// The visit's number [default: today's, or the next]
    #[arg(long, value_name = "N")]
    visit: Option<u32>,
    /// The study's folder
    #[arg(long, value_name = "DIR", default_value = "sessions")]
    out: PathBuf,
    /// Seeds the order of trials and the simulator [default: a new one, kept with the session]
    #[arg(long)]
    seed: Option<u64>,
    /// Begin with a saved model, or the last one of a session's folder
    #[arg(long, value_name = "FILE|DIR")]
    model: Option<PathBuf>,
    /// Also take markers from lsl:NAME or tcp:PORT
    #[arg(long, value_name = "INPUT")]
    markers: Vec<String>,
    /// Also send to lsl:markers, lsl:decisions, lsl:signal or osc:PORT
    #[arg(long = "output", value_name = "OUTPUT")]
    outputs: Vec<String>,
    #[command(flatten)]
    manner: Manner,
    #[command(flatten)]
    changes: Changes,
}

#[derive(Args)]
pub struct Resume {
    /// The session's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Where the signal comes from now [default: as before]
    #[arg(long)]
    source: Option<String>,
    #[command(flatten)]
    manner: Manner,
}

#[derive(Args)]
struct Manner {
    /// The session's name, for `attach` and `ctl` [default: the profile's]
    #[arg(long)]
    name: Option<String>,
    /// Times real time, for a file or the simulator
    #[arg(long, value_name = "N|max", default_value = "1")]
    speed: Speed,
    /// Return once the session is running, without a console
    #[arg(long)]
    detach: bool,
    /// Start the protocol, stay in the foreground, and exit when it ends
    #[arg(long, conflicts_with = "detach")]
    headless: bool,
    /// End the session after this much signal
    #[arg(long)]
    seconds: Option<f64>,
    /// Also write the session into this folder, on another disk; either copy may fail alone
    #[arg(long, value_name = "DIR")]
    mirror: Option<PathBuf>,
    /// Acknowledge that flicker can trigger seizures, and that the participant was asked
    #[arg(long)]
    allow_flicker: bool,
    #[command(flatten)]
    console: Console,
    #[command(flatten)]
    read: ReadOptions,
}

pub fn demo(demo: Demo, serve: bool, json: bool) -> Result<()> {
    if !serve && !json && daemon::has_terminal() {
        return attach::console(&daemon::spawn()?.name, Role::Operator, demo.console);
    }
    let library = Arc::new(library()?);
    let overrides = Overrides {
        demo: true,
        source: Some("sim".into()),
        ..Overrides::default()
    };
    let profile = demo.changes.load(&demo.profile, overrides, &library)?;
    let watched_speed = serve.then(|| profile.demo_speed.unwrap_or(1.0));
    let options = Options {
        name: demo.name,
        speed: demo.speed.map_or(watched_speed, |speed| speed.0),
        auto_start: true,
        headless: !serve,
        ends_when_alone: serve,
        seconds: (!serve && !profile.has_protocol(&library)?).then_some(PLAIN_DEMO_S),
        ..Options::default()
    };
    let user = rustix::process::geteuid().as_raw();
    let out = demo
        .out
        .unwrap_or_else(|| std::env::temp_dir().join(format!("inion-demos-{user}")));
    let beginning = Beginning {
        profile,
        subject: "simulated".into(),
        visit: None,
        out,
        seed: demo.seed,
        model: None,
    };
    carry_out(
        inion_session::begin(beginning, options, library)?,
        serve,
        json,
    )
}

pub fn run(run: Run, serve: bool, json: bool) -> Result<()> {
    if !serve && !run.manner.headless {
        return run.manner.in_background(json);
    }
    let library = Arc::new(library()?);
    let overrides = Overrides {
        source: run.source,
        markers: run.markers,
        outputs: run.outputs,
        ..Overrides::default()
    };
    let beginning = Beginning {
        profile: run.changes.load(&run.profile, overrides, &library)?,
        subject: run.subject,
        visit: run.visit,
        out: run.out,
        // Small enough for any program to read back from JSON.
        seed: run
            .seed
            .unwrap_or_else(|| RandomState::new().hash_one(()) >> 32),
        model: run.model.as_deref().map(Model::read).transpose()?,
    };
    let options = run.manner.options(&beginning.out)?;
    carry_out(
        inion_session::begin(beginning, options, library)?,
        serve,
        json,
    )
}

pub fn resume(resume: Resume, serve: bool, json: bool) -> Result<()> {
    if !serve && !resume.manner.headless {
        return resume.manner.in_background(json);
    }
    let detach = resume.manner.detach;
    let session = inion_session::resume(
        &resume.folder,
        resume.source,
        resume.manner.options(&resume.folder)?,
        Arc::new(library()?),
    )?;
    // A console shows the replay's progress. A script expects the stages and scores to be back.
    let session = if detach { session.restored()? } else { session };
    carry_out(session, serve, json)
}

impl Manner {
    fn in_background(&self, json: bool) -> Result<()> {
        ensure!(
            self.detach || daemon::has_terminal(),
            "the console needs a terminal; add --detach or --headless"
        );
        let status = daemon::spawn()?;
        match (self.detach, json) {
            (false, _) => attach::console(&status.name, Role::Operator, self.console),
            (true, true) => print::json(&status),
            (true, false) => {
                let name = &status.name;
                print::text(&format!(
                    "{name} is recording into {}",
                    status.directory.display()
                ));
                print::text(&format!(
                    "`inion attach {name}` opens the console; `inion ctl {name} quit` ends the session"
                ));
                Ok(())
            }
        }
    }

    fn options(self, study: &Path) -> Result<Options> {
        let mirror = self.mirror.map(|mirror| prepare_mirror(&mirror, study));
        Ok(Options {
            name: self.name,
            speed: self.speed.0,
            auto_start: self.headless,
            headless: self.headless,
            ends_when_alone: false,
            seconds: self.seconds,
            allow_flicker: self.allow_flicker,
            read: self.read,
            mirror: mirror.transpose()?,
        })
    }
}

fn carry_out(session: Session, serve: bool, json: bool) -> Result<()> {
    if serve {
        daemon::announce(Ok(session.status()));
        return session.finish().map(drop);
    }
    let status = session.finish()?;
    if json {
        return print::json(&status);
    }
    print::status(&status);
    Ok(())
}
