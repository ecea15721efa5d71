use proptest::prelude::*;

use super::*;

/// Written by other programs; see `make.py` there.
fn fixture(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/stimuli");
    fs::read(folder.join(name)).unwrap()
}

const FIXTURES: [&str; 7] = [
    "flag.png",
    "flag.jpg",
    "flag.svg",
    "tone.wav",
    "tone.mp3",
    "tone.ogg",
    "tone.opus",
];

fn refusal(bytes: &[u8]) -> String {
    format!("{:#}", Stimulus::examine(bytes).unwrap_err())
}

fn svg(attributes: &str, inside: &str) -> Vec<u8> {
    format!("<svg xmlns='http://www.w3.org/2000/svg' {attributes}>{inside}</svg>").into()
}

#[test]
fn pictures_give_their_format_and_size() {
    for (name, format, size) in [
        ("flag.png", Format::Png, [64, 32]),
        ("flag.jpg", Format::Jpeg, [64, 32]),
        ("flag.svg", Format::Svg, [2048, 1024]),
    ] {
        let (stimulus, _) = Stimulus::examine(&fixture(name)).unwrap();
        assert_eq!((stimulus.format, stimulus.size), (format, Some(size)));
    }
    let (upright, _) = Stimulus::examine(&svg("width='1in' height='50.8mm'", "")).unwrap();
    assert_eq!(upright.size, Some([1024, 2048]));
}

#[test]
fn sounds_give_their_format_and_length() {
    // MP3 pads a sound with up to three frames, and Opus begins with a few milliseconds.
    for (name, format, padding_s) in [
        ("tone.wav", Format::Wav, 0.0),
        ("tone.mp3", Format::Mp3, 0.11),
        ("tone.ogg", Format::Ogg, 0.0),
        ("tone.opus", Format::Ogg, 0.01),
    ] {
        let (stimulus, decoded_bytes) = Stimulus::examine(&fixture(name)).unwrap();
        let seconds = decoded_bytes as f64 / 4.0 / 48_000.0;
        assert_eq!(stimulus.format, format);
        assert!(
            (0.5..=0.5 + padding_s).contains(&seconds),
            "{name}: {seconds}"
        );
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for name in FIXTURES {
        let bytes = fixture(name);
        // The MP3 file ends in a tag of 128 bytes, without which the sound is still whole.
        let end = bytes.len() - if name.ends_with("mp3") { 128 } else { 0 };
        for length in [end - 3, end * 2 / 3] {
            let message = refusal(&bytes[..length]);
            assert!(message.contains("save it again"), "{name}: {message}");
        }
    }
}

#[test]
fn what_a_browser_would_not_show_is_refused_with_its_cause() {
    let changed = |name: &str, at: usize, byte: u8| {
        let mut bytes = fixture(name);
        bytes[at] = byte;
        bytes
    };
    let jpeg = fixture("flag.jpg");
    let frame = jpeg
        .windows(2)
        .position(|pair| pair == [0xff, 0xc2])
        .unwrap();
    for (bytes, cause) in [
        (Vec::new(), "empty"),
        (b"GIF89a".into(), "not PNG, JPEG"),
        (b"<!DOCTYPE html><html></html>".into(), "no SVG"),
        (b"<svg width='1' height='1'/>".into(), "xmlns"),
        (svg("", ""), "viewBox"),
        (svg("viewBox='0 0 1 1'", "<g></a>"), "stray </a>"),
        (svg("viewBox='0 0 1 1'", "<image href='a.png'/>"), "embed"),
        (changed("flag.png", 60, 0x55), "damaged PNG"),
        (changed("flag.jpg", frame + 7, 0x40), "16448 by 32 pixels"),
        (changed("flag.jpg", frame + 1, 0xc3), "kind of JPEG"),
        (changed("tone.wav", 20, 2), "16-bit PCM"),
    ] {
        let message = refusal(&bytes);
        assert!(message.contains(cause), "{cause}: {message}");
    }
}

#[test]
fn the_depth_of_an_svg_costs_no_stack() {
    let nested = "<g>".repeat(100_000) + &"</g>".repeat(100_000);
    assert!(Stimulus::examine(&svg("viewBox='0,0,1,1'", &nested)).is_ok());
}

#[test]
fn the_limit_on_decoded_size_counts_each_file_once() {
    let folder = tempfile::tempdir().unwrap();
    let mut files = StimulusFiles::default();
    let mut add = |name: usize, content: usize| {
        let path = folder.path().join("square.svg");
        fs::write(&path, svg("viewBox='0 0 1 1'", &content.to_string())).unwrap();
        files.add(&name.to_string(), &path)
    };
    (1000..1200).for_each(|name| add(name, 0).unwrap());
    // Each takes 2048 × 2048 × 4 bytes, so 119 fit.
    (1..119).for_each(|number| add(number, number).unwrap());
    assert!(format!("{:#}", add(119, 119).unwrap_err()).contains("2000 MB in the browser"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        cases: 2000,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damage_never_causes_a_panic_or_a_picture_beyond_the_limit(
        name in prop::sample::select(&FIXTURES[..]),
        changes in prop::collection::vec((0..200usize, prop_oneof![Just(0u8), Just(0xff), any::<u8>()]), 1..5),
        kept in prop_oneof![0..200usize, Just(usize::MAX)],
    ) {
        let mut bytes = fixture(name);
        for (at, byte) in changes {
            let at = at % bytes.len();
            bytes[at] = byte;
        }
        bytes.truncate(kept);
        if let Ok((stimulus, _)) = Stimulus::examine(&bytes) {
            prop_assert!(stimulus.size.into_iter().flatten().all(|side| (1..=8192).contains(&side)));
        }
    }
}
