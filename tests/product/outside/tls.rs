//! Certificates, security contexts and secure connections, with uvsh at both ends.

use super::run;
use crate::storage::agent::Agent;
use crate::support::Site;

/// The key `key.pem`, a root, and from it certificates for 127.0.0.1 and for clerk.
pub fn site_with_certificates() -> Site {
    let site = Site::new();
    let make = "PRINT generateKey('key.pem', 'public.pem', 1, 2, 1, 2048, '', ''):
        FOR I = 1 TO 3
        NAME = FIELD('root 127.0.0.1 clerk', ' ', I)
        PRINT createCertRequest('key.pem', 1, 2, 1, 4, '', 'CN=':NAME, 'request', 1):
        PRINT createCertificate(IF I = 1 THEN 1 ELSE 3, 'request', 'key.pem', '', 'root.cer', 9, '', NAME:'.cer'):
        NEXT I";
    assert_eq!(run(&site, make), "0000000");
    site
}

/// A server that sends back what it reads, as a reply of HTTP. `rules` are lines that change its context, C.
pub fn start_server(site: &Site, rules: &str) -> (Agent, String) {
    let source = format!(
        "E = createSecurityContext(C); E = addCertificate('127.0.0.1.cer', 1, 1, 1, C); E = setPrivateKey('key.pem', 1, 2, '', 1, C)
        {rules}
        E = initSecureServerSocket('127.0.0.1', 0, 5, L, C); E = getSocketInformation(L, 1, I)
        PRINT '=':I<3>; NAP 0; NL = CHAR(13):CHAR(10)
        LOOP
        IF acceptConnection(L, 1, 0, A, N, S) = 0 THEN
        E = readSocket(S, D, 0, 0, 1, N); E = writeSocket(S, 'HTTP/1.1 200 OK':NL:'Content-Length: ':N:NL:NL:D, 0, 1, N)
        E = closeSocket(S)
        END
        REPEAT"
    );
    site.program("SERVE", &source);
    let mut server = Agent::of(site.command(&["SERVE"]));
    let port = server.answer();
    (server, port)
}

/// Whether a client gets an answer after each of these changes to its context: by a socket, and by HTTPS.
pub fn gets_through(site: &Site, port: &str, changes: &[&str]) -> String {
    let attempt = format!(
        "D = ''
        IF openSecureSocket('127.0.0.1', {port}, 1, 60000, S, C) = 0 THEN E = writeSocket(S, 'hey', 0, 0, N); E = readSocket(S, D, 0, 60000, 0, N)
        PRINT (D[3] = 'hey'):
        E = createSecureRequest('https://127.0.0.1:{port}/', 'GET', R, C); E = submitRequest(R, 60000, '', H, D, T)
        PRINT D[1, 3] = 'GET'"
    );
    let steps: String = changes.iter().map(|change| format!("\n{change}\n{attempt}")).collect();
    run(site, &format!("E = createSecurityContext(C){steps}"))
}

pub const TRUST: &str = "E = addCertificate('root.cer', 2, 1, 1, C)";

/// A line that makes the context show the certificate of this name.
pub fn showing(name: &str) -> String {
    format!("E = addCertificate('{name}.cer', 1, 1, 1, C, ''); E = setPrivateKey('key.pem', 1, 2, '', 1, C, '')")
}

#[test]
fn a_client_trusts_only_its_contexts_authority_and_names() {
    let site = site_with_certificates();
    let (_server, port) = start_server(&site, "");
    let generous = "E = addAuthenticationRule(C, 2, 'VerificationStrength', 'generous')";
    let named = |name: &str| format!("E = addAuthenticationRule(C, 2, 'PeerName', '{name}')");
    assert_eq!(gets_through(&site, &port, &["", TRUST, &named("other"), &named("127.0.0.1")]), "00 11 00 11");
    assert_eq!(gets_through(&site, &port, &[generous]), "11");
    let no_context = format!(
        "E = createRequest('https://127.0.0.1:{port}/', 'GET', R); PRINT submitRequest(R, 60000, '', H, D, T) # 0"
    );
    assert_eq!(run(&site, &no_context), "1");
}

#[test]
fn a_self_signed_certificate_is_trusted_and_its_wildcard_covers_one_label() {
    let site = site_with_certificates();
    let make = "PRINT createCertRequest('key.pem', 1, 2, 1, 4, '', 'CN=*.shop.example', 'request', 1):
        PRINT createCertificate(1, 'request', 'key.pem', '', '', 9, '', 'own.cer')";
    assert_eq!(run(&site, make), "00");
    let (_server, port) = start_server(&site, &format!("E = createSecurityContext(C); {}", showing("own")));
    let named = |name: &str| format!("E = addAuthenticationRule(C, 2, 'PeerName', '{name}')");
    let changes =
        [&named("a.api.shop.example"), "E = addCertificate('own.cer', 2, 1, 1, C)", &named("api.shop.example")];
    assert_eq!(gets_through(&site, &port, &changes), "00 00 11");
    assert_eq!(gets_through(&site, &port, &[&named("api.shop.example"), TRUST]), "00 00");
}

#[test]
fn a_server_can_demand_a_client_certificate_with_a_name() {
    let site = site_with_certificates();
    let rules =
        format!("{TRUST}; E = setClientAuthentication(C, 1); E = addAuthenticationRule(C, 1, 'PeerName', 'clerk')");
    let (_server, port) = start_server(&site, &rules);
    let saved = "E = saveSecurityContext(C, 'S', 'x'); C = ''; PRINT loadSecurityContext(C, 'S', 'y'); E = \
                 loadSecurityContext(C, 'S', 'x')";
    assert_eq!(gets_through(&site, &port, &[TRUST, &showing("127.0.0.1"), &showing("clerk"), saved]), "00 00 11 2 11");
}
