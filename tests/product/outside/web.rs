//! HTTP requests, and the proxies that they pass through.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::thread::JoinHandle;

use super::run;
use crate::support::Site;

const OK: &str = "200 OK\r\nContent-Length: 2\r\n\r\nok";
const WHO_ARE_YOU: &str = "407 Who\r\nProxy-Authenticate: Basic\r\nContent-Length: 0\r\n\r\n";

fn read_request(stream: &TcpStream) -> String {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while reader.read_line(&mut head).unwrap() > 2 {}
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    reader.take(length.unwrap_or(0)).read_to_string(&mut head).unwrap();
    head
}

/// Gives each reply to one request, and then the requests. With no reply it opens a tunnel, as a proxy does.
pub fn serve(replies: &[&str]) -> (SocketAddr, JoinHandle<Vec<String>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, replies) = (listener.local_addr().unwrap(), replies.iter().map(|reply| reply.to_string()));
    let replies: Vec<String> = replies.collect();
    let answer = move |reply: String| {
        let (mut stream, _) = listener.accept().unwrap();
        let request = read_request(&stream);
        write!(stream, "HTTP/1.1 {}", if reply.is_empty() { "200 Open\r\n\r\n" } else { &reply }).unwrap();
        if reply.is_empty() {
            let target: SocketAddr = request.split(' ').nth(1).unwrap().parse().unwrap();
            let far = TcpStream::connect(target).unwrap();
            let relay = |mut from: &TcpStream, mut to: &TcpStream| {
                std::io::copy(&mut from, &mut to).and_then(|_| to.shutdown(Shutdown::Write)).ok()
            };
            std::thread::scope(|scope| {
                scope.spawn(|| relay(&stream, &far));
                relay(&far, &stream);
            });
        }
        request
    };
    (address, std::thread::spawn(move || replies.into_iter().map(answer).collect()))
}

fn redirect(code: u16, location: &str) -> String {
    format!("{code} Moved\r\nLocation: {location}\r\nContent-Length: 0\r\n\r\n")
}

/// Lines that send later requests through a proxy that wants a password.
pub fn proxy_setup(proxy: SocketAddr) -> String {
    format!(
        "E = setHTTPDefault('PROXY_NAME', '127.0.0.1'); E = setHTTPDefault('PROXY_PORT', {})
        E = setHTTPDefault('AUTHENTICATE', 'me:p@ss')\n",
        proxy.port()
    )
}

const SUBMIT: &str = "PRINT submitRequest(R, 60000, DATA, H, D, S):S<1, 1>:D";

#[test]
fn a_request_follows_redirects_and_reads_chunks() {
    let chunked = "200 OK\r\nX-Part-Count: 2\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n1\r\nc\r\n0\r\n\r\n";
    let (address, server) = serve(&[&redirect(302, "b"), chunked]);
    let source = format!(
        "E = createRequest('http://{address}/x/a', 'GET', R); E = addRequestParameter(R, 'q', 'a b', '')
        E = setRequestHeader(R, 'X-N', 7); DATA = ''; {SUBMIT}; PRINT H<1, 1>:H<1, 2>"
    );
    assert_eq!(run(&Site::new(), &source), "0200abc X-Part-Count2");
    let requests = server.join().unwrap();
    assert!(requests[0].starts_with("GET /x/a?q=a%20b ") && requests[0].contains(&format!("host: {address}\r")));
    assert!(requests[1].starts_with("GET /x/b ") && requests[1].contains("x-n: 7"), "{requests:?}");
}

#[test]
fn a_silent_server_times_out_and_bad_input_has_its_status() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let source = format!(
        "E = createRequest('http://{}', 'GET', R); PRINT submitRequest(R, 50, '', H, D, S)
        PRINT createRequest('http://127.0.0.1:99999/', 'GET', Q):createRequest('http://127.0.0.1/', 'FETCH', Q)
        PRINT addRequestParameter(R, 'a', 1, 'Content-Type: a':CHAR(10):'X: b')",
        silent.local_addr().unwrap()
    );
    assert_eq!(run(&Site::new(), &source), "2 12 3");
}

#[test]
fn a_redirect_keeps_the_data_only_if_it_says_so_and_takes_no_password_elsewhere() {
    let (other, second) = serve(&[&redirect(303, "/done"), OK]);
    let (address, first) = serve(&[&redirect(307, &format!("http://{other}/again"))]);
    let source = format!("E = createRequest('http://me:pw@{address}/', 'POST:text/plain', R); DATA = 'sum'; {SUBMIT}");
    assert_eq!(run(&Site::new(), &source), "0200ok");
    assert!(first.join().unwrap()[0].contains("authorization: Basic bWU6cHc="));
    let later = second.join().unwrap();
    assert!(later[0].starts_with("POST /again") && later[0].ends_with("\r\n\r\nsum"), "{later:?}");
    assert!(later[1].starts_with("GET /done") && !later.concat().contains("authorization"), "{later:?}");
}

#[test]
fn a_refusal_during_an_upload_is_heard_and_a_url_is_escaped() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let server = std::thread::spawn(move || {
        let (mut stream, mut first_line) = (listener.accept().unwrap().0, String::new());
        BufReader::new(&stream).read_line(&mut first_line).unwrap();
        write!(stream, "HTTP/1.1 413 Too Large\r\nContent-Length: 3\r\n\r\nbig").unwrap();
        stream.shutdown(Shutdown::Write).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(500));
        first_line
    });
    let request = format!("E = createRequest('http://{address}/café', 'POST:text/plain', R)");
    assert_eq!(run(&Site::new(), &format!("{request}; DATA = SPACE(50000000); {SUBMIT}")), "0413big");
    assert_eq!(server.join().unwrap(), "POST /caf%C3%A9 HTTP/1.1\r\n");
}

#[test]
fn the_default_password_goes_only_to_a_server_that_asks() {
    let asks = "401 Who\r\nWWW-Authenticate: Basic realm=\"shop\"\r\nContent-Length: 0\r\n\r\n";
    let (address, server) = serve(&[asks, asks]);
    let source = format!(
        "E = setHTTPDefault('AUTHENTICATE', 'me:pw'); E = createRequest('http://{address}/', 'GET', R); DATA = ''; \
         {SUBMIT}"
    );
    assert_eq!(run(&Site::new(), &source), "0401");
    let requests = server.join().unwrap();
    assert!(!requests[0].contains("authorization") && requests[1].contains("authorization: Basic bWU6cHc="));
}

#[test]
fn a_form_is_sent_encoded_or_in_parts() {
    let (address, server) = serve(&[OK, OK]);
    let send = |method: &str| {
        format!(
            "E = createRequest('http://{address}/', '{method}', R); E = addRequestParameter(R, 'n[0]', 'a&b', '')
            HEAD = 'Content-Type: text/csv':@FM:'Content-Disposition: attachment; filename=\"p.csv\"'
            E = addRequestParameter(R, 'f', '1,2', HEAD); DATA = ''; {SUBMIT}\n"
        )
    };
    assert_eq!(run(&Site::new(), &(send("POST") + &send("POST:multipart/form-data"))), "0200ok 0200ok");
    let requests = server.join().unwrap();
    assert!(requests[0].contains("x-www-form-urlencoded") && requests[0].ends_with("\nn%5B0%5D=a%26b&f=1%2C2"));
    let boundary = requests[1].split_once("form-data; boundary=").unwrap().1.lines().next().unwrap();
    let expected = "--B\r\nContent-Disposition: form-data; name=\"n[0]\"\r\n\r\na&b\r\n--B\r\nContent-Disposition: \
                    form-data; name=\"f\"; filename=\"p.csv\"\r\nContent-Type: text/csv\r\n\r\n1,2\r\n--B--\r\n";
    assert_eq!(requests[1].split_once("\r\n\r\n").unwrap().1.replace(boundary, "B"), expected);
}

#[test]
fn a_proxy_gets_the_whole_url_and_the_password_that_it_asks_for() {
    let behind = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/a?b", behind.local_addr().unwrap());
    let (address, proxy) = serve(&[WHO_ARE_YOU, OK]);
    let source = format!("{}E = createRequest('{url}', 'PUT', R); DATA = 'x'; {SUBMIT}", proxy_setup(address));
    assert_eq!(run(&Site::new(), &source), "0200ok");
    let last = proxy.join().unwrap().pop().unwrap();
    assert!(last.starts_with(&format!("PUT {url} HTTP/1.1\r\n")) && last.ends_with("\r\n\r\nx"), "{last}");
    assert!(last.contains("proxy-authorization: Basic bWU6cEBzcw=="), "{last}");
}

#[test]
fn https_goes_through_a_proxys_tunnel() {
    let site = super::tls::site_with_certificates();
    let (_server, port) = super::tls::start_server(&site, "");
    let (address, proxy) = serve(&[WHO_ARE_YOU, ""]);
    let source = format!(
        "{}E = createSecurityContext(C); E = addCertificate('root.cer', 2, 1, 1, C)
        E = createSecureRequest('https://127.0.0.1:{port}/a', 'GET', R, C); DATA = ''; {SUBMIT}",
        proxy_setup(address)
    );
    let echoed = run(&site, &source);
    assert!(echoed.starts_with("0200GET /a HTTP/1.1") && !echoed.contains("authorization"), "{echoed}");
    let last = proxy.join().unwrap().pop().unwrap();
    assert!(last.starts_with(&format!("CONNECT 127.0.0.1:{port} ")) && last.contains("Basic bWU6cEBzcw=="), "{last}");
}
