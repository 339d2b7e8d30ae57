//! Follows a request through redirects and demands for a password, to its last reply.

use std::time::{Duration, Instant};

use percent_encoding::{AsciiSet, percent_encode};
use ureq::Error;
use ureq::http::uri::Authority;
use ureq::http::{HeaderValue, Method, Request, Response, StatusCode, Uri, header};

use super::security::SecurityContext;
use super::{Coded, OrCode, http_route, interruptibly, refuse, require};

const TIMED_OUT: i64 = 2;
const NETWORK_FAILED: i64 = 3;
pub const FAILED: i64 = 4;
const MOST_REDIRECTS: usize = 10;

pub struct Exchange<'a> {
    pub context: &'a SecurityContext,
    pub proxy: Option<Authority>,
    /// What answers a server or proxy that asks for Basic authentication.
    pub login: Option<HeaderValue>,
    pub deadline: Option<Instant>,
}

/// Escapes what a request's first line cannot hold: blanks, and every byte outside ASCII.
pub fn escaped(url: &[u8]) -> String {
    const OUTSIDE_URLS: &AsciiSet = &AsciiSet::EMPTY.add(b' ').add(b'<').add(b'>');
    percent_encode(url.trim_ascii(), OUTSIDE_URLS).to_string()
}

/// `written` has been escaped.
pub fn parse_url(written: &str, code: i64) -> Coded<Uri> {
    let url: Uri = written.split('#').next().unwrap_or_default().parse().or_code(code)?;
    require(matches!(url.scheme_str(), Some("http" | "https")), code, "a URL starts with http:// or https://")?;
    let host = url.host().unwrap_or_default();
    let place = url.authority().and_then(|whole| whole.as_str().rsplit('@').next()).unwrap_or_default();
    let is_sound = !host.is_empty() && (url.port().is_some() || place.trim_end_matches(':') == host);
    require(is_sound, code, "the URL's host or port is wrong").map(|()| url)
}

pub fn is_secure(url: &Uri) -> bool {
    url.scheme_str() == Some("https")
}

/// Where a Location header leads from `base`.
fn resolve(base: &Uri, location: &[u8]) -> Coded<Uri> {
    let location = &escaped(location);
    let (scheme, path) = (base.scheme_str().unwrap_or_default(), base.path());
    let origin = format!("{scheme}://{}", base.authority().map_or("", Authority::as_str));
    let (own_path, query) = location.split_at(location.find(['?', '#']).unwrap_or(location.len()));
    let folder = match own_path {
        _ if own_path.starts_with("//") => return parse_url(&format!("{scheme}:{location}"), FAILED),
        _ if own_path.split('/').next().is_some_and(|first| first.contains(':')) => return parse_url(location, FAILED),
        _ if own_path.starts_with('/') => "",
        "" => path,
        _ => &path[..path.rfind('/').map_or(0, |last| last + 1)],
    };
    let whole = format!("{folder}{own_path}");
    let mut kept = Vec::new();
    for part in whole.split('/').skip(1) {
        match part {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(part),
        }
    }
    parse_url(&format!("{origin}/{}{query}", kept.join("/")), FAILED)
}

/// Whether what was meant for one URL's eyes may go to the other.
fn is_same_server(from: &Uri, to: &Uri) -> bool {
    let is_upgrade = !is_secure(from) && is_secure(to) && from.port().is_none() && to.port().is_none();
    from.host() == to.host() && (is_upgrade || from.scheme() == to.scheme() && from.port() == to.port())
}

impl Exchange<'_> {
    pub fn run(mut self, mut request: Request<Vec<u8>>) -> Coded<Response<Vec<u8>>> {
        for _ in 0..=MOST_REDIRECTS {
            let reply = self.send_with_login(&mut request)?;
            let location = reply.headers().get(header::LOCATION);
            let (code @ (301..=303 | 307 | 308), Some(location)) = (reply.status().as_u16(), location) else {
                return Ok(reply);
            };
            let next = resolve(request.uri(), location.as_bytes())?;
            let becomes_get =
                code == 303 && request.method() != Method::HEAD || code < 303 && request.method() == Method::POST;
            // What was given for a secure server must not travel in the clear, so the program gets the redirect itself.
            if is_secure(request.uri()) && !is_secure(&next) && !becomes_get && !request.body().is_empty() {
                return Ok(reply);
            }
            if !is_same_server(request.uri(), &next) {
                self.login = None;
                for private in [header::AUTHORIZATION, header::COOKIE, header::HOST] {
                    request.headers_mut().remove(private);
                }
            }
            if becomes_get {
                (*request.method_mut(), *request.body_mut()) = (Method::GET, Vec::new());
                request.headers_mut().remove(header::CONTENT_TYPE);
            }
            *request.uri_mut() = next;
        }
        refuse(FAILED, format_args!("there were more than {MOST_REDIRECTS} redirects"))
    }

    fn send_with_login(&self, request: &mut Request<Vec<u8>>) -> Coded<Response<Vec<u8>>> {
        loop {
            let reply = self.send(request.clone())?;
            let is_basic = |demand: &HeaderValue| {
                demand.as_bytes().split(|byte| b", ".contains(byte)).any(|word| word.eq_ignore_ascii_case(b"basic"))
            };
            let wanted = match reply.status().as_u16() {
                401 if reply.headers().get_all(header::WWW_AUTHENTICATE).iter().any(is_basic) => {
                    Some(header::AUTHORIZATION)
                }
                407 if self.proxy.is_some() => Some(header::PROXY_AUTHORIZATION),
                _ => None,
            };
            let (Some(name), Some(login)) = (wanted.filter(|name| !request.headers().contains_key(name)), &self.login)
            else {
                return Ok(reply);
            };
            request.headers_mut().insert(name, login.clone());
        }
    }

    fn send(&self, request: Request<Vec<u8>>) -> Coded<Response<Vec<u8>>> {
        let host = request.uri().host().unwrap_or_default().trim_matches(['[', ']']);
        let tls = is_secure(request.uri()).then(|| self.context.client(host)).transpose();
        let tls = tls.map_err(|failure| failure.with_code(FAILED))?;
        let time = self.deadline.map(|end| end.saturating_duration_since(Instant::now()));
        require(time != Some(Duration::ZERO), TIMED_OUT, "the time ran out")?;
        let proxy = self.proxy.clone();
        interruptibly(move || http_route::send(request, proxy, tls, time))?.or_else(|error| match error {
            Error::StatusCode(407) => {
                Response::builder().status(StatusCode::PROXY_AUTHENTICATION_REQUIRED).body(Vec::new()).or_code(FAILED)
            }
            Error::StatusCode(code) => refuse(NETWORK_FAILED, format_args!("the proxy refused a tunnel with {code}")),
            Error::Timeout(_) => refuse(TIMED_OUT, error),
            Error::Io(_) | Error::HostNotFound | Error::ConnectionFailed => refuse(NETWORK_FAILED, error),
            _ => refuse(FAILED, error),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_is_resolved_against_the_request() {
        let base = Uri::from_static("https://shop:8443/a/b/c?old");
        for (location, expected) in [
            ("http://other/x#part", "http://other/x"),
            ("//other/x", "https://other/x"),
            ("/x?at=1:2", "https://shop:8443/x?at=1:2"),
            ("d e", "https://shop:8443/a/b/d%20e"),
            ("/é?q=ü%20", "https://shop:8443/%C3%A9?q=%C3%BC%20"),
            ("../../../d/./e/", "https://shop:8443/d/e/"),
            ("?new", "https://shop:8443/a/b/c?new"),
        ] {
            assert_eq!(resolve(&base, location.as_bytes()).ok().unwrap().to_string(), expected);
        }
        assert!(resolve(&base, b"file:///etc").is_err());
    }
}
