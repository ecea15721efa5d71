//! Publishing one LSL stream. Pushing never waits for a reader.

use std::{
    io::Write,
    net::{TcpListener, TcpStream},
    os::fd::AsFd,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc::{self, RecvTimeoutError, Sender},
    },
    time::Duration,
};

use anyhow::{Context, Result, bail};
use inion_recordings::now_s;
use labstream_proto::{FeedRequest, Outcome, ServerStream, header::parse_block, negotiate};
use labstream_wire::{ByteOrder, Codec, Sample, TEST_PATTERN_OFFSETS, test_pattern};
use roxmltree::Document;

use super::{
    Description, Network,
    discovery::{bind_in_range, own_address, own_uid_prefix, random_digits},
    inlet::Connection,
    query,
    responder::Responder,
};
use crate::worker::{Stop, Worker, wait_for_input};

const MOST_READERS: usize = 32;
/// A reader that is this many bytes behind, or takes nothing for this long, is cut off.
const MOST_BACKLOG: usize = 64 << 20;
const LONGEST_WRITE: Duration = Duration::from_secs(60);

struct Reader {
    blocks: Sender<Arc<[u8]>>,
    n_waiting_bytes: Arc<AtomicUsize>,
}

struct Shared {
    description: Description,
    codec: Codec,
    readers: Mutex<Vec<Reader>>,
}

pub struct StreamOutlet {
    shared: Arc<Shared>,
    _worker: Worker,
}

impl StreamOutlet {
    pub fn open(network: &Network, mut description: Description) -> Result<Self> {
        let name = &description.name;
        let failure = || format!("cannot publish the LSL stream `{name}`");
        let address = own_address(network.publishes_beyond);
        let listener =
            bind_in_range(|port| TcpListener::bind((address, port))).with_context(failure)?;
        listener.set_nonblocking(true)?;
        let responder = Responder::bind(network.publishes_beyond).with_context(failure)?;

        description.uid = format!("{}{}", own_uid_prefix(), random_digits());
        description.session_id = network.session_id.clone();
        description.hostname = hostname();
        description.created_at_s = now_s();
        description.data_port = listener.local_addr()?.port();
        description.service_port = responder.port()?;

        let n_channels = description.channels.len();
        let shared = Arc::new(Shared {
            codec: Codec::new(description.format, n_channels, ByteOrder::native()),
            description,
            readers: Mutex::default(),
        });
        let served = shared.clone();
        let worker = Worker::spawn("lsl-outlet", move |stop| {
            serve(&served, &listener, &responder, stop);
        })?;
        Ok(Self {
            shared,
            _worker: worker,
        })
    }

    /// Samples of another format or width than the stream's are left out.
    pub fn push(&self, samples: impl IntoIterator<Item = Sample>) {
        let mut readers = self.shared.readers();
        if readers.is_empty() {
            return;
        }
        let codec = &self.shared.codec;
        let encoded = samples
            .into_iter()
            .filter_map(|sample| codec.encode_to_vec(&sample).ok());
        let block: Arc<[u8]> = encoded.collect::<Vec<_>>().concat().into();
        readers.retain(|reader| {
            reader.n_waiting_bytes.fetch_add(block.len(), Relaxed) < MOST_BACKLOG
                && reader.blocks.send(block.clone()).is_ok()
        });
    }
}

fn hostname() -> String {
    let name = std::fs::read_to_string("/proc/sys/kernel/hostname");
    name.as_deref().unwrap_or("localhost").trim().into()
}

fn serve(shared: &Arc<Shared>, listener: &TcpListener, responder: &Responder, stop: &Stop) {
    let (full_xml, short_xml) = (
        shared.description.full_xml(),
        shared.description.short_xml(),
    );
    let Ok(document) = Document::parse(&full_xml) else {
        return;
    };
    let mut guests: Vec<Worker> = Vec::new();
    while !stop.is_asked() {
        wait_for_input(responder.descriptors().chain([listener.as_fd()]));
        responder.answer(document.root_element(), &short_xml);
        guests.retain(|guest| !guest.is_finished());
        if let Ok((socket, _)) = listener.accept()
            && guests.len() < MOST_READERS
        {
            let shared = shared.clone();
            // A reader that fails or leaves concerns nobody else.
            let attend = move |stop: &Stop| drop(shared.attend(socket, stop));
            guests.extend(Worker::spawn("lsl-reader", attend));
        }
    }
}

impl Shared {
    fn readers(&self) -> MutexGuard<'_, Vec<Reader>> {
        self.readers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn attend(&self, socket: TcpStream, stop: &Stop) -> Result<()> {
        socket.set_write_timeout(Some(LONGEST_WRITE))?;
        let mut connection = Connection::new(socket)?;
        let request = read_line(&mut connection)?;
        let answer = match request.as_str() {
            "LSL:fullinfo" => self.description.full_xml(),
            "LSL:shortinfo" => {
                let (question, xml) = (read_line(&mut connection)?, self.description.full_xml());
                match query::matches(&question, Document::parse(&xml)?.root_element()) {
                    true => self.description.short_xml(),
                    false => return Ok(()),
                }
            }
            _ => return self.feed(&request, connection, stop),
        };
        Ok(connection.socket.write_all(answer.as_bytes())?)
    }

    fn feed(&self, request: &str, mut connection: Connection, stop: &Stop) -> Result<()> {
        let greeting = self.greet(request, &mut connection)?;
        // Enlisted first, so that it gets every sample pushed after its handshake.
        let (sender, blocks) = mpsc::channel();
        let n_waiting_bytes = Arc::new(AtomicUsize::new(0));
        self.readers().push(Reader {
            blocks: sender,
            n_waiting_bytes: n_waiting_bytes.clone(),
        });
        connection.socket.write_all(&greeting)?;
        loop {
            let is_last_round = stop.is_asked();
            match blocks.recv_timeout(Duration::from_millis(50)) {
                Ok(block) => {
                    connection.socket.write_all(&block)?;
                    n_waiting_bytes.fetch_sub(block.len(), Relaxed);
                }
                Err(RecvTimeoutError::Timeout) if !is_last_round => connection.check_open()?,
                Err(_) => return Ok(()),
            }
        }
    }

    /// Agrees on protocol 1.10, and returns the bytes with which the feed begins.
    fn greet(&self, request: &str, connection: &mut Connection) -> Result<Vec<u8>> {
        let wish = request.strip_prefix("LSL:streamfeed/");
        let wish = wish.context("not a request for a feed")?;
        let (version, uid) = wish.split_once(' ').unwrap_or((wish, ""));
        let mut headers = Default::default();
        connection.expect(|bytes| {
            Ok(parse_block(bytes).map(|(block, n_used)| {
                headers = block;
                n_used
            }))
        })?;

        let Description { format, .. } = self.description;
        let byte_order = ByteOrder::native().wire_value();
        // With the lowest speed at swapping bytes, it is always the reader who swaps.
        let ours = ServerStream::new(&self.description.uid, format, byte_order, f64::MIN);
        let theirs = FeedRequest::from_headers(version.parse()?, uid, &headers, ours.channel_bytes);
        let accepted = match negotiate(&theirs, &ours) {
            Outcome::Accept(accepted) if accepted.data_protocol_version >= 110 => accepted,
            Outcome::Accept(_) => bail!("protocol 1.00 is not spoken"),
            Outcome::Refuse(status) => {
                connection.socket.write_all(status.to_wire().as_bytes())?;
                bail!("refused: {}", status.message)
            }
        };
        let mut greeting = accepted
            .to_wire(ours.configured_version, &ours.uid)
            .into_bytes();
        for offset in TEST_PATTERN_OFFSETS {
            let pattern = test_pattern(format, self.codec.channels, offset);
            self.codec.encode(&pattern, &mut greeting)?;
        }
        Ok(greeting)
    }
}

fn read_line(connection: &mut Connection) -> Result<String> {
    let mut line = String::new();
    connection.expect(|bytes| {
        let end = bytes.iter().position(|&byte| byte == b'\n');
        line = String::from_utf8_lossy(&bytes[..end.unwrap_or(0)]).into_owned();
        Ok(end.map(|end| end + 1))
    })?;
    Ok(line.trim().into())
}
