//! OpenViBE's TCP tagging: flags, a stimulation code and a time, each a 64-bit number.

use std::{
    io::Read,
    net::{TcpListener, TcpStream},
    os::fd::AsFd,
};

use inion_recordings::now_s;

use crate::{
    mailbox::Mailbox,
    worker::{Stop, is_silence, wait_for_input},
};

const TAG_BYTES: usize = 24;
/// The time is in seconds, with 32 bits after the point.
const FIXED_POINT: u64 = 1;
const STAMP_ON_ARRIVAL: u64 = 4;
/// A time further than this from ours is on another clock.
const CREDIBLE_S: f64 = 10.0;
const MOST_CLIENTS: usize = 16;

struct Client {
    socket: TcpStream,
    bytes: Vec<u8>,
}

/// Posts each tag as a marker whose label is its code in decimal, as in a GDF file.
pub fn listen(listener: &TcpListener, mailbox: &Mailbox, stop: &Stop) {
    let mut clients: Vec<Client> = Vec::new();
    while !stop.is_asked() {
        let sockets = clients.iter().map(|client| client.socket.as_fd());
        wait_for_input(sockets.chain([listener.as_fd()]));
        clients.retain_mut(|client| client.read(mailbox));
        if let Ok((socket, _)) = listener.accept()
            && clients.len() < MOST_CLIENTS
            && socket.set_nonblocking(true).is_ok()
        {
            let bytes = Vec::new();
            clients.push(Client { socket, bytes });
        }
    }
}

impl Client {
    /// False once it has gone.
    fn read(&mut self, mailbox: &Mailbox) -> bool {
        let mut block = [0; 100 * TAG_BYTES];
        let n_bytes = match self.socket.read(&mut block) {
            Ok(n_bytes) => n_bytes,
            Err(error) => return is_silence(&error),
        };
        let arrival_s = now_s();
        self.bytes.extend_from_slice(&block[..n_bytes]);
        let (tags, rest) = self.bytes.as_chunks::<TAG_BYTES>();
        for tag in tags {
            let (words, _) = tag.as_chunks();
            let [flags, code, stamp] = [0, 1, 2].map(|word| u64::from_le_bytes(words[word]));
            mailbox.post(time_s(flags, stamp, arrival_s), &code.to_string());
        }
        self.bytes = rest.to_vec();
        n_bytes > 0
    }
}

fn time_s(flags: u64, stamp: u64, arrival_s: f64) -> f64 {
    let stamp_s = stamp as f64 / 2f64.powi(32);
    let is_meant = stamp != 0 && flags & (FIXED_POINT | STAMP_ON_ARRIVAL) == FIXED_POINT;
    match is_meant && (stamp_s - arrival_s).abs() < CREDIBLE_S {
        true => stamp_s,
        false => arrival_s,
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::{MarkerInput, live::tests::wait_until};

    #[test]
    fn only_a_credible_fixed_point_time_is_used() {
        let stamp = (99 << 32) + (1 << 31);
        assert_eq!(time_s(1, stamp, 100.0), 99.5);
        assert_eq!(time_s(3, stamp, 100.0), 99.5);
        for (flags, stamp) in [(0, stamp), (5, stamp), (1, 0), (1, u64::MAX)] {
            assert_eq!(time_s(flags, stamp, 100.0), 100.0);
        }
    }

    #[test]
    fn tags_survive_any_split_and_a_torn_connection() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let mut input = MarkerInput::tcp(listener).unwrap();
        let tag = |code: u64| [4, code, 0].map(u64::to_le_bytes).concat();

        let mut torn = TcpStream::connect(address).unwrap();
        torn.write_all(&tag(1)[..13]).unwrap();
        drop(torn);
        let mut client = TcpStream::connect(address).unwrap();
        client.set_nodelay(true).unwrap();
        for piece in [tag(0x301), tag(0x302)].concat().chunks(5) {
            client.write_all(piece).unwrap();
        }

        let mut labels = Vec::new();
        wait_until(|| {
            labels.extend(input.poll().into_iter().map(|marker| marker.1));
            labels.len() >= 2
        });
        assert_eq!(labels, ["769", "770"]);
    }
}
