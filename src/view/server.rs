//! As much HTTP as one page needs: a request per connection, on loopback, within limits.

use crate::error::require;
use crate::{Error, Result};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const USUAL_PORT: u16 = 8080;
const MAX_CONNECTIONS: usize = 32;
/// Head and body together. Other programs on localhost share their cookies with this one.
const MAX_REQUEST_BYTES: usize = 32 << 10;
const MAX_HEADERS: usize = 64;
/// For the whole request to come in, and for each write of the response.
const PATIENCE: Duration = Duration::from_secs(5);

/// A request that has passed the checks of its host and origin.
pub(super) struct Request<'a> {
    pub method: &'a str,
    /// Without the query.
    pub path: &'a str,
    pub body: &'a [u8],
}

pub(super) struct Response {
    status: &'static str,
    media_type: &'static str,
    body: String,
}

impl Response {
    pub fn ok(media_type: &'static str, body: String) -> Self {
        Self { status: "200 OK", media_type, body }
    }

    pub fn refusal(status: &'static str, reason: impl ToString) -> Self {
        Self { status, media_type: "text/plain", body: reason.to_string() }
    }
}

/// Binds `PORT` or `ADDRESS:PORT`; with no text, the usual port or else a free one.
pub(crate) fn listen(text: &str) -> Result<TcpListener> {
    let on_loopback = |port| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let bound = if text.is_empty() {
        TcpListener::bind(&[on_loopback(USUAL_PORT), on_loopback(0)][..])
    } else {
        let port = text.to_lowercase().trim_start_matches("localhost").trim_start_matches(':').parse();
        let address = port.map(on_loopback).or_else(|_| text.parse()).map_err(|_| {
            Error::Invalid(format!(
                "--web {text}: expected PORT or ADDRESS:PORT; a flowgraph goes before --web"
            ))
        })?;
        require!(
            address.ip().is_loopback(),
            "--web {text}: the page is served on loopback only; from another machine, use `ssh -L`"
        );
        TcpListener::bind(address)
    };
    bound.map_err(|cause| Error::Invalid(format!("--web {text}: cannot listen there: {cause}")))
}

/// Serves until it is dropped.
pub(super) struct Server {
    pub address: SocketAddr,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Server {
    pub fn start(
        listener: TcpListener,
        handler: impl Fn(&Request) -> Response + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let (address, stop) = (listener.local_addr()?, Arc::new(AtomicBool::new(false)));
        let (handler, is_stopped) = (Arc::new(handler), Arc::clone(&stop));
        let accept = move || {
            for connection in listener.incoming().take_while(|_| !is_stopped.load(Ordering::Acquire)) {
                match connection {
                    // Each connection's thread holds one reference.
                    Ok(connection) if Arc::strong_count(&handler) <= MAX_CONNECTIONS => {
                        let handler = Arc::clone(&handler);
                        thread::Builder::new().spawn(move || serve(connection, &*handler).ok()).ok();
                    }
                    _ => thread::sleep(Duration::from_millis(10)),
                }
            }
        };
        Ok(Self { address, stop, thread: Some(thread::Builder::new().name("web".into()).spawn(accept)?) })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Release);
        // Only a connection wakes the thread.
        if TcpStream::connect_timeout(&self.address, Duration::from_millis(200)).is_ok() {
            self.thread.take().map(JoinHandle::join);
        }
    }
}

fn serve(mut connection: TcpStream, handler: &impl Fn(&Request) -> Response) -> io::Result<()> {
    let (deadline, mut bytes, mut filled) = (Instant::now() + PATIENCE, vec![0; MAX_REQUEST_BYTES], 0);
    let Response { status, media_type, body } = loop {
        let left = deadline.checked_duration_since(Instant::now()).ok_or(ErrorKind::TimedOut)?;
        connection.set_read_timeout(Some(left))?;
        match connection.read(&mut bytes[filled..])? {
            0 => return Ok(()),
            count => filled += count,
        }
        match respond(&bytes[..filled], handler) {
            Some(response) => break response,
            None if filled == MAX_REQUEST_BYTES => break too_large(),
            None => {}
        }
    };
    connection.set_write_timeout(Some(PATIENCE))?;
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {media_type}; charset=utf-8\r\nContent-Length: {}\r\n\
         Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n\
         Content-Security-Policy: frame-ancestors 'none'\r\nCross-Origin-Resource-Policy: same-origin\r\n\
         Connection: close\r\n\r\n{body}",
        body.len()
    );
    connection.write_all(response.as_bytes())
}

fn too_large() -> Response {
    Response::refusal("413 Content Too Large", format_args!("the limit is {MAX_REQUEST_BYTES} bytes"))
}

/// The response to the bytes so far, or `None` if more must come.
fn respond(bytes: &[u8], handler: &impl Fn(&Request) -> Response) -> Option<Response> {
    let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
    let mut head = httparse::Request::new(&mut headers);
    let head_bytes = match head.parse(bytes) {
        Ok(httparse::Status::Complete(count)) => count,
        Ok(httparse::Status::Partial) => return None,
        Err(cause) => return Some(Response::refusal("400 Bad Request", cause)),
    };
    let values = |name: &'static str| {
        let named = head.headers.iter().filter(move |header| header.name.eq_ignore_ascii_case(name));
        named.map(|header| String::from_utf8_lossy(header.value).to_lowercase())
    };
    let body = match values("content-length").next().map_or(Ok(0), |text| text.parse()) {
        Ok(length @ 0..=MAX_REQUEST_BYTES) => bytes[head_bytes..].get(..length)?,
        _ => return Some(too_large()),
    };
    // Another site's name that has been pointed at loopback shows in Host, and its scripts in Origin.
    let hosts: Vec<_> = values("host").collect();
    let is_own = |host: &String| {
        is_loopback(host) && values("origin").all(|origin| origin == format!("http://{host}"))
    };
    if !matches!(&hosts[..], [host] if is_own(host)) {
        return Some(Response::refusal("403 Forbidden", "Host must be loopback, and Origin this page"));
    }
    // A form cannot send this type, even from a browser that sends no Origin.
    if head.method == Some("POST") && !values("content-type").any(|kind| kind.starts_with("application/json"))
    {
        return Some(Response::refusal("415 Unsupported Media Type", "send application/json"));
    }
    Some(handler(&Request { method: head.method?, path: head.path?.split('?').next()?, body }))
}

/// Any port will do, so that the page works through a tunnel.
fn is_loopback(host: &str) -> bool {
    let name =
        host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    name == "localhost"
        || name.trim_matches(['[', ']']).parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn status(request: &str) -> Option<&'static str> {
        let echo = |request: &Request| Response::ok("text/plain", request.path.into());
        respond(request.replace('\n', "\r\n").as_bytes(), &echo).map(|response| &response.status[..3])
    }

    #[test]
    fn only_loopback_hosts_and_their_own_origin_pass() {
        for host in ["localhost", "LocalHost:9", "127.0.0.1:8080", "[::1]", "[::1]:80"] {
            assert_eq!(
                status(&format!("GET / HTTP/1.1\nHost: {host}\nOrigin: http://{host}\n\n")),
                Some("200")
            );
        }
        for headers in [
            "Accept: */*",
            "Host: radio.example",
            "Host: localhost.example:8080",
            "Host: 127.0.0.1.example",
            "Host: localhost\nHost: radio.example",
            "Host: localhost:8080\nOrigin: http://localhost:8081",
            "Host: localhost\nOrigin: null",
        ] {
            assert_eq!(status(&format!("GET / HTTP/1.1\n{headers}\n\n")), Some("403"), "{headers}");
        }
    }

    #[test]
    fn a_post_is_whole_small_and_json() {
        let post = |kind, length| {
            status(&format!(
                "POST / HTTP/1.1\nHost: localhost\nContent-Type: {kind}\nContent-Length: {length}\n\n{{}}"
            ))
        };
        assert_eq!(post("application/json", "2"), Some("200"));
        assert_eq!(post("application/json", "3"), None);
        assert_eq!(post("application/json", "99999999999999999999"), Some("413"));
        assert_eq!(post("text/plain", "2"), Some("415"));
        assert_eq!(status("\0\n\n"), Some("400"));
    }
}
