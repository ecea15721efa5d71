//! One connection to an outlet. A lost one is never revived: its owner opens another.

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
    time::Duration,
};

use anyhow::{Context, Result, bail, ensure};
use inion_recordings::now_s;
use labstream_proto::{
    Error,
    feed::{FeedClient, FeedParams, TestPatternError},
};
use labstream_wire::{TimestampDeducer, Value};
use rustix::net::{RecvFlags, recv};

use super::{
    Description, Found,
    description::MOST_BYTES,
    time::{Arrival, Interpreter, Synchroniser, TimeBase},
};
use crate::worker::is_silence;

const PATIENCE: Duration = Duration::from_secs(3);
/// An outlet that has answered no time probe and sent nothing for this long has gone.
const LONGEST_SILENCE_S: f64 = 6.0;
/// How much the outlet is asked to keep for us, in seconds and at least in samples.
const BACKLOG_S: f64 = 360.0;
const LEAST_BACKLOG: f64 = 36_000.0;

#[derive(Debug)]
pub struct Received {
    pub base: TimeBase,
    /// As the sender gave it.
    pub stamp_s: f64,
    /// On this machine's clock.
    pub time_s: f64,
    pub values: Vec<Value>,
}

pub struct Inlet {
    pub description: Description,
    connection: Connection,
    client: FeedClient,
    deducer: TimestampDeducer,
    synchroniser: Synchroniser,
    interpreter: Interpreter,
    heard_s: f64,
}

impl Inlet {
    /// Stamps may lie `lead_s` ahead of their arrival.
    pub fn open(found: &Found, lead_s: f64) -> Result<Self> {
        Self::connect(found, lead_s).with_context(|| {
            let (name, address) = (&found.description.name, found.address);
            format!(
                "the LSL stream `{name}` at {address} was found but cannot be read (a firewall \
                 must let TCP and UDP ports 16571-16603 through)"
            )
        })
    }

    fn connect(found: &Found, lead_s: f64) -> Result<Self> {
        let address = |port| SocketAddr::new(found.address, port);
        let data_address = address(found.description.data_port);
        let description = describe(data_address)?;
        ensure!(
            description.uid == found.description.uid,
            "another stream has taken its place"
        );
        let synchroniser = Synchroniser::start(address(description.service_port))?;

        let params = FeedParams {
            max_buffer_length: (BACKLOG_S * description.rate_hz).max(LEAST_BACKLOG) as i32,
            source_id: description.source_id.clone(),
            session_id: description.session_id.clone(),
            ..FeedParams::new(&description.uid, description.format)
        };
        let n_channels = description.channels.len();
        let (mut client, request) = FeedClient::start(params, description.format, n_channels);
        let mut connection = Connection::open(data_address, &for_any_liblsl(&request))?;
        connection.expect(|bytes| match client.on_headers(bytes) {
            Err(Error::Incomplete) => Ok(None),
            result => Ok(Some(result?)),
        })?;
        connection.expect(|bytes| match client.on_test_pattern(bytes) {
            Ok(n_used) => Ok(Some(n_used)),
            Err(TestPatternError::Incomplete) => Ok(None),
            Err(_) => bail!("its test samples are wrong"),
        })?;
        Ok(Self {
            deducer: TimestampDeducer::new(description.rate_hz),
            description,
            connection,
            client,
            synchroniser,
            interpreter: Interpreter::new(lead_s),
            heard_s: now_s(),
        })
    }

    /// The samples that have come, after 50 ms at most. An error means that the outlet has gone.
    pub fn pull(&mut self) -> Result<Vec<Received>> {
        let mut samples = self.decode()?;
        if samples.is_empty() {
            ensure!(self.connection.read()?, "its sender has closed it");
            samples = self.decode()?;
        }
        let arrival = Arrival::now();
        if !samples.is_empty() {
            self.heard_s = arrival.time_s;
        }
        ensure!(
            self.silence_s().min(self.synchroniser.silence_s()) < LONGEST_SILENCE_S,
            "its sender no longer answers"
        );
        let received = samples.into_iter().map(|sample| {
            let stamp_s = self.deducer.apply(sample.timestamp) - self.description.delay_s;
            let corrected_s = self.synchroniser.correct(stamp_s);
            let (base, time_s) = self.interpreter.time(stamp_s, corrected_s, arrival);
            Received {
                base,
                stamp_s,
                time_s,
                values: sample.values,
            }
        });
        Ok(received.collect())
    }

    /// For how long no sample has come.
    pub fn silence_s(&self) -> f64 {
        now_s() - self.heard_s
    }

    fn decode(&mut self) -> Result<Vec<labstream_wire::Sample>> {
        let (samples, n_used) = self.client.on_samples(&self.connection.bytes)?;
        self.connection.bytes.drain(..n_used);
        Ok(samples)
    }
}

/// A channel's value as a number; not a number for a text.
pub fn number(value: &Value) -> f64 {
    match *value {
        Value::F32(value) => value.into(),
        Value::F64(value) => value,
        Value::I8(value) => value.into(),
        Value::I16(value) => value.into(),
        Value::I32(value) => value.into(),
        Value::I64(value) => value as f64,
        Value::Str(_) => f64::NAN,
    }
}

/// Leaves `Value-Size: 0` out of a request for texts. Before 1.16, liblsl compares that with the
/// size of its own string type, and falls back to protocol 1.00 unless it is equal or absent.
fn for_any_liblsl(request: &[u8]) -> Vec<u8> {
    let request = String::from_utf8_lossy(request);
    request.replace("\r\nValue-Size: 0\r\n", "\r\n").into()
}

fn describe(address: SocketAddr) -> Result<Description> {
    let mut connection = Connection::open(address, b"LSL:fullinfo\r\n")?;
    while connection.read()? {
        connection.check_deadline()?;
    }
    Description::parse(&String::from_utf8_lossy(&connection.bytes))
}

/// A TCP connection, with the bytes that have come and are not yet used.
pub struct Connection {
    pub socket: TcpStream,
    pub bytes: Vec<u8>,
    /// When the handshake must be over.
    deadline_s: f64,
}

impl Connection {
    pub fn new(socket: TcpStream) -> Result<Self> {
        socket.set_nonblocking(false)?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(Duration::from_millis(50)))?;
        Ok(Self {
            socket,
            bytes: Vec::new(),
            deadline_s: now_s() + PATIENCE.as_secs_f64(),
        })
    }

    fn open(address: SocketAddr, request: &[u8]) -> Result<Self> {
        let mut connection = Self::new(TcpStream::connect_timeout(&address, PATIENCE)?)?;
        connection.socket.write_all(request)?;
        Ok(connection)
    }

    /// Reads until `parse` says how many bytes it has used.
    pub fn expect(&mut self, mut parse: impl FnMut(&[u8]) -> Result<Option<usize>>) -> Result<()> {
        loop {
            if let Some(n_used) = parse(&self.bytes)? {
                self.bytes.drain(..n_used);
                return Ok(());
            }
            self.check_deadline()?;
            ensure!(self.read()?, "it hung up during the handshake");
        }
    }

    /// Fails, without waiting, if the other side has closed.
    pub fn check_open(&self) -> Result<()> {
        let peeked = recv(
            &self.socket,
            &mut [0; 1],
            RecvFlags::PEEK | RecvFlags::DONTWAIT,
        );
        ensure!(!matches!(peeked, Ok((0, _))), "it hung up");
        Ok(())
    }

    fn check_deadline(&self) -> Result<()> {
        ensure!(now_s() < self.deadline_s, "it does not answer");
        Ok(())
    }

    /// Takes what comes within 50 ms. False once the other side has closed.
    fn read(&mut self) -> Result<bool> {
        ensure!(
            self.bytes.len() <= MOST_BYTES,
            "it sent a message of over {MOST_BYTES} bytes"
        );
        let mut block = [0; 1 << 16];
        match self.socket.read(&mut block) {
            Ok(n_bytes) => {
                self.bytes.extend_from_slice(&block[..n_bytes]);
                Ok(n_bytes > 0)
            }
            Err(error) if is_silence(&error) => Ok(true),
            Err(error) => Err(error.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use labstream_wire::Format;

    use super::*;

    #[test]
    fn only_a_request_for_numbers_states_the_size_of_a_value() {
        let request = |format| for_any_liblsl(&FeedParams::new("uid", format).to_wire());
        let [texts, numbers] = [Format::String, Format::Int16].map(request);
        let [texts, numbers] = [texts, numbers].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(numbers.replace("Value-Size: 2\r\n", ""), texts);
        assert_ne!(numbers, texts);
    }
}
