//! The page's server against a scripted page on loopback. `tests/browser` drives the real page.

#![allow(clippy::unwrap_used)] // The helpers are test code too.

use std::{
    io::{Read, Write},
    net::TcpStream,
    sync::mpsc::{self, Receiver},
    thread,
    time::{Duration, Instant},
};

use inion_api::{
    now_s,
    plugin::{Scene, Tone},
};
use inion_page::{Content, Page, Report, StimulusFile};
use serde_json::{Value, json};
use tungstenite::{Message, WebSocket, client::IntoClientRequest};

const PATIENCE: Duration = Duration::from_secs(20);
/// How far the scripted page's clock is behind ours.
const LAG_S: f64 = 123.0;

struct Server {
    page: Page,
    reports: Receiver<Report>,
    host: String,
    query: String,
}

struct Browser(WebSocket<TcpStream>);

impl Server {
    fn start() -> Self {
        let (sender, reports) = mpsc::channel();
        let page = Page::serve(
            "127.0.0.1:0".parse().unwrap(),
            None,
            content(),
            move |report| drop(sender.send(report)),
        )
        .unwrap();
        let address = page.screen().address;
        let (host, query) = address
            .trim_start_matches("http://")
            .split_once('/')
            .unwrap();
        Self {
            page,
            reports,
            host: host.into(),
            query: query.into(),
        }
    }

    fn stream(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.host).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        stream
    }

    fn get(&self, path: &str) -> String {
        let (mut stream, mut answer) = (self.stream(), String::new());
        let _ = stream
            .write_all(format!("GET {path} HTTP/1.1\r\nHost: {}\r\n\r\n", self.host).as_bytes());
        let _ = stream.read_to_string(&mut answer);
        answer
    }

    fn try_open(&self, query: &str, origin: &str) -> Option<Browser> {
        let mut request = format!("ws://{}/socket{query}", self.host)
            .into_client_request()
            .unwrap();
        request
            .headers_mut()
            .insert("Origin", origin.parse().unwrap());
        let (socket, _) = tungstenite::client(request, self.stream()).ok()?;
        Some(Browser(socket))
    }

    fn open(&self) -> Browser {
        self.try_open(&self.query, &format!("http://{}", self.host))
            .unwrap()
    }

    /// A page that has answered until the server counts it as visible.
    fn settled(&self) -> Browser {
        let mut browser = self.open();
        while !self.page.screen().visible {
            browser.hear();
        }
        browser
    }

    fn wait_until_gone(&self) {
        let begun = Instant::now();
        while self.page.screen().connected {
            assert!(begun.elapsed() < PATIENCE);
            thread::sleep(Duration::from_millis(10));
        }
    }
}

impl Browser {
    fn say(&mut self, message: &Value) {
        let _ = self.0.send(Message::text(message.to_string()));
    }

    /// Answers if it is a question; none once the server has hung up.
    fn hear(&mut self) -> Option<Value> {
        let message: Value = serde_json::from_str(self.0.read().ok()?.to_text().ok()?).ok()?;
        if message["type"] == "ask" {
            self.say(&json!({"type": "answer", "time_ms": page_ms(now_s()), "visible": true, "refresh_hz": 60}));
        }
        Some(message)
    }

    fn news(&mut self) -> Option<Value> {
        std::iter::from_fn(|| self.hear())
            .take(80)
            .find(|message| message["type"] != "ask")
    }
}

const HOSTILE_NAME: &str = "</script><script>{nonce}.svg";

fn content() -> Content {
    let picture = StimulusFile {
        name: HOSTILE_NAME.into(),
        sha256: "abc".into(),
        media_type: "image/svg+xml",
        size: Some([1, 1]),
        bytes: b"<svg/>".as_slice().into(),
    };
    Content {
        stimuli: vec![picture],
        ..Content::default()
    }
}

fn page_ms(time_s: f64) -> f64 {
    (time_s - LAG_S) * 1000.0
}

fn stimulus(number: u32) -> Scene {
    let tones = vec![Tone {
        frequency_hz: 440.0,
        seconds: 0.1,
    }];
    Scene {
        stimulus: Some(number),
        tones,
        ..Scene::blank()
    }
}

#[test]
fn the_page_needs_the_token_and_the_socket_its_own_origin_too() {
    let server = Server::start();
    let page = server.get(&format!("/{}", server.query));
    assert!(page.starts_with("HTTP/1.1 200") && page.contains("<canvas>"));
    for path in ["/", "/?token=", "/?token=00000000000000000000000000000000"] {
        assert!(server.get(path).starts_with("HTTP/1.1 403"), "{path}");
    }
    assert!(
        server
            .get(&format!("/other{}", server.query))
            .starts_with("HTTP/1.1 404")
    );
    assert!(
        !server
            .get(&format!("/{}&{}", server.query, "a".repeat(20_000)))
            .contains("200 OK")
    );

    assert!(
        server
            .try_open("", &format!("http://{}", server.host))
            .is_none()
    );
    assert!(
        server
            .try_open(&server.query, "http://localhost:1")
            .is_none()
    );
    assert!(server.try_open(&server.query, "null").is_none());
    assert!(!server.page.screen().connected);
    assert_ne!(server.query, Server::start().query);
}

#[test]
fn a_stimulus_needs_the_token_and_neither_it_nor_its_name_is_served_as_markup() {
    let server = Server::start();
    for path in ["/stimulus/abc", "/page.js"] {
        assert!(server.get(path).starts_with("HTTP/1.1 403"), "{path}");
    }
    let get = |path: &str| server.get(&format!("{path}{}", server.query));
    let file = get("/stimulus/abc");
    assert!(file.ends_with("\r\n\r\n<svg/>") && file.contains("Type: application/octet-stream"));
    assert!(get("/stimulus/../abc").starts_with("HTTP/1.1 404"));

    let page = get("/");
    let (_, setup) = page.split_once("id=\"setup\">").unwrap();
    let setup: Value = serde_json::from_str(setup.split('<').next().unwrap()).unwrap();
    assert_eq!(setup["stimuli"][0]["name"], HOSTILE_NAME);
}

#[test]
fn reports_arrive_on_the_sessions_clock() {
    let server = Server::start();
    let mut browser = server.settled();
    assert_eq!(server.page.screen().refresh_hz, Some(60.0));
    server.page.show(&stimulus(7));
    assert_eq!(browser.news().unwrap()["stimulus"], 7);

    let then_s = now_s() - 0.5;
    for stimulus in [99, 7, 7] {
        browser.say(&json!({"type": "shown", "stimulus": stimulus, "time_ms": page_ms(then_s)}));
    }
    browser.say(&json!({"type": "response", "key": " ", "time_ms": page_ms(then_s)}));
    browser.say(&json!({"type": "dropped", "frames": 3}));

    let next = || server.reports.recv_timeout(PATIENCE).unwrap();
    let on_time = |time_s: f64| (time_s - then_s).abs() < 0.1;
    assert!(matches!(next(), Report::Shown { stimulus: 7, time_s } if on_time(time_s)));
    assert!(matches!(next(), Report::Response { key, time_s } if key == " " && on_time(time_s)));
    assert_eq!(next(), Report::DroppedFrames(3));
    assert_eq!(server.page.screen().dropped_frames, 3);
}

#[test]
fn no_stimulus_is_skipped_and_none_is_repeated_for_a_new_page() {
    let server = Server::start();
    let mut first = server.settled();
    for number in 0..50 {
        server.page.show(&Scene::blank());
        server.page.show(&stimulus(number));
    }
    let numbers =
        std::iter::from_fn(|| first.news()).filter_map(|scene| scene["stimulus"].as_u64());
    assert!(numbers.take(50).eq(0..50));

    let mut second = server.open();
    let standing = json!({"type": "scene", "shapes": [], "tones": [], "stimulus": null});
    assert_eq!(second.news().unwrap(), standing);
    assert_eq!(first.news().unwrap()["type"], "replaced");
    assert!(server.page.screen().connected);

    drop(server.page);
    assert_eq!(second.news().unwrap()["type"], "ended");
}

#[test]
fn a_command_or_an_oversized_message_ends_the_connection() {
    let server = Server::start();
    for message in [
        json!({"command": "quit"}),
        json!({"type": "response", "key": "\u{1b}[2J", "time_ms": 0}),
        json!({"type": "response", "key": "a", "time_ms": 0, "padding": "a".repeat(1000)}),
    ] {
        let mut browser = server.settled();
        browser.say(&message);
        assert_eq!(browser.news(), None);
        server.wait_until_gone();
    }
    assert!(server.reports.try_recv().is_err());
}

#[test]
fn a_frozen_page_holds_nothing_up_and_is_given_up() {
    let server = Server::start();
    let _frozen = server.settled();
    (0..100_000).for_each(|number| server.page.show(&stimulus(number)));
    server.wait_until_gone();
    assert!(!server.page.screen().visible);
}
