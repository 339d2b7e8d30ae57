//! CallHTTP: requests over HTTP and HTTPS.

use std::cell::{RefCell, RefMut};
use std::collections::BTreeMap;
use std::time::Instant;

use base64::prelude::{BASE64_STANDARD, Engine};
use ureq::http::uri::Authority;
use ureq::http::{self, HeaderMap, HeaderName, HeaderValue, Method, Uri, header};

use super::ciphers::url_encoded;
use super::http_exchange::{Exchange, FAILED, escaped, is_secure, parse_url};
use super::security::SecurityContext;
use super::state::Outside;
use super::{Coded, OrCode, handle, log, pairs, pairs_in, patience, require, text};
use crate::basic::Context;
use crate::basic::builtins::{Family, function};
use crate::value::{Value, dynamic};

const BAD_HANDLE: i64 = 1;
const FORM: &str = "application/x-www-form-urlencoded";
const METHODS: [&str; 8] = ["GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS", "TRACE"];
/// Each option, with its first value.
const OPTIONS: [(&str, &str); 6] = [
    ("PROXY_NAME", ""),
    ("PROXY_PORT", ""),
    ("VERSION", "1.1"),
    ("BUFSIZE", "4096"),
    ("AUTHENTICATE", ""),
    ("HEADERS", ""),
];

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "HTTP",
    setup: "E = createRequest('http://127.0.0.1/', 'GET', R)",
    builtins: &[
    function("createRequest(url, method, >request)",
        "Starts a request. The method may name the type of its data, as in POST:application/json.",
        "createRequest('no url', 'GET', Q) => 1", coded!(create)),
    function("createSecureRequest(url, method, >request, ?context)", "The same, with a security context for HTTPS.",
        "E = createSecurityContext(C); PRINT createSecureRequest('https://localhost/', 'GET', Q, C) => 0",
        coded!(create)),
    function("setRequestHeader(?request, name, value)", "Sets a header. A line break in it is refused.",
        "setRequestHeader(R, 'X-Note', 'a':CHAR(10):'b') => 3", coded!(set_request_header)),
    function("addRequestParameter(?request, name, value [, handling])",
        "Adds a parameter: to the query, or for a POST with no data to the form. For a multipart request, the handling \
         has the part's Content- headers, one to a field.", "addRequestParameter(R, 'part', 'A 1', '') => 0",
        coded!(add_parameter)),
    function("submitRequest(?request, #timeout, data, >headers, >reply, >status)",
        "Sends a request and follows redirects. The status has the code and its phrase as two values. It gives 2 if \
         time runs out, and 3 if the network fails.", "submitRequest('no request', 0, '', H, D, S) => 1",
        coded!(submit)),
    function("setHTTPDefault(option, value)",
        "Sets PROXY_NAME, PROXY_PORT, AUTHENTICATE (user:password, for a server or proxy that asks) or HEADERS for \
         later requests. VERSION and BUFSIZE change nothing.", "setHTTPDefault('COLOR', 1) => 1", coded!(set_default)),
    function("getHTTPDefault(option, >value)", "Reads one of those options.",
        "E = getHTTPDefault('VERSION', V); PRINT V => 1.1", coded!(get_http_default)),
]};

fn set_request_header(_: &mut Context, args: &mut [Value]) -> Coded {
    set_header(&mut request(&args[0])?.headers, args[1].bytes(), args[2].bytes())
}

fn get_http_default(vm: &mut Context, args: &mut [Value]) -> Coded {
    let name = option(&args[0])?;
    args[1] = vm.session.state::<Outside>().login.http_defaults.0[name].clone();
    Ok(())
}

pub struct Defaults(BTreeMap<&'static str, Value>);

impl Default for Defaults {
    fn default() -> Defaults {
        Defaults(OPTIONS.into_iter().map(|(name, value)| (name, value.into())).collect())
    }
}

struct Parameter {
    name: Vec<u8>,
    value: Vec<u8>,
    /// Its headers as a part of a multipart body.
    head: Vec<u8>,
}

struct Request {
    url: Uri,
    method: Method,
    headers: HeaderMap,
    parameters: Vec<Parameter>,
    context: SecurityContext,
}

fn request(value: &Value) -> Coded<RefMut<'_, Request>> {
    Ok(handle::<RefCell<Request>>(value, BAD_HANDLE)?.borrow_mut())
}

fn option(name: &Value) -> Coded<&'static str> {
    let known = OPTIONS.iter().find(|option| name.bytes().eq_ignore_ascii_case(option.0.as_bytes()));
    known.map(|option| option.0).ok_or("no such HTTP option").or_code(1)
}

fn set_header(headers: &mut HeaderMap, name: &[u8], value: &[u8]) -> Coded {
    let name = HeaderName::from_bytes(name).or_code(2)?;
    headers.try_insert(name, HeaderValue::from_bytes(value).or_code(3)?).map(drop).or_code(2)
}

fn set_default(vm: &mut Context, args: &mut [Value]) -> Coded {
    let (name, value) = (option(&args[0])?, args[1].bytes());
    let is_valid = match name {
        "HEADERS" => pairs_in(value).all(|(name, value)| set_header(&mut HeaderMap::new(), name, value).is_ok()),
        "PROXY_PORT" => value.is_empty() || text(&args[1]).parse::<u16>().is_ok(),
        _ => true,
    };
    require(is_valid, 2, "the option cannot have that value")?;
    vm.session.state::<Outside>().login.http_defaults.0.insert(name, value.into());
    Ok(())
}

fn create(vm: &mut Context, args: &mut [Value]) -> Coded {
    let url = parse_url(&escaped(args[0].bytes()), 1)?;
    let asked = text(&args[1]);
    let (method, content_type) = asked.split_once(':').unwrap_or((&asked, ""));
    let method = if method.is_empty() { "GET".into() } else { method.to_ascii_uppercase() };
    require(METHODS.contains(&&*method), 2, "no such HTTP method")?;
    let given = args.get(3).filter(|_| is_secure(&url));
    let context =
        given.map_or(Ok(SecurityContext::default()), |given| SecurityContext::of(given, 4).map(|own| own.clone()))?;
    let (defaults, mut headers) = (&vm.session.state::<Outside>().login.http_defaults, HeaderMap::new());
    pairs_in(defaults.0["HEADERS"].bytes()).try_for_each(|(name, value)| set_header(&mut headers, name, value))?;
    if let Some((login, _)) = url.authority().and_then(|place| place.as_str().rsplit_once('@')) {
        let login: Vec<u8> = percent_encoding::percent_decode_str(login).collect();
        headers.insert(header::AUTHORIZATION, basic(&login)?);
    }
    if !content_type.is_empty() {
        headers.insert(header::CONTENT_TYPE, content_type.trim().parse().or_code(2)?);
    }
    let method = method.parse().or_code(2)?;
    args[2] = Value::holding(RefCell::new(Request { url, method, headers, parameters: Vec::new(), context }));
    Ok(())
}

fn add_parameter(_: &mut Context, args: &mut [Value]) -> Coded {
    let mut request = request(&args[0])?;
    require(args[1].byte_length() > 0, 2, "a parameter needs a name")?;
    let (name, value) = (args[1].bytes().to_vec(), args[2].bytes().to_vec());
    let head = part_head(&name, args[3].bytes())?;
    request.parameters.push(Parameter { name, value, head });
    Ok(())
}

/// `handling` has a header in each field, or just a type.
fn part_head(name: &[u8], handling: &[u8]) -> Coded<Vec<u8>> {
    let quoted = [("\"", "%22"), ("\r", "%0D"), ("\n", "%0A")]
        .iter()
        .fold(name.to_vec(), |name, (sign, escape)| bstr::ByteSlice::replace(&name[..], sign, escape));
    let (mut details, mut others): (Vec<u8>, Vec<u8>) = Default::default();
    let mut is_named = false;
    for line in dynamic::fields(handling).map(<[u8]>::trim_ascii).filter(|line| !line.is_empty()) {
        let (title, value) = bstr::ByteSlice::split_once_str(line, ":").unwrap_or((b"Content-Type", line));
        HeaderValue::from_bytes(value).or_code(3)?;
        if HeaderName::from_bytes(title).or_code(3)? != header::CONTENT_DISPOSITION {
            others.extend([title, b": ", value.trim_ascii(), b"\r\n"].concat());
            continue;
        }
        // Its kind gives way to form-data, and what follows is kept, such as a filename.
        let kind = value.split(|byte| *byte == b';').next().filter(|kind| !kind.contains(&b'=')).unwrap_or_default();
        let rest = value[kind.len()..].strip_prefix(b";").unwrap_or(&value[kind.len()..]).trim_ascii();
        is_named |= rest.split(|byte| *byte == b';').any(|detail| detail.trim_ascii().starts_with(b"name="));
        details.extend(if rest.is_empty() { Vec::new() } else { [b"; ", rest].concat() });
    }
    let named = if is_named { Vec::new() } else { [b"; name=\"", &quoted[..], b"\""].concat() };
    Ok([b"Content-Disposition: form-data", &named[..], &details, b"\r\n", &others].concat())
}

fn multipart(parameters: &[Parameter], boundary: &str) -> Vec<u8> {
    let part = |Parameter { head, value, .. }: &Parameter| {
        [b"--", boundary.as_bytes(), b"\r\n", head, b"\r\n", value, b"\r\n"].concat()
    };
    parameters.iter().flat_map(part).chain(format!("--{boundary}--\r\n").into_bytes()).collect()
}

impl Request {
    fn assemble(&self, data: &[u8]) -> Coded<http::Request<Vec<u8>>> {
        let pair =
            |parameter: &Parameter| format!("{}={}", url_encoded(&parameter.name), url_encoded(&parameter.value));
        let query = self.parameters.iter().map(pair).collect::<Vec<String>>().join("&");
        let (mut url, mut headers, mut body) = (self.url.to_string(), self.headers.clone(), data.to_vec());
        let is_form = self.method == Method::POST && data.is_empty();
        let kind = self.headers.get(header::CONTENT_TYPE).and_then(|kind| kind.to_str().ok()).unwrap_or_default();
        if data.is_empty() && self.method != Method::GET && kind.to_ascii_lowercase().starts_with("multipart/") {
            let chosen = kind.split(';').find_map(|detail| detail.trim().strip_prefix("boundary="));
            let boundary =
                chosen.map_or_else(|| format!("{:032x}", fastrand::u128(..)), |own| own.trim_matches('"').into());
            body = multipart(&self.parameters, &boundary);
            if chosen.is_none() {
                set_header(&mut headers, b"Content-Type", format!("{kind}; boundary={boundary}").as_bytes())?;
            }
        } else if is_form {
            body = query.into();
        } else if !query.is_empty() {
            url = format!("{url}{}{query}", if url.contains('?') { '&' } else { '?' });
        }
        if self.method == Method::POST {
            headers.entry(header::CONTENT_TYPE).or_insert(HeaderValue::from_static(FORM));
        }
        // Programs often set it, and not always rightly.
        headers.remove(header::CONTENT_LENGTH);
        let mut assembled = http::Request::builder().method(&self.method).uri(url).body(body).or_code(FAILED)?;
        *assembled.headers_mut() = headers;
        Ok(assembled)
    }
}

fn basic(login: &[u8]) -> Coded<HeaderValue> {
    format!("Basic {}", BASE64_STANDARD.encode(login)).parse().or_code(FAILED)
}

impl Defaults {
    fn proxy(&self) -> Coded<Option<Authority>> {
        let (name, port) = (text(&self.0["PROXY_NAME"]), self.0["PROXY_PORT"].int());
        let host = name.trim().trim_start_matches("http://").trim_end_matches('/');
        let place = if port == 0 { host.into() } else { format!("{host}:{port}") };
        (!host.is_empty()).then(|| place.parse()).transpose().or_code(FAILED)
    }

    fn login(&self) -> Coded<Option<HeaderValue>> {
        Some(self.0["AUTHENTICATE"].bytes()).filter(|login| !login.is_empty()).map(basic).transpose()
    }
}

fn submit(vm: &mut Context, args: &mut [Value]) -> Coded {
    let [source, timeout, data, headers, reply, status] = args else { return Ok(()) };
    (*headers, *reply, *status) = (Value::EMPTY, Value::EMPTY, Value::EMPTY);
    let source = request(source)?;
    let assembled = source.assemble(data.bytes())?;
    let defaults = &vm.session.state::<Outside>().login.http_defaults;
    let deadline = patience(timeout).map(|time| Instant::now() + time);
    let exchange = Exchange { context: &source.context, proxy: defaults.proxy()?, login: defaults.login()?, deadline };
    // The query and the headers may hold secrets.
    log(vm, format_args!("{} {}{}", source.method, assembled.uri().host().unwrap_or_default(), assembled.uri().path()));
    let (head, body) = exchange.run(assembled)?.into_parts();
    let capitalized = |name: &HeaderName| {
        let word =
            |word: &str| word.get(..1).unwrap_or_default().to_ascii_uppercase() + word.get(1..).unwrap_or_default();
        name.as_str().split('-').map(word).collect::<Vec<String>>().join("-")
    };
    *headers = pairs(head.headers.iter().map(|(name, value)| (capitalized(name), value)));
    *status = pairs([(head.status.as_str(), head.status.canonical_reason().unwrap_or_default())]);
    *reply = body.into();
    Ok(())
}
