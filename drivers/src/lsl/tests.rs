//! Our inlets against our outlets, on loopback. `tests/peers` has both against liblsl.

use std::{net::UdpSocket, thread, time::Duration};

use inion_recordings::{ReadOptions, now_s};
use labstream_proto::timesync;
use labstream_wire::{Format, Sample, Value};

use super::{
    inlet::{Inlet, number},
    time::{Arrival, Interpreter, Synchroniser, TimeBase},
    *,
};
use crate::{
    MarkerInput, Measure, Outlet, OutletDecision, OutletInfo, Reading, Source,
    device_settings::DeviceSettings,
    live::{
        Live,
        tests::{Heard, wait_until},
    },
    options::Section,
};

/// A name that no other test on this machine uses.
fn unique(name: &str) -> String {
    format!("{name}-{}", std::process::id())
}

fn publish(name: &str, format: Format, rate_hz: f64, channels: &[[&str; 3]]) -> StreamOutlet {
    let channels = channels
        .iter()
        .map(|&[label, unit, kind]| ChannelDescription {
            label: label.into(),
            unit: unit.into(),
            kind: kind.into(),
        });
    let description = Description {
        rate_hz,
        ..Description::new(name, "EEG", format, channels.collect())
    };
    StreamOutlet::open(&Network::machine(), description).unwrap()
}

fn amplifier(name: &str, rate_hz: f64) -> StreamOutlet {
    publish(
        name,
        Format::Float32,
        rate_hz,
        &[["Cz", "microvolts", "EEG"]],
    )
}

fn sample(timestamp: f64, values: &[f32]) -> Sample {
    let values = values.iter().copied().map(Value::F32).collect();
    Sample { timestamp, values }
}

fn source(name: &str) -> anyhow::Result<Live> {
    open(
        Network::machine(),
        name,
        &DeviceSettings::default(),
        &ReadOptions::default(),
    )
}

fn listen(source: &mut Live, heard: &mut Heard, mut until: impl FnMut(&Heard) -> bool) {
    wait_until(|| {
        heard.hear(source.read(0).unwrap());
        until(heard)
    });
}

#[test]
fn labels_units_and_kinds_come_from_the_stream() {
    let name = unique("units");
    let channels = [
        ["EEG C3-REF", "volts", "EEG"],
        ["c3", "mV", ""],
        ["<&>", "", "EOG"],
        ["", "g", "ACC"],
    ];
    let outlet = publish(&name, Format::Float32, 100.0, &channels);
    let mut source = source(&name).unwrap();
    let channels = source.stream().channels.iter();
    let told: Vec<_> = channels
        .map(|channel| format!("{} {} {}", channel.name, channel.kind, channel.unit))
        .collect();
    assert_eq!(
        told,
        ["C3 eeg uV", "C3-2 eeg uV", "<&> eog uV", "Ch4 motion g"]
    );
    let refusal = source.measure(Measure::Watch(0)).unwrap_err().to_string();
    assert!(refusal.contains("cannot measure impedances"));

    let start_s = now_s() - 0.1;
    let rows = [
        [0.5, 2.0, 3.0, 1.0],
        [f32::NAN; 4],
        [0.5, f32::NAN, 5.0, 1.0],
    ];
    outlet.push([0, 1, 2].map(|row| sample(start_s + row as f64 / 100.0, &rows[row])));
    let mut heard = Heard::new(4);
    listen(&mut source, &mut heard, |heard| heard.n_samples() == 3);
    assert_eq!(heard.values[8..], [5e5, 2000.0, 5.0, 1.0]);
    assert_eq!(heard.lost(), [(1, 1)]);
    assert!((heard.clock.unwrap().time_of(0) - start_s).abs() < 1e-6);
}

#[test]
fn a_restarted_sender_rejoins_again_and_again() {
    let name = unique("restarts");
    let mut outlet = amplifier(&name, 100.0);
    let mut source = source(&name).unwrap();
    let mut heard = Heard::new(1);
    // Each sample holds its own index on the clock.
    let (start_s, mut next) = (now_s(), 0);
    for round in 1..=3 {
        let goal = next + 100;
        listen(&mut source, &mut heard, |heard| {
            let due = ((now_s() - start_s) * 100.0) as usize;
            outlet.push((next..due).map(|at| sample(start_s + at as f64 / 100.0, &[at as f32])));
            next = due;
            heard.n_samples() > goal && heard.trouble().is_none()
        });
        assert_eq!(heard.lost().len(), round - 1);
        drop(outlet);
        listen(&mut source, &mut heard, |heard| heard.trouble().is_some());
        outlet = amplifier(&name, 100.0);
    }
    let mut values = heard.values.iter().enumerate();
    assert!(values.all(|(index, value)| (value - index as f32).abs() < 0.01));

    drop(outlet);
    let _other = amplifier(&name, 200.0);
    let says_why = |heard: &Heard| {
        heard
            .trouble()
            .is_some_and(|why| why.contains("another rate"))
    };
    listen(&mut source, &mut heard, says_why);
}

#[test]
fn a_sender_that_falls_silent_raises_an_alarm() {
    let name = unique("silent");
    let outlet = amplifier(&name, 100.0);
    let mut source = source(&name).unwrap();
    let mut heard = Heard::new(1);
    listen(&mut source, &mut heard, |heard| heard.trouble().is_some());
    assert!(heard.trouble().unwrap().contains("has stalled"));
    listen(&mut source, &mut heard, |heard| {
        outlet.push([sample(now_s(), &[1.0])]);
        heard.trouble().is_none()
    });
}

#[test]
fn a_missing_a_doubled_or_a_marker_stream_is_explained() {
    let (twins, markers, irregular) = (unique("twins"), unique("cues"), unique("irregular"));
    let _outlets = [
        amplifier(&twins, 9.0),
        amplifier(&twins, 9.0),
        publish(&markers, Format::String, 0.0, &[[""; 3]]),
        amplifier(&irregular, 0.0),
    ];
    let mut brief = DeviceSettings::default();
    brief.set("wait_s", "0.5").unwrap();
    for (name, expected) in [
        (twins.as_str(), "2 LSL streams answer"),
        (&markers, "carries markers, not a signal"),
        (&irregular, "true rate with --rate"),
        (&unique("absent"), "no LSL stream"),
    ] {
        wait_until(|| {
            let refusal = open(Network::machine(), name, &brief, &ReadOptions::default()).err();
            refusal.is_some_and(|refusal| refusal.to_string().contains(expected))
        });
    }
}

/// The markers that these samples give, timed from their start. `last` reads 99 and ends them.
fn markers_of(name: &str, last: Value, rate_hz: f64, samples: Vec<Sample>) -> Vec<(f64, String)> {
    let name = unique(name);
    let mut input = MarkerInput::lsl(Network::machine(), &name, Default::default()).unwrap();
    assert!(input.trouble().unwrap().contains("no LSL marker stream"));
    let format = match last {
        Value::Str(_) => Format::String,
        _ => Format::Float32,
    };
    let outlet = publish(&name, format, rate_hz, &[[""; 3]]);
    wait_until(|| input.trouble().is_none());

    let start_s = now_s();
    outlet.push(samples.into_iter().map(|sample| Sample {
        timestamp: start_s + sample.timestamp,
        ..sample
    }));
    outlet.push([Sample {
        timestamp: start_s,
        values: vec![last],
    }]);
    let mut markers = Vec::new();
    wait_until(|| {
        markers.extend(input.poll());
        markers.pop_if(|marker| marker.1 == "99").is_some()
    });
    let since_start = |time_s: f64| ((time_s - start_s) * 1e4).round() / 1e4;
    let markers = markers.into_iter();
    markers
        .map(|(time_s, label)| (since_start(time_s), label))
        .collect()
}

#[test]
fn markers_keep_their_own_times_early_or_late_whatever_rate_is_declared() {
    let sent =
        [(-2.5, "late"), (0.0, ""), (3.0, "early\x1b[2J")].map(|(timestamp, label)| Sample {
            timestamp,
            values: vec![Value::Str(label.into())],
        });
    let markers = markers_of("texts", Value::Str("99".into()), 10_000.0, sent.into());
    assert_eq!(
        markers,
        [(-2.5, "late".into()), (3.0, "early\u{fffd}[2J".into())]
    );
}

#[test]
fn a_trigger_line_gives_one_marker_for_each_pulse() {
    let line = [0.0, 3.0, 3.0, 0.0, 3.0, 7.0].into_iter().zip(0..);
    let sent = line.map(|(code, index)| sample(f64::from(index) / 100.0, &[code]));
    let markers = markers_of("line", Value::F32(99.0), 100.0, sent.collect());
    assert_eq!(
        markers,
        [(0.01, "3".into()), (0.04, "3".into()), (0.05, "7".into())]
    );
}

#[test]
fn flags_give_a_stream_its_rate_and_unit_and_its_trigger_channel_gives_markers() {
    let name = unique("flags");
    let channels = [["Cz", "microvolts", "EEG"], ["TRG", "", ""]];
    let outlet = publish(&name, Format::Float32, 0.0, &channels);
    let flags = ReadOptions {
        rate_hz: Some(250.0),
        unit: Some("mV".into()),
        ..ReadOptions::default()
    };
    let source = open(Network::machine(), &name, &Default::default(), &flags).unwrap();
    let mut source = source.with_trigger_markers(true);
    assert_eq!(source.stream().rate_hz, 250.0);
    let start_s = now_s() - 1.0;
    let row = |at: i32| [0.5, f32::from(at / 10 == 2) * 7.0];
    outlet.push((0..50).map(|at| sample(start_s + f64::from(at) / 250.0, &row(at))));
    let mut readings = Vec::new();
    wait_until(|| {
        readings.extend(source.read(0).unwrap());
        readings
            .iter()
            .any(|it| matches!(it, Reading::Samples(values) if values[0] == 500.0))
            && readings.contains(&Reading::Marker {
                at: 20,
                label: "7".into(),
            })
    });
}

#[test]
fn markers_on_the_senders_own_clock_keep_their_samples_or_raise_an_alarm() {
    let (name, cues_name) = (unique("own-clock"), unique("own-clock-cues"));
    let outlet = amplifier(&name, 100.0);
    let cues = publish(&cues_name, Format::Float32, 0.0, &[[""; 3]]);
    let mut source = source(&name).unwrap();
    let mut input =
        MarkerInput::lsl(Network::machine(), &cues_name, source.sender_clock()).unwrap();
    wait_until(|| input.trouble().is_none());

    // Far from any clock of this machine, whenever it was started.
    let stamp_s = |index: i32| 9e7 + f64::from(index) / 100.0;
    outlet.push((0..32).map(|at| sample(stamp_s(at), &[0.0])));
    listen(&mut source, &mut Heard::new(1), |heard| {
        heard.n_samples() == 32
    });
    cues.push([sample(stamp_s(11), &[769.0])]);
    let expected = Reading::Marker {
        at: 11,
        label: "769".into(),
    };
    wait_until(|| source.read(0).unwrap().contains(&expected));
    assert_eq!((input.poll(), input.trouble()), (vec![], None));

    cues.push([sample(8e7, &[770.0])]);
    wait_until(|| {
        input
            .trouble()
            .is_some_and(|alarm| alarm.contains("by their arrival"))
    });
    assert_eq!(input.poll()[0].1, "770");
}

#[test]
fn decisions_are_published_without_a_rate_and_flushed_at_the_end() {
    let info = OutletInfo {
        session: unique("session"),
        rate_hz: 256.0,
        channels: Vec::new(),
        classes: vec!["left".into(), "right".into()],
    };
    let outlet = Outlet::open_on(|| Ok(Network::machine()), "lsl:decisions", &info).unwrap();
    let mut found = None;
    wait_until(|| {
        let mut streams = Network::machine().search(0.2).unwrap().into_iter();
        found = streams.find(|found| {
            found
                .description
                .answers_to(&format!("{}-decisions", info.session))
        });
        found.is_some()
    });
    let mut inlet = Inlet::open(&found.unwrap(), 1.0).unwrap();
    assert_eq!(inlet.description.rate_hz, 0.0);
    assert_eq!(inlet.description.channels[3].label, "right");

    let decision = OutletDecision {
        class: Some(1),
        index: Some(-0.5),
        weights: &[0.25, 0.75],
    };
    outlet.marker(now_s(), "not for this outlet");
    outlet.decision(now_s(), decision);
    drop(outlet);
    let mut values = Vec::new();
    while let Ok(samples) = inlet.pull() {
        values.extend(samples.iter().flat_map(|sample| &sample.values).map(number));
    }
    assert_eq!(values, [1.0, -0.5, 0.25, 0.75]);
}

#[test]
fn another_machines_clock_is_corrected() {
    const AHEAD_S: f64 = 12_345.678;
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket
        .set_read_timeout(Some(Duration::from_secs(5)))
        .unwrap();
    let address = socket.local_addr().unwrap();
    thread::spawn(move || {
        let mut datagram = [0; 256];
        while let Ok((n_bytes, asker)) = socket.recv_from(&mut datagram) {
            let probe = timesync::parse_probe(&datagram[..n_bytes]).unwrap();
            let theirs_s = now_s() + AHEAD_S;
            let answer = timesync::build_answer(probe.wave_id, probe.t0, theirs_s, theirs_s);
            socket.send_to(&answer, asker).unwrap();
        }
    });
    let mut synchroniser = Synchroniser::start(address).unwrap();
    wait_until(|| {
        let ours_s = now_s();
        (synchroniser.correct(ours_s + AHEAD_S) - ours_s).abs() < 0.001
    });
}

#[test]
fn stamps_on_any_clock_land_on_ours() {
    let arrival = |time_s| Arrival {
        time_s,
        unix_s: 1.8e9 + time_s,
    };
    let mut interpreter = Interpreter::new(1.0);
    for (stamp_s, arrival_s, expected) in [
        (499.5, 500.0, (TimeBase::Lsl, 499.5)),
        // A backlog, a leap of the sender's clock, and its way back.
        (499.75, 560.0, (TimeBase::Lsl, 499.75)),
        (200_560.0, 561.0, (TimeBase::Arrival, 561.0)),
        (561.5, 562.0, (TimeBase::Lsl, 561.5)),
        (12.0, 563.0, (TimeBase::Arrival, 563.0)),
        // Seconds since 1970, milliseconds, and no number at all.
        (1.8e9 + 563.5, 564.0, (TimeBase::Unix, 563.5)),
        (564_500.0, 565.0, (TimeBase::Arrival, 565.0)),
        (f64::NAN, 566.0, (TimeBase::Arrival, 566.0)),
    ] {
        assert_eq!(
            interpreter.time(stamp_s, stamp_s, arrival(arrival_s)),
            expected
        );
    }
}

#[test]
fn a_leap_of_the_stamps_loses_no_sample() {
    let name = unique("leap");
    let outlet = amplifier(&name, 100.0);
    let mut source = source(&name).unwrap();
    let mut heard = Heard::new(1);
    let start_s = now_s() - 1.0;
    let leap_s = |index| if index < 50 { 0.0 } else { 200_000.0 };
    outlet.push((0..100).map(|at| sample(start_s + f64::from(at) / 100.0 + leap_s(at), &[1.0])));
    listen(&mut source, &mut heard, |heard| heard.n_samples() >= 100);
    assert_eq!((heard.n_samples(), heard.lost()), (100, vec![]));
    assert!(heard.remarks()[0].contains("no known clock"));
}

#[test]
fn a_description_from_windows_is_read() {
    let channel = ChannelDescription {
        unit: "µV".into(),
        ..Default::default()
    };
    let xml = Description::new("amp", "EEG", Format::Int16, vec![channel]).full_xml();
    let xml = xml
        .replace("srate>0<", "srate>499,5<")
        .replace('µ', "\u{fffd}");
    let read = Description::parse(&xml.replace("amp", "amp\u{1}")).unwrap();
    assert_eq!((read.name.as_str(), read.rate_hz), ("amp", 499.5));
    assert_eq!(read.channels[0].unit, "uV");
}

#[test]
fn an_absurd_description_is_refused() {
    let sound = Description::new("a", "EEG", Format::Int16, vec![Default::default(); 2]);
    assert_eq!(Description::parse(&sound.full_xml()).unwrap(), sound);
    let changed = |from: &str, to: &str| sound.short_xml().replace(from, to);
    for (xml, expected) in [
        (changed(">2<", ">4000000000<"), "from 1 to 4096 channels"),
        (changed("int16", "int3"), "format is unknown"),
        (changed("<desc>", &"<a>".repeat(100_000)), "64 levels"),
        (
            changed("<desc>", &"<a><!--</a>-->".repeat(100_000)),
            "64 levels",
        ),
        (changed("</info>", ""), "not XML"),
    ] {
        let refusal = Description::parse(&xml).unwrap_err().to_string();
        assert!(refusal.contains(expected), "{refusal}");
    }
}

#[test]
#[cfg(target_endian = "little")]
fn each_attached_network_has_its_broadcast_address() {
    let routes = "Iface Destination Gateway Flags RefCnt Use Metric Mask\n\
                  eth0 00000000 010200C0 0003 0 0 0 00000000\n\
                  eth0 000200C0 00000000 0001 0 0 0 00FFFFFF\n\
                  eth1 006433C6 00000000 0001 0 0 0 80FFFFFF";
    let found = discovery::subnet_broadcasts(routes).map(|address| address.to_string());
    assert_eq!(found.collect::<Vec<_>>(), ["192.0.2.255", "198.51.100.127"]);
}
