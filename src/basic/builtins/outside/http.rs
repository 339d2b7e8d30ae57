//! CallHTTP: requests over HTTP and HTTPS.

use std::cell::{RefCell, RefMut};
use std::collections::BTreeMap;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use ureq::http::{self, HeaderMap, HeaderName, HeaderValue, Method, Uri, header};
use ureq::tls::{Certificate, ClientCert, PrivateKey, RootCerts, TlsConfig};
use ureq::{Agent, Proxy};

use super::super::{Family, function};
use super::ciphers::url_encoded;
use super::security::Context;
use super::{Coded, OrCode, handle, interruptibly, keys, log, pairs, pairs_in, patience, refuse, require, text};
use crate::basic::vm::Machine;
use crate::limits::STRING_BYTES;
use crate::value::Value;

const BAD_HANDLE: i64 = 1;
const FORM: &str = "application/x-www-form-urlencoded";
const MULTIPART: &str = "multipart/form-data";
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
pub static FAMILY: Family = Family { title: "HTTP", setup: "E = createRequest('http://127.0.0.1/', 'GET', R)", builtins: &[
    function("createRequest(url, method, >request)", "Starts a request. The method may name the type of its data, as in POST:application/json.", "createRequest('no url', 'GET', Q) => 1", coded!(create)),
    function("createSecureRequest(url, method, >request, ?context)", "The same, with a security context for HTTPS.",
        "E = createSecurityContext(C); PRINT createSecureRequest('https://localhost/', 'GET', Q, C) => 0", coded!(create)),
    function("setRequestHeader(?request, name, value)", "Sets a header. A line break in it is refused.", "setRequestHeader(R, 'X-Note', 'a':CHAR(10):'b') => 3",
        coded!(|_, args| set_header(&mut request(&args[0])?.headers, args[1].bytes(), args[2].bytes()))),
    function("addRequestParameter(?request, name, value [, type])", "Adds a parameter: to the query, or for a POST with no data to the form.", "addRequestParameter(R, 'part', 'A 1', '') => 0", coded!(add_parameter)),
    function("submitRequest(?request, #timeout, data, >headers, >reply, >status)", "Sends a request and follows redirects. The status has the code and its phrase as two values. It gives 2 if time runs out, and 3 if the network fails.",
        "submitRequest('no request', 0, '', H, D, S) => 1", coded!(submit)),
    function("setHTTPDefault(option, value)", "Sets PROXY_NAME, PROXY_PORT, AUTHENTICATE (user:password) or HEADERS for later requests. VERSION and BUFSIZE change nothing.", "setHTTPDefault('COLOR', 1) => 1", coded!(set_default)),
    function("getHTTPDefault(option, >value)", "Reads one of those options.", "E = getHTTPDefault('VERSION', V); PRINT V => 1.1", coded!(|vm, args| {
        let name: &str = option(&args[0])?;
        args[1] = vm.session.extension::<Defaults>().0[name].clone();
        Ok(())
    })),
]};

struct Defaults(BTreeMap<&'static str, Value>);

impl Default for Defaults {
    fn default() -> Defaults {
        Defaults(OPTIONS.into_iter().map(|(name, value)| (name, value.into())).collect())
    }
}

struct Parameter {
    name: Vec<u8>,
    value: Vec<u8>,
    content_type: String,
}

struct Request {
    url: String,
    method: Method,
    headers: HeaderMap,
    parameters: Vec<Parameter>,
    context: Context,
}

fn request(value: &Value) -> Coded<RefMut<'_, Request>> {
    Ok(handle::<RefCell<Request>>(value, BAD_HANDLE)?.borrow_mut())
}

fn option(name: &Value) -> Coded<&'static str> {
    let known = OPTIONS.iter().find(|option| name.bytes().eq_ignore_ascii_case(option.0.as_bytes()));
    known.map(|option| option.0).ok_or("no such HTTP option").or_code(1)
}

fn set_header(headers: &mut HeaderMap, name: &[u8], value: &[u8]) -> Coded {
    let name: HeaderName = HeaderName::from_bytes(name).or_code(2)?;
    headers.try_insert(name, HeaderValue::from_bytes(value).or_code(3)?).map(drop).or_code(2)
}

fn set_default(vm: &mut Machine, args: &mut [Value]) -> Coded {
    let (name, value): (&str, &[u8]) = (option(&args[0])?, args[1].bytes());
    let is_valid: bool = match name {
        "HEADERS" => pairs_in(value).all(|(name, value)| set_header(&mut HeaderMap::new(), name, value).is_ok()),
        "PROXY_PORT" => value.is_empty() || text(&args[1]).parse::<u16>().is_ok(),
        _ => true,
    };
    require(is_valid, 2, "the option cannot have that value")?;
    vm.session.extension::<Defaults>().0.insert(name, value.into());
    Ok(())
}

fn create(vm: &mut Machine, args: &mut [Value]) -> Coded {
    let url: String = text(&args[0]).trim().split('#').next().unwrap_or_default().replace(' ', "%20");
    let parsed: Uri = url.parse().or_code(1)?;
    require(matches!(parsed.scheme_str(), Some("http" | "https")), 1, "a URL starts with http:// or https://")?;
    let asked: String = text(&args[1]);
    let (method, content_type): (&str, &str) = asked.split_once(':').unwrap_or((&asked, ""));
    let method: String = if method.is_empty() { "GET".into() } else { method.to_ascii_uppercase() };
    require(METHODS.contains(&&*method), 2, "no such HTTP method")?;
    let context: Context =
        args.get(3).map_or(Ok(Context::default()), |given| Context::of(given, 4).map(|own| own.clone()))?;
    let (defaults, mut headers): (&Defaults, HeaderMap) = (vm.session.extension(), HeaderMap::new());
    pairs_in(defaults.0["HEADERS"].bytes()).try_for_each(|(name, value)| set_header(&mut headers, name, value))?;
    if let login @ [_, ..] = defaults.0["AUTHENTICATE"].bytes() {
        set_header(&mut headers, b"Authorization", format!("Basic {}", BASE64_STANDARD.encode(login)).as_bytes())?;
    }
    if !content_type.is_empty() {
        headers.insert(header::CONTENT_TYPE, content_type.trim().parse().or_code(2)?);
    }
    let method: Method = method.parse().or_code(2)?;
    args[2] = Value::holding(RefCell::new(Request { url, method, headers, parameters: Vec::new(), context }));
    Ok(())
}

fn add_parameter(_: &mut Machine, args: &mut [Value]) -> Coded {
    let mut request: RefMut<'_, Request> = request(&args[0])?;
    require(args[1].byte_length() > 0, 2, "a parameter needs a name")?;
    HeaderValue::from_bytes(args[3].bytes()).or_code(3)?;
    let (name, value): (Vec<u8>, Vec<u8>) = (args[1].bytes().to_vec(), args[2].bytes().to_vec());
    request.parameters.push(Parameter { name, value, content_type: text(&args[3]) });
    Ok(())
}

fn multipart(parameters: &[Parameter], boundary: &str) -> Vec<u8> {
    let part = |Parameter { name, value, content_type }: &Parameter| {
        let kind: String =
            if content_type.is_empty() { String::new() } else { format!("Content-Type: {content_type}\r\n") };
        let head: String =
            format!("--{boundary}\r\nContent-Disposition: form-data; name=\"{}\"\r\n{kind}\r\n", url_encoded(name));
        [head.as_bytes(), value, b"\r\n"].concat()
    };
    parameters.iter().flat_map(part).chain(format!("--{boundary}--\r\n").into_bytes()).collect()
}

impl Request {
    fn assemble(&self, data: &[u8]) -> Coded<http::Request<Vec<u8>>> {
        let pair =
            |parameter: &Parameter| format!("{}={}", url_encoded(&parameter.name), url_encoded(&parameter.value));
        let query: String = self.parameters.iter().map(pair).collect::<Vec<String>>().join("&");
        let (mut url, mut headers, mut body): (String, HeaderMap, Vec<u8>) =
            (self.url.clone(), self.headers.clone(), data.to_vec());
        let is_form: bool = self.method == Method::POST && data.is_empty();
        if is_form && headers.get(header::CONTENT_TYPE).is_some_and(|kind| kind == MULTIPART) {
            let boundary: String = format!("{:032x}", fastrand::u128(..));
            body = multipart(&self.parameters, &boundary);
            set_header(&mut headers, b"Content-Type", format!("{MULTIPART}; boundary={boundary}").as_bytes())?;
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
        let mut assembled = http::Request::builder().method(&self.method).uri(url).body(body).or_code(4)?;
        *assembled.headers_mut() = headers;
        Ok(assembled)
    }
}

fn tls_settings(context: &Context) -> Coded<TlsConfig> {
    let owned = |der: &[u8]| Certificate::from_der(der).to_owned();
    let own: Vec<Certificate<'static>> = context.chain.iter().map(|der| owned(der)).collect();
    let key = context
        .key
        .as_ref()
        .filter(|_| !own.is_empty())
        .map(|der| PrivateKey::from_pem(&keys::armored("PRIVATE KEY", der)));
    let trusted: Vec<Certificate<'static>> = context.trusted().iter().map(|der| owned(der)).collect();
    Ok(TlsConfig::builder()
        .unversioned_rustls_crypto_provider(context.provider())
        .root_certs(RootCerts::new_with_certs(&trusted))
        .client_cert(key.transpose().or_code(4)?.map(|key| ClientCert::new_with_certs(&own, key)))
        .disable_verification(context.as_client.is_generous)
        .build())
}

fn agent(defaults: &Defaults, context: &Context, time: Option<Duration>) -> Coded<Agent> {
    let (host, port): (String, i64) = (text(&defaults.0["PROXY_NAME"]), defaults.0["PROXY_PORT"].int());
    let proxy = (!host.is_empty()).then(|| Proxy::new(&format!("http://{host}:{}", if port == 0 { 80 } else { port })));
    let config = Agent::config_builder()
        .http_status_as_error(false)
        .timeout_global(time)
        .proxy(proxy.transpose().or_code(4)?)
        .user_agent(concat!("uvsh/", env!("CARGO_PKG_VERSION")))
        .tls_config(tls_settings(context)?);
    Ok(config.build().into())
}

fn exchange(agent: &Agent, request: http::Request<Vec<u8>>) -> Result<(http::response::Parts, Vec<u8>), ureq::Error> {
    let has_body: bool =
        !request.body().is_empty() || matches!(*request.method(), Method::POST | Method::PUT | Method::PATCH);
    let (head, mut body) = if has_body { agent.run(request) } else { agent.run(request.map(drop)) }?.into_parts();
    Ok((head, body.with_config().limit(STRING_BYTES.most as u64).read_to_vec()?))
}

fn submit(vm: &mut Machine, args: &mut [Value]) -> Coded {
    let [source, timeout, data, headers, reply, status] = args else { return Ok(()) };
    (*headers, *reply, *status) = (Value::EMPTY, Value::EMPTY, Value::EMPTY);
    let source: RefMut<'_, Request> = request(source)?;
    let assembled: http::Request<Vec<u8>> = source.assemble(data.bytes())?;
    let agent: Agent = agent(vm.session.extension(), &source.context, patience(timeout))?;
    // The query and the headers may hold secrets.
    log(vm, format_args!("{} {}{}", source.method, assembled.uri().host().unwrap_or_default(), assembled.uri().path()));
    let (head, body) = interruptibly(move || exchange(&agent, assembled))?.or_else(|error| match error {
        ureq::Error::Timeout(_) => refuse(2, error),
        ureq::Error::Io(_) | ureq::Error::HostNotFound | ureq::Error::ConnectionFailed => refuse(3, error),
        _ => refuse(4, error),
    })?;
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
