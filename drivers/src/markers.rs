//! Markers from outside programs.

use std::net::TcpListener;

use anyhow::{Context, Result};

use crate::{SenderClock, address::Address, lsl, mailbox::Mailbox, tagging, worker::Worker};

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

/// Listens for markers in a thread of its own, which connects and reconnects by itself.
#[derive(Debug)]
pub struct MarkerInput {
    mailbox: Mailbox,
    _worker: Worker,
}

impl MarkerInput {
    /// `lsl:NAME`, or OpenViBE's TCP tagging on `tcp:PORT` or `tcp:ADDRESS:PORT`.
    /// `signal_clock` comes from the session's source.
    pub fn open(spec: &str, signal_clock: SenderClock) -> Result<Self> {
        match parse(spec).map_err(anyhow::Error::msg)? {
            Spec::Lsl(name) => Self::lsl(lsl::Network::from_environment()?, name, signal_clock),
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

    pub(crate) fn lsl(
        network: lsl::Network,
        name: &str,
        signal_clock: SenderClock,
    ) -> Result<Self> {
        let mailbox = Mailbox::default();
        mailbox.set_trouble(Some(lsl::missing_markers(name)));
        let reader = lsl::MarkerReader {
            network,
            wanted: name.into(),
            mailbox: mailbox.clone(),
            signal_clock,
        };
        let _worker = Worker::spawn("lsl-markers", move |stop| reader.run(stop))?;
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
        self.mailbox.take()
    }

    /// Why markers cannot arrive or are badly timed at present, and what to do about it.
    pub fn trouble(&self) -> Option<String> {
        self.mailbox.trouble()
    }
}
