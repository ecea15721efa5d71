//! Answers requests for the page, its files and its WebSocket, if they have the token.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    os::unix::net::UnixStream,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use rustix::event::{PollFd, PollFlags, poll};
use tungstenite::handshake::derive_accept_key;

use crate::{Shared, content, secret, socket};

/// Browsers send the cookies of every other server on the same host, which take room.
const MAX_REQUEST_BYTES: usize = 16 * 1024;
const MAX_CONNECTIONS: usize = 32;
const PATIENCE: Duration = Duration::from_secs(5);

/// Returns when the other end of `stopping` is closed.
pub fn listen(listener: &TcpListener, stopping: &UnixStream, shared: &Arc<Shared>) {
    let connections = Arc::new(());
    loop {
        let mut waited = [
            PollFd::new(stopping, PollFlags::IN),
            PollFd::new(listener, PollFlags::IN),
        ];
        if poll(&mut waited, None).is_ok() && !waited[0].revents().is_empty() {
            return;
        }
        let Ok((stream, _)) = listener.accept() else {
            // Out of file descriptors, perhaps, which spinning would not mend.
            thread::sleep(Duration::from_millis(50));
            continue;
        };
        if Arc::strong_count(&connections) <= MAX_CONNECTIONS {
            let (shared, counted) = (Arc::clone(shared), Arc::clone(&connections));
            let _ = thread::Builder::new()
                .name("page-client".into())
                .spawn(move || {
                    // A connection that fails is the browser's to try again.
                    let _ = serve(stream, &shared);
                    drop(counted);
                });
        }
    }
}

fn serve(mut stream: TcpStream, shared: &Shared) -> Result<()> {
    stream.set_nonblocking(false)?;
    stream.set_nodelay(true)?;
    stream.set_write_timeout(Some(PATIENCE))?;
    let Some(head) = read_head(&mut stream)? else {
        return refuse(
            stream,
            "431 Request Header Fields Too Large",
            "The request is too long.",
        );
    };
    let mut headers = [httparse::EMPTY_HEADER; 64];
    let mut request = httparse::Request::new(&mut headers);
    if request.parse(&head).is_err() || request.method != Some("GET") {
        return refuse(stream, "400 Bad Request", "Only GET is served.");
    }
    let header = |name: &str| {
        let found = request
            .headers
            .iter()
            .find(|header| header.name.eq_ignore_ascii_case(name));
        found.and_then(|header| str::from_utf8(header.value).ok())
    };

    let (path, query) = request
        .path
        .unwrap_or_default()
        .split_once('?')
        .unwrap_or_default();
    let token = query
        .split('&')
        .find_map(|pair| pair.strip_prefix("token="));
    if !token.is_some_and(|token| same_secret(token, &shared.access.token)) {
        let text = "This address lacks the session's token. The console shows the whole address \
            in its Protocol view.";
        return refuse(stream, "403 Forbidden", text);
    }
    // Compared with the Host, since a forwarded port gives the page another address than ours.
    let origin = header("origin").and_then(|origin| origin.split_once("://"));
    let own_origin = origin.is_some_and(|(_, host)| Some(host) == header("host"));
    match (path, header("sec-websocket-key")) {
        ("/", _) => send_page(stream, shared),
        ("/socket", Some(key)) if own_origin => {
            let answer = format!(
                "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\
                 Sec-WebSocket-Accept: {}\r\n\r\n",
                derive_accept_key(key.as_bytes())
            );
            stream.write_all(answer.as_bytes())?;
            socket::attend(stream, shared)
        }
        ("/socket", _) => refuse(
            stream,
            "403 Forbidden",
            "Only the session's own page may connect.",
        ),
        _ => send_file(stream, path, shared),
    }
}

fn send_file(stream: TcpStream, path: &str, shared: &Shared) -> Result<()> {
    // Opened by itself, a stimulus is only ever a download, so that an SVG cannot run a script.
    const STIMULUS: &str = "Content-Type: application/octet-stream\r\n\
        Content-Disposition: attachment\r\n\
        Content-Security-Policy: default-src 'none'; sandbox";
    const SCRIPT: &str = "Content-Type: text/javascript; charset=utf-8";
    match (content::script(path), shared.content.stimulus(path)) {
        (Some(script), _) => respond(stream, "200 OK", SCRIPT, script.as_bytes()),
        (_, Some(bytes)) => respond(stream, "200 OK", STIMULUS, bytes),
        _ => refuse(stream, "404 Not Found", "There is no such page."),
    }
}

/// Everything up to the blank line; none if that is too much.
fn read_head(stream: &mut TcpStream) -> Result<Option<Vec<u8>>> {
    let deadline = Instant::now() + PATIENCE;
    let (mut head, mut chunk) = (Vec::new(), [0; 2048]);
    while !head.windows(4).any(|end| end == b"\r\n\r\n") {
        // A time limit of zero is an error, which ends a request that trickles.
        stream.set_read_timeout(Some(deadline.saturating_duration_since(Instant::now())))?;
        let count = stream.read(&mut chunk)?;
        ensure!(count > 0, "closed before the request was whole");
        head.extend_from_slice(&chunk[..count]);
        if head.len() > MAX_REQUEST_BYTES {
            return Ok(None);
        }
    }
    Ok(Some(head))
}

/// Takes the same time wherever the first difference lies.
fn same_secret(given: &str, secret: &str) -> bool {
    let difference = given
        .bytes()
        .zip(secret.bytes())
        .fold(0, |sum, (a, b)| sum | (a ^ b));
    given.len() == secret.len() && difference == 0
}

fn send_page(stream: TcpStream, shared: &Shared) -> Result<()> {
    let nonce = secret()?;
    let page = shared.content.page(&shared.access.token, &nonce)?;
    // The last two headers also make browsers give the page their finest clock.
    let headers = format!(
        "Content-Type: text/html; charset=utf-8\r\n\
         Content-Security-Policy: default-src 'none'; script-src 'nonce-{nonce}'; \
         style-src 'nonce-{nonce}'; img-src data:; connect-src 'self'; frame-ancestors 'none'\r\n\
         Referrer-Policy: no-referrer\r\n\
         Cross-Origin-Opener-Policy: same-origin\r\n\
         Cross-Origin-Embedder-Policy: require-corp"
    );
    respond(stream, "200 OK", &headers, page.as_bytes())
}

fn refuse(stream: TcpStream, status: &str, reason: &str) -> Result<()> {
    respond(
        stream,
        status,
        "Content-Type: text/plain; charset=utf-8",
        reason.as_bytes(),
    )
}

fn respond(mut stream: TcpStream, status: &str, headers: &str, body: &[u8]) -> Result<()> {
    let head = format!(
        "HTTP/1.1 {status}\r\n{headers}\r\nContent-Length: {}\r\nCache-Control: no-store\r\n\
         X-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n",
        body.len()
    );
    stream.write_all(head.as_bytes())?;
    Ok(stream.write_all(body)?)
}
