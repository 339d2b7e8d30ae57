//! The way to a web server: straight or through a proxy, plain or under a security context's TLS.
//!
//! ureq speaks plain HTTP to the next machine, and the connector here adds the rest. Its own would ignore a context's
//! rules, and would ask a proxy for a tunnel to port 80, which most refuse.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rustls::ClientConnection;
use ureq::http::uri::Authority;
use ureq::http::{Method, Request, Response, Uri, header};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, LazyBuffers, NextTimeout, Transport};
use ureq::{Agent, Error, Timeout};

use super::{GLANCE, sockets};
use crate::limits::STRING_BYTES;

const LONGEST_PROXY_REPLY: usize = 64 << 10;

#[derive(Debug)]
struct Route {
    /// What asks the proxy for a tunnel.
    tunnel: Option<Vec<u8>>,
    /// The scheme and host, which a proxy that forwards a request needs in its first line.
    origin: Option<String>,
    tls: Mutex<Option<ClientConnection>>,
    deadline: Option<Instant>,
}

/// Sends one request and reads its reply. A proxy's refusal of a tunnel is `Error::StatusCode`.
pub fn send(
    mut request: Request<Vec<u8>>,
    proxy: Option<Authority>,
    tls: Option<ClientConnection>,
    time: Option<Duration>,
) -> Result<Response<Vec<u8>>, Error> {
    let url = request.uri().clone();
    let host = url.host().unwrap_or_default();
    let server = format!("{host}:{}", url.port_u16().unwrap_or(if tls.is_some() { 443 } else { 80 }));
    let named = if url.port().is_some() { &server } else { host };
    let origin = (proxy.is_some() && tls.is_none()).then(|| format!("http://{named}"));
    request.headers_mut().entry(header::HOST).or_insert(named.parse().map_err(|_| Error::BadUri(named.into()))?);
    // The proxy's password must not reach the server.
    let login = if origin.is_some() { None } else { request.headers_mut().remove(header::PROXY_AUTHORIZATION) };
    let tunnel = (proxy.is_some() && tls.is_some()).then(|| {
        let line = login.map(|login| [b"Proxy-Authorization: ", login.as_bytes(), b"\r\n"].concat());
        [format!("CONNECT {server} HTTP/1.1\r\nHost: {server}\r\n").as_bytes(), &line.unwrap_or_default(), b"\r\n"]
            .concat()
    });
    let (next, path): (&str, &str) =
        (proxy.as_ref().map_or(&server, Authority::as_str), url.path_and_query().map_or("/", |path| path.as_str()));
    *request.uri_mut() = Uri::builder().scheme("http").authority(next).path_and_query(path).build()?;

    let config = Agent::config_builder()
        .http_status_as_error(false)
        .max_redirects(0)
        .proxy(None)
        .timeout_global(time)
        .user_agent(concat!("uvsh/", env!("CARGO_PKG_VERSION")));
    let connector = Route { tunnel, origin, tls: tls.into(), deadline: time.map(|time| Instant::now() + time) };
    let agent = Agent::with_parts(config.build(), connector, DefaultResolver::default());
    let has_body =
        !request.body().is_empty() || matches!(*request.method(), Method::POST | Method::PUT | Method::PATCH);
    let (head, mut body) = if has_body { agent.run(request) } else { agent.run(request.map(drop)) }?.into_parts();
    Ok(Response::from_parts(head, body.with_config().limit(STRING_BYTES.most as u64).read_to_vec()?))
}

/// How long a step may still take.
fn time_left(deadline: Option<Instant>) -> Result<Option<Duration>, Error> {
    let left = deadline.map(|end| end.saturating_duration_since(Instant::now()));
    if left == Some(Duration::ZERO) { Err(Error::Timeout(Timeout::Global)) } else { Ok(left) }
}

fn is_stall(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

impl Connector for Route {
    type Out = Link;

    fn connect(&self, details: &ConnectionDetails, _: Option<()>) -> Result<Option<Link>, Error> {
        let connected = sockets::connect(&details.addrs, time_left(self.deadline)?);
        let socket = connected.or_else(|cause| time_left(self.deadline).and(Err(cause.into())))?;
        socket.set_nodelay(true)?;
        socket.set_write_timeout(Some(GLANCE))?;
        socket.set_read_timeout(Some(GLANCE))?;
        let buffers = LazyBuffers::new(details.config.input_buffer_size(), details.config.output_buffer_size());
        let (origin, deadline) = (self.origin.clone(), self.deadline);
        let mut link = Link { socket, tls: None, origin, deadline, buffers, early: Vec::new(), is_refused: false };
        self.tunnel.iter().try_for_each(|request| link.open_tunnel(request))?;
        link.tls = self.tls.lock().ok().and_then(|mut tls| tls.take());
        while let Some(tls) = link.tls.as_mut().filter(|tls| tls.is_handshaking()) {
            match tls.complete_io(&mut link.socket) {
                Err(cause) if !is_stall(&cause) => return Err(cause.into()),
                _ => drop(time_left(deadline)?),
            }
        }
        Ok(Some(link))
    }
}

/// Each wait on its socket lasts only a glance, so that it can look for an answer while an upload is stuck.
struct Link {
    socket: TcpStream,
    tls: Option<ClientConnection>,
    origin: Option<String>,
    deadline: Option<Instant>,
    buffers: LazyBuffers,
    /// What the server has sent before the request was complete.
    early: Vec<u8>,
    /// The server wants no more of the request, and has said why.
    is_refused: bool,
}

impl std::fmt::Debug for Link {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("Link")
    }
}

impl Link {
    fn open_tunnel(&mut self, request: &[u8]) -> Result<(), Error> {
        self.send(request)?;
        let mut reply = Vec::new();
        while !reply.ends_with(b"\r\n\r\n") && reply.len() < LONGEST_PROXY_REPLY {
            let mut next = [0];
            if self.receive(&mut next)? == 0 {
                break;
            }
            reply.extend(next);
        }
        match status_of(&reply) {
            Some(200..=299) => Ok(()),
            Some(code) => Err(Error::StatusCode(code)),
            None => Err(io::Error::other("the proxy's reply is not HTTP").into()),
        }
    }

    fn read_some(&mut self, space: &mut [u8]) -> io::Result<usize> {
        let Some(tls) = &mut self.tls else { return self.socket.read(space) };
        while tls.wants_read() && tls.read_tls(&mut self.socket)? > 0 {
            tls.process_new_packets().map_err(io::Error::other)?;
        }
        tls.reader().read(space)
    }

    fn receive(&mut self, space: &mut [u8]) -> Result<usize, Error> {
        if !self.early.is_empty() {
            let count = (&self.early[..]).read(space)?;
            self.early.drain(..count);
            return Ok(count);
        }
        loop {
            match self.read_some(space) {
                Err(cause) if is_stall(&cause) => time_left(self.deadline)?,
                done => return Ok(done?),
            };
        }
    }

    /// Says how many of the bytes were taken. With TLS they may still have to leave.
    fn write_some(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.tls {
            Some(tls) if tls.wants_write() => tls.write_tls(&mut self.socket).map(|_| 0),
            Some(tls) => tls.writer().write(bytes),
            None => self.socket.write(bytes),
        }
    }

    fn send(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        while !self.is_refused && (!bytes.is_empty() || self.tls.as_ref().is_some_and(|tls| tls.wants_write())) {
            time_left(self.deadline)?;
            match self.write_some(bytes) {
                Ok(count) => bytes = &bytes[count..],
                Err(cause) => {
                    let mut space = [0; 4096];
                    let count = self.read_some(&mut space).unwrap_or(0);
                    self.early.extend(&space[..count]);
                    self.is_refused = status_of(&self.early).is_some_and(|code| code >= 300 || !is_stall(&cause));
                    if !self.is_refused && !is_stall(&cause) {
                        return Err(cause.into());
                    }
                }
            }
        }
        Ok(())
    }
}

fn status_of(reply: &[u8]) -> Option<u16> {
    str::from_utf8(reply.split(u8::is_ascii_whitespace).nth(1)?).ok()?.parse().ok()
}

impl Transport for Link {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, _: NextTimeout) -> Result<(), Error> {
        let bytes = &self.buffers.output()[..amount];
        let (method, rest) = bytes.split_at(memchr::memchr(b' ', bytes).map_or(0, |blank| blank + 1));
        let bytes = [method, self.origin.take().unwrap_or_default().as_bytes(), rest].concat();
        self.send(&bytes)
    }

    fn await_input(&mut self, _: NextTimeout) -> Result<bool, Error> {
        let mut space = vec![0; self.buffers.input_append_buf().len()];
        let count = self.receive(&mut space)?;
        self.buffers.input_append_buf()[..count].copy_from_slice(&space[..count]);
        self.buffers.input_appended(count);
        Ok(count > 0)
    }

    /// A link carries one request.
    fn is_open(&mut self) -> bool {
        false
    }
}
