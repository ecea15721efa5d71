//! Markers from outside programs.

use std::{
    net::TcpListener,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use anyhow::{Context, Result};
use inion_recordings::printable;

use crate::{address::Address, lsl, tagging, worker::Worker};

/// Longer labels are cut to this many characters.
const LONGEST_LABEL: usize = 4096;
/// More markers than this between two polls are a flood, and the rest are dropped.
const MOST_WAITING: usize = 100_000;

enum Spec<'a> {
    Lsl(&'a str),
    Tcp(Address),
}

fn parse(spec: &str) -> Result<Spec<'_>, String> {
    match spec.split_once(':') {
        Some(("lsl", name)) if !name.is_empty() => Ok(Spec::Lsl(name)),
        Some(("tcp", address)) => Address::parse(address).map(Spec::Tcp),
        _ => Err(format!(
            "expected lsl:NAME, tcp:PORT or tcp:ADDRESS:PORT, not `{spec}`"
        )),
    }
}

/// Checks one entry of a profile's `markers:`.
pub fn check_marker_spec(spec: &str) -> Result<(), String> {
    parse(spec).map(drop)
}

#[derive(Debug, Default)]
struct Mail {
    markers: Vec<(f64, String)>,
    trouble: Option<String>,
    has_overflowed: bool,
}

/// Where a listening thread leaves what it has heard.
#[derive(Clone, Debug, Default)]
pub(crate) struct Mailbox(Arc<Mutex<Mail>>);

impl Mailbox {
    fn open(&self) -> MutexGuard<'_, Mail> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn post(&self, time_s: f64, label: &str) {
        let label: String = label.chars().take(LONGEST_LABEL).collect();
        let mut mail = self.open();
        if mail.markers.len() < MOST_WAITING {
            mail.markers.push((time_s, printable(&label)));
        } else {
            mail.has_overflowed = true;
        }
    }

    pub fn set_trouble(&self, trouble: Option<String>) {
        self.open().trouble = trouble;
    }
}

/// Listens for markers in a thread of its own, which connects and reconnects by itself.
#[derive(Debug)]
pub struct MarkerInput {
    mailbox: Mailbox,
    _worker: Worker,
}

impl MarkerInput {
    /// `lsl:NAME`, or OpenViBE's TCP tagging on `tcp:PORT` or `tcp:ADDRESS:PORT`.
    pub fn open(spec: &str) -> Result<Self> {
        match parse(spec).map_err(anyhow::Error::msg)? {
            Spec::Lsl(name) => Self::lsl(lsl::Network::from_environment()?, name),
            Spec::Tcp(address) => {
                let address = address.resolve()?;
                let listener = TcpListener::bind(address).with_context(|| {
                    format!(
                        "cannot listen for tags on {address}; close the program that has this \
                         port, or choose another in `markers:`"
                    )
                })?;
                Self::tcp(listener)
            }
        }
    }

    pub(crate) fn lsl(network: lsl::Network, name: &str) -> Result<Self> {
        let mailbox = Mailbox::default();
        mailbox.set_trouble(Some(lsl::missing_markers(name)));
        let (name, own_mailbox) = (name.to_owned(), mailbox.clone());
        let _worker = Worker::spawn("lsl-markers", move |stop| {
            lsl::follow_markers(&network, &name, &own_mailbox, stop);
        })?;
        Ok(Self { mailbox, _worker })
    }

    pub(crate) fn tcp(listener: TcpListener) -> Result<Self> {
        listener.set_nonblocking(true)?;
        let mailbox = Mailbox::default();
        let own_mailbox = mailbox.clone();
        let _worker = Worker::spawn("tcp-tags", move |stop| {
            tagging::listen(&listener, &own_mailbox, stop);
        })?;
        Ok(Self { mailbox, _worker })
    }

    /// The markers since the last call, each with its time on [`inion_recordings::now_s`].
    pub fn poll(&mut self) -> Vec<(f64, String)> {
        std::mem::take(&mut self.mailbox.open().markers)
    }

    /// Why markers cannot arrive at present, and what to do about it.
    pub fn trouble(&self) -> Option<String> {
        let mail = self.mailbox.open();
        let flood = || format!("over {MOST_WAITING} markers came at once, and some were dropped");
        mail.trouble.clone().or(mail.has_overflowed.then(flood))
    }
}
