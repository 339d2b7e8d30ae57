//! The way to a web server: straight or through a proxy, plain or under a security context's TLS.
//!
//! ureq speaks plain HTTP to the next machine, and the connector here adds the rest. Its own would ignore a context's
//! rules, and would ask a proxy for a tunnel to port 80, which most refuse.

use std::io::{self, Read, Write};
use std::sync::Mutex;
use std::time::Duration;

use rustls::ClientConnection;
use ureq::http::uri::Authority;
use ureq::http::{Method, Request, Response, Uri, header};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, LazyBuffers, NextTimeout};
use ureq::unversioned::transport::{TcpConnector, Transport, TransportAdapter};
use ureq::{Agent, Error};

use crate::limits::STRING_BYTES;

const LONGEST_PROXY_REPLY: usize = 64 << 10;

#[derive(Debug)]
struct Route {
    /// What asks the proxy for a tunnel.
    tunnel: Option<Vec<u8>>,
    /// The scheme and host, which a proxy that forwards a request needs in its first line.
    origin: Option<String>,
    tls: Mutex<Option<ClientConnection>>,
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
    let connector = ().chain(TcpConnector::default()).chain(Route { tunnel, origin, tls: tls.into() });
    let agent = Agent::with_parts(config.build(), connector, DefaultResolver::default());
    let has_body =
        !request.body().is_empty() || matches!(*request.method(), Method::POST | Method::PUT | Method::PATCH);
    let (head, mut body) = if has_body { agent.run(request) } else { agent.run(request.map(drop)) }?.into_parts();
    Ok(Response::from_parts(head, body.with_config().limit(STRING_BYTES.most as u64).read_to_vec()?))
}

fn open_tunnel(socket: &mut TransportAdapter, request: &[u8]) -> Result<(), Error> {
    socket.write_all(request)?;
    let mut reply = Vec::new();
    while !reply.ends_with(b"\r\n\r\n") && reply.len() < LONGEST_PROXY_REPLY {
        let mut next = [0];
        socket.read_exact(&mut next)?;
        reply.extend(next);
    }
    match String::from_utf8_lossy(&reply).split_whitespace().nth(1).and_then(|code| code.parse().ok()) {
        Some(200..=299) => Ok(()),
        Some(code) => Err(Error::StatusCode(code)),
        None => Err(io::Error::other("the proxy's reply is not HTTP").into()),
    }
}

impl<Below: Transport> Connector<Below> for Route {
    type Out = Link;

    fn connect(&self, details: &ConnectionDetails, below: Option<Below>) -> Result<Option<Link>, Error> {
        let below: Box<dyn Transport> = Box::new(below.ok_or(Error::ConnectionFailed)?);
        let mut socket = TransportAdapter::new(below, details.current_time.clone());
        socket.set_timeout(details.timeout);
        self.tunnel.iter().try_for_each(|request| open_tunnel(&mut socket, request))?;
        let mut tls = self.tls.lock().ok().and_then(|mut tls| tls.take());
        tls.iter_mut().try_for_each(|tls| tls.complete_io(&mut socket).map(drop))?;
        let buffers = LazyBuffers::new(details.config.input_buffer_size(), details.config.output_buffer_size());
        Ok(Some(Link { socket, tls, origin: self.origin.clone(), buffers }))
    }
}

struct Link {
    socket: TransportAdapter,
    tls: Option<ClientConnection>,
    origin: Option<String>,
    buffers: LazyBuffers,
}

impl std::fmt::Debug for Link {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("Link")
    }
}

impl Transport for Link {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.socket.set_timeout(timeout);
        let bytes = &self.buffers.output()[..amount];
        match (&mut self.tls, self.origin.take()) {
            (Some(tls), _) => {
                let mut stream = rustls::Stream::new(tls, &mut self.socket);
                stream.write_all(bytes).and_then(|()| stream.flush())?
            }
            (None, Some(origin)) => {
                let (method, rest) = bytes.split_at(memchr::memchr(b' ', bytes).map_or(0, |blank| blank + 1));
                self.socket.write_all(&[method, origin.as_bytes(), rest].concat())?
            }
            (None, None) => self.socket.write_all(bytes)?,
        }
        Ok(())
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.socket.set_timeout(timeout);
        let space = self.buffers.input_append_buf();
        let count = match &mut self.tls {
            Some(tls) => rustls::Stream::new(tls, &mut self.socket).read(space)?,
            None => self.socket.read(space)?,
        };
        self.buffers.input_appended(count);
        Ok(count > 0)
    }

    /// A link carries one request.
    fn is_open(&mut self) -> bool {
        false
    }
}
