//! Gives any bytes to the parsers of what LSL's peers send.

use labstream_proto::{
    FeedRequest, ServerStream, discovery,
    feed::{FeedClient, FeedParams},
    header::parse_block,
    negotiate, timesync,
};
use labstream_wire::{ByteOrder, Codec, Format, TEST_PATTERN_OFFSETS, test_pattern};
use roxmltree::Document;

use super::{
    ChannelDescription, Description,
    channels::channels,
    description::FORMATS,
    labels::Labeller,
    query,
    time::{Arrival, Interpreter},
};

const N_CHANNELS: usize = 2;

fn example(kind: &str, format: Format) -> Description {
    let channel = |label: &str| ChannelDescription {
        label: label.into(),
        unit: "microvolts".into(),
        kind: "EEG".into(),
    };
    Description {
        rate_hz: 250.0,
        ..Description::new("amp", kind, format, ["Cz", "TRG"].map(channel).into())
    }
}

/// The bytes as a description, a query, a datagram and a request for a feed.
pub fn text(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    if let Ok(description) = Description::parse(&text) {
        let (found, inputs) = channels(&description, &Default::default(), &Default::default())
            .expect("any described channels can be named");
        assert_eq!(found.len(), description.channels.len());
        assert!(inputs.iter().all(|input| input.scale.is_normal()));
        assert!(description.answers_to(&description.name));
        drop(Labeller::new(&description));
        Description::parse(&description.short_xml()).expect("our own description can be read");
    }
    let xml = example("EEG", Format::Float32).full_xml();
    let document = Document::parse(&xml).expect("our own description is XML");
    query::matches(&text, document.root_element());
    discovery::parse_query(bytes);
    discovery::parse_answer(bytes);
    timesync::parse_probe(bytes);
    timesync::parse_answer(bytes);
    if let Some((headers, _)) = parse_block(bytes) {
        let ours = ServerStream::new("uid", Format::Float32, 1234, f64::MIN);
        negotiate(&FeedRequest::from_headers(110, "uid", &headers, 4), &ours);
    }
}

pub fn text_seeds() -> Vec<Vec<u8>> {
    let query = "(name='amp' or not(count(desc/channels/channel)>=2)) and starts-with(type,\"E\")";
    let request = FeedParams::new("uid", Format::Float32).to_wire();
    let headers = request.splitn(2, |&byte| byte == b'\n').last();
    vec![
        example("EEG", Format::Int16).full_xml().into(),
        example("annotations", Format::Double64).full_xml().into(),
        query.into(),
        discovery::build_query(query, 16_572, "1"),
        timesync::build_answer(1, 2.0, 3.0, 4.0),
        headers.unwrap_or_default().into(),
    ]
}

/// The first byte chooses the format, and the rest is what an outlet sends to an inlet.
pub fn feed(bytes: &[u8]) {
    read_feed(bytes);
}

fn read_feed(bytes: &[u8]) -> Option<()> {
    let (&choice, bytes) = bytes.split_first()?;
    let (_, format) = FORMATS[usize::from(choice) % FORMATS.len()];
    let kind = if choice < 128 { "EEG" } else { "annotations" };
    let mut labeller = Labeller::new(&example(kind, format)).ok()?;
    let (mut client, _) = FeedClient::start(FeedParams::new("uid", format), format, N_CHANNELS);
    let bytes = &bytes[client.on_headers(bytes).ok()?..];
    let bytes = &bytes[client.on_test_pattern(bytes).ok()?..];
    let mut interpreter = Interpreter::new(1.0);
    let arrival = Arrival {
        time_s: 123_456.0,
        unix_s: 1.8e9,
    };
    for sample in client.on_samples(bytes).ok()?.0 {
        let (_, time_s) = interpreter.time(sample.timestamp, sample.timestamp, arrival);
        assert!(time_s.is_finite() && time_s <= arrival.time_s + 1.0);
        labeller.labels(time_s, &sample.values);
    }
    Some(())
}

pub fn feed_seeds() -> Vec<Vec<u8>> {
    let headers = b"LSL/110 200 OK\r\nUID: uid\r\nByte-Order: 1234\r\nSuppress-Subnormals: 0\r\n\
                    Data-Protocol-Version: 110\r\n\r\n";
    let seed = |((_, format), choice): ((&str, Format), u8)| {
        let codec = Codec::new(format, N_CHANNELS, ByteOrder::native());
        let offsets = TEST_PATTERN_OFFSETS.repeat(3).into_iter();
        let samples = offsets.map(|offset| test_pattern(format, N_CHANNELS, offset));
        let encoded = samples.flat_map(|it| codec.encode_to_vec(&it).unwrap_or_default());
        [choice]
            .into_iter()
            .chain(*headers)
            .chain(encoded)
            .collect()
    };
    FORMATS.into_iter().zip(0..).map(seed).collect()
}
