//! Networks, cryptography, documents, queues and PostgreSQL. Every server is one that the tests start on loopback.

mod postgres;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;

use crate::storage::agent::Agent;
use crate::support::Site;

/// What a program prints, with spaces between its lines.
#[track_caller]
fn run(site: &Site, source: &str) -> String {
    site.program("P", source);
    site.run(&["P"]).succeeds().lines().collect::<Vec<_>>().join(" ")
}

#[test]
fn digests_and_ciphers_give_the_published_values() {
    // FIPS 180 and SP 800-38A F.2.1.
    let source = "$INCLUDE UNIVERSE.INCLUDE SSL.H
        E = DIGEST('SHA256', 'abc', SSL_LOC_STRING, R); PRINT OCONV(R, 'MX0C')[1, 16]
        B = ICONV('6BC1BEE22E409F96E93D7E117393172A', 'MX0C')
        E = ENCRYPT('aes-128-cbc', SSL_ENCRYPT_NOPAD, B, 1, '2b7e151628aed2a6abf7158809cf4f3c', 1, 1, '', '000102030405060708090a0b0c0d0e0f', R, 1)
        PRINT OCONV(R, 'MX0C')";
    assert_eq!(run(&Site::new(), source), "BA7816BF8F01CFEA 7649ABAC8119B246CEE98E9B12E9197D");
}

#[test]
fn http_follows_redirects_reads_chunks_and_times_out() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let server = std::thread::spawn(move || {
        let replies = [
            "302 Found\r\nLocation: /b\r\nConnection: close\r\nContent-Length: 0\r\n\r\n",
            "200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n1\r\nc\r\n0\r\n\r\n",
        ];
        let heads = replies.map(|reply| {
            let (mut stream, _) = listener.accept().unwrap();
            let head: String =
                BufReader::new(&stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
            write!(stream, "HTTP/1.1 {reply}").unwrap();
            head
        });
        listener.accept().unwrap().0.read_to_end(&mut Vec::new()).ok();
        heads
    });
    let source = format!("E = createRequest('{url}/a', 'GET', R); E = addRequestParameter(R, 'q', 'a b', ''); E = setRequestHeader(R, 'X-N', 7)
        PRINT submitRequest(R, 30000, '', H, D, S):S<1, 1>:D; PRINT submitRequest(R, 1000, '', H, D, S)");
    assert_eq!(run(&Site::new(), &source), "0200abc 2");
    let [first, second] = server.join().unwrap();
    assert!(first.starts_with("GET /a?q=a%20b") && first.contains("x-n: 7") && second.starts_with("GET /b"));
}

#[test]
fn tls_trusts_only_the_contexts_authority() {
    let site = Site::new();
    let make = "PRINT generateKey('k.pem', 'p.pem', 1, 2, 1, 2048, 'word', ''):
        PRINT createCertRequest('k.pem', 1, 2, 1, 4, 'word', 'CN=Root', 'r.req', 1):createCertRequest('k.pem', 1, 2, 1, 4, 'word', 'CN=127.0.0.1', 's.req', 1):
        PRINT createCertificate(1, 'r.req', 'k.pem', 'word', '', 9, '', 'r.cer'):createCertificate(3, 's.req', 'k.pem', 'word', 'r.cer', 9, '', 's.cer'):
        PRINT createSecurityContext(C):addCertificate('s.cer', 1, 1, 1, C):setPrivateKey('k.pem', 1, 2, 'word', 1, C):saveSecurityContext(C, 'S', 'x')
        PRINT loadSecurityContext(C, 'S', 'y'):SIGNATURE('SHA256', 1, 'a', 1, 'k.pem', 2, 1, 'word', '', G):
        PRINT SIGNATURE('SHA256', 2, 'a', 1, 'p.pem', 2, 1, '', G, R):SIGNATURE('SHA256', 2, 'b', 1, 's.cer', 2, 1, '', G, R)";
    assert_eq!(run(&site, make), "000000000 2008");
    site.program("SERVE", "E = loadSecurityContext(C, 'S', 'x'); E = initSecureServerSocket('127.0.0.1', 0, 5, L, C); E = getSocketInformation(L, 1, I)
        PRINT '=':I<3>; NAP 0; NL = CHAR(13):CHAR(10)
        LOOP
        IF acceptConnection(L, 1, 0, A, N, S) = 0 THEN E = readSocket(S, D, 0, 0, 1, N); E = writeSocket(S, 'HTTP/1.1 200 OK':NL:'Content-Length: 3':NL:NL:D[1, 3], 0, 1, N); E = closeSocket(S)
        REPEAT");
    let mut server = Agent::of(site.command(&["SERVE"]));
    let port = server.answer();
    let client = format!("E = createSecurityContext(C); PRINT openSecureSocket('127.0.0.1', {port}, 1, 30000, S, C) > 100
        E = createRequest('https://127.0.0.1:{port}/', 'GET', R); PRINT submitRequest(R, 30000, '', H, D, T) # 0
        E = addCertificate('r.cer', 2, 1, 1, C); PRINT openSecureSocket('127.0.0.1', {port}, 1, 30000, S, C)
        E = writeSocket(S, 'hey', 0, 0, N); E = readSocket(S, D, 0, 30000, 0, N); PRINT D[3]
        E = createSecureRequest('https://127.0.0.1:{port}/', 'GET', R, C); PRINT submitRequest(R, 30000, '', H, D, T):D");
    assert_eq!(run(&site, &client), "1 1 0 hey 0GET");
}

#[test]
fn xml_gives_records_and_loads_no_external_entity() {
    let site = Site::new();
    site.write("X", "doc", "<all><p id='1'><c>a</c><c>b</c></p><p id='2'/></all>");
    site.write(
        "X",
        "ext",
        "<x><file_extraction start='/all/p'/><field_extraction field='@id'/><field_extraction field='c/text()'/></x>",
    );
    site.write("X", "outer", "<!DOCTYPE a [<!ENTITY e SYSTEM 'doc'>]><a>&e;</a>");
    site.write("X", "deep", "<a>".repeat(100_000));
    let source = "$INCLUDE UNIVERSE.INCLUDE XML.H\nE = PrepareXML('X/doc', D); E = OpenXMLData(D, 'X/ext', H)
        LOOP WHILE ReadXMLData(H, R) = XML.SUCCESS DO PRINT CONVERT(@FM:@VM, '^]', R) REPEAT
        PRINT PrepareXML('X/outer', D):PrepareXML('X/deep', D)";
    assert_eq!(run(&site, source), "1^a]b 2^ -1-1");
}

#[test]
fn a_request_and_its_response_outlive_their_logins() {
    let (site, start) = (Site::new(), "E = amInitialize(S, '', '', R)\n");
    run(&site, &format!("{start}E = amSendRequest(S, 'ASK', '', 'BACK', 'ping', '', R)"));
    run(
        &site,
        &format!(
            "{start}E = amReceiveRequest(S, 'ASK', '', 9, N, D, '', 'W', R); E = amSendResponse(S, 'W', '', '', D:'!', '', R)"
        ),
    );
    assert_eq!(run(&site, &format!("{start}E = amReceiveMsg(S, 'BACK', '', '', 9, N, D, '', R); PRINT D")), "ping!");
}

#[test]
fn sql_verbs_and_an_unnamed_server_explain_themselves() {
    let site = Site::new();
    site.run(&["UPDATE F SET A = 1;"]).fails_with("UniVerse SQL");
    site.run(&["DELETE FROM F;"]).fails_with("UniVerse SQL");
    site.run(&["CREATE.FILE F POSTGRES"]).fails_with("No PostgreSQL server is named");
}
