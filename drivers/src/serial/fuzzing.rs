//! Gives any bytes to every serial parser.

use std::fmt::Debug;

use super::{
    cyton::{packet::Decoder, reply},
    framer::Framer,
    openeeg, thinkgear,
};

/// The first byte is the size of a read, on which no result may depend.
pub fn run(bytes: &[u8]) {
    let Some((&size, bytes)) = bytes.split_first() else {
        return;
    };
    let size = usize::from(size) + 1;
    compare(bytes, size, || Decoder::new(false), Decoder::push);
    compare(bytes, size, || Decoder::new(true), Decoder::push);
    compare(bytes, size, || Framer::new(openeeg::PACKET), Framer::push);
    compare(bytes, size, Default::default, thinkgear::Parser::push);
    let text = String::from_utf8_lossy(bytes).to_lowercase();
    if let Some(reply::Reply::Text(banner)) = reply::find(&text, "openbci") {
        let firmware = reply::Banner::parse(banner).firmware;
        assert!(!firmware.contains(char::is_control));
    }
}

fn compare<P, T: Debug + PartialEq>(
    bytes: &[u8],
    size: usize,
    new: impl Fn() -> P,
    push: impl Fn(&mut P, &[u8]) -> Vec<T>,
) {
    let mut parser = new();
    let in_pieces = bytes.chunks(size).flat_map(|it| push(&mut parser, it));
    assert_eq!(Vec::from_iter(in_pieces), push(&mut new(), bytes));
}

pub fn seeds() -> Vec<Vec<u8>> {
    let stream =
        |packet: fn(u8) -> Vec<u8>| [7].into_iter().chain((0..12).flat_map(packet)).collect();
    vec![
        stream(|count| [&[0xa0, count][..], &[count; 30], &[0xc0 + count % 7]].concat()),
        stream(|count| [&[0xa5, 0x5a, 2, count][..], &[1; 13]].concat()),
        stream(|count| vec![0xaa, 0xaa, 4, 0x80, 2, 0, count, !(0x82 + count)]),
        stream(|count| vec![0xaa, 0xaa, 3, 0xd4, 1, count, !(0xd5 + count)]),
        b"\0OpenBCI V3\nOn Daisy ADS1299 Device ID: 0x3E\nFirmware: v3.1.2\n$$$".into(),
        b"\0Failure: Communications timeout - Device failed to poll Host$$$".into(),
    ]
}
