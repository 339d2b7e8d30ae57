//! Ciphers, digests, signatures and certificates, against published values and the `openssl` command.

use std::fs;
use std::process::Command;

use super::{run, tls};
use crate::support::{Site, finish};

#[test]
fn digests_and_ciphers_give_the_published_values() {
    // FIPS 180, SP 800-38A F.2.1, RFC 6229 and RFC 4231.
    let source = "$INCLUDE UNIVERSE.INCLUDE SSL.H
        E = DIGEST('SHA256', 'abc', SSL_LOC_STRING, R); PRINT OCONV(R, 'MX0C')[1, 16]
        B = ICONV('6BC1BEE22E409F96E93D7E117393172A', 'MX0C')
        E = ENCRYPT('aes-128-cbc', SSL_ENCRYPT_NOPAD, B, 1, '2b7e151628aed2a6abf7158809cf4f3c', 1, 1, '', '000102030405060708090a0b0c0d0e0f', R, 1)
        PRINT OCONV(R, 'MX0C')
        E = ENCRYPT('rc4', SSL_ENCRYPT, STR(CHAR(0), 8), 1, '0102030405060708090a0b0c0d0e0f10', 1, 1, '', '', R, 1); PRINT OCONV(R, 'MX0C')
        PRINT HMAC('SHA256', STR(CHAR(11), 20), 'Hi There')[1, 16]; PRINT LEN(HMAC('SHA1', 'k', 'd', 1)):HMAC('MD9', 'k', 'd'):STATUS()";
    let expected = "BA7816BF8F01CFEA 7649ABAC8119B246CEE98E9B12E9197D 9AC7CC9A609D1EF7 b0344c61d8db3853 201";
    assert_eq!(run(&Site::new(), source), expected);
}

#[track_caller]
fn openssl(site: &Site, arguments: &str) -> String {
    finish(Command::new("openssl").current_dir(site.account()).args(arguments.split_whitespace()), b"").succeeds()
}

fn site_with_data() -> Site {
    let site = Site::new();
    fs::write(site.account().join("data"), (0..=255).chain(0..45).collect::<Vec<u8>>()).unwrap();
    site
}

#[test]
#[ignore = "needs the openssl command"]
fn openssl_encrypts_alike() {
    let site = site_with_data();
    let families = ["aes-128", "aes-192", "aes-256", "des", "des-ede", "des-ede3", "rc2", "bf"];
    let in_modes =
        families.iter().flat_map(|family| ["ecb", "cbc", "cfb", "ofb"].map(|mode| format!("{family}-{mode}")));
    let others = "rc4 aes-128-ctr aes-192-ctr aes-256-ctr aes256 des des3 des-ede des-ede3 rc2 bf".split(' ');
    let (mut source, mut expected) = (String::new(), Vec::new());
    for (at, cipher) in in_modes.chain(others.map(String::from)).enumerate() {
        let (digest, action) = [("md5", 2), ("sha1", 5), ("sha256", 11), ("sha512", 13)][at % 4];
        let options = "-provider legacy -provider default -k word -nosalt -a -in data";
        openssl(&site, &format!("enc -{cipher} -md {digest} {options} -out {cipher}.theirs"));
        source += &format!(
            "PRINT ENCRYPT('{cipher}', 2, 'data', 2, 'word', 1, {action}, '', '', '{cipher}.ours', 2):
            PRINT ENCRYPT('{cipher}', 4, '{cipher}.theirs', 2, 'word', 1, {action}, '', '', '{cipher}.back', 2)\n"
        );
        expected.push(cipher);
    }
    assert_eq!(run(&site, &source), vec!["00"; expected.len()].join(" "));
    let read = |name: String| fs::read(site.account().join(name)).unwrap();
    for cipher in expected {
        assert_eq!(read(format!("{cipher}.ours")), read(format!("{cipher}.theirs")), "{cipher}");
        assert_eq!(read(format!("{cipher}.back")), read("data".into()), "{cipher}");
    }
    let salted = openssl(&site, "enc -aes-256-cbc -md md5 -k word -S 7065707065720000 -a -A -in data");
    let source = "E = ENCRYPT('aes-256-cbc', 5, 'data', 2, 'word', 1, 2, 'pepper', '', R, 1); PRINT R";
    assert_eq!(run(&site, source), salted.trim());
}

#[test]
#[ignore = "needs the openssl command"]
fn openssl_digests_and_signs_alike() {
    let site = site_with_data();
    fs::write(site.account().join("short"), "text").unwrap();
    openssl(&site, "genpkey -algorithm RSA -aes-256-cbc -pass pass:word -out key.pem");
    openssl(&site, "req -x509 -key key.pem -passin pass:word -subj /CN=shop -outform DER -out shop.der");
    for name in ["md5", "sha1", "sha224", "sha256", "sha384", "sha512"] {
        openssl(&site, &format!("dgst -{name} -sign key.pem -passin pass:word -out theirs data"));
        let source = format!(
            "E = DIGEST('{name}', 'data', 2, R); PRINT DOWNCASE(OCONV(R, 'MX0C')); PRINT HMAC('{name}', 'key', 'text')
            PRINT SIGNATURE('{name}', 1, 'data', 2, 'key.pem', 2, 1, 'word', '', 'ours'):
            PRINT SIGNATURE('{name}', 2, 'data', 2, 'shop.der', 2, 2, '', 'theirs', R):
            PRINT SIGNATURE('{name}', 2, 'short', 2, 'shop.der', 2, 2, '', 'theirs', R)"
        );
        let sum =
            |options: &str| openssl(&site, &format!("dgst -{name} -r {options}")).split(' ').next().unwrap().to_owned();
        assert_eq!(run(&site, &source), format!("{} {} 008", sum("data"), sum("-hmac key short")));
        assert_eq!(fs::read(site.account().join("ours")).unwrap(), fs::read(site.account().join("theirs")).unwrap());
    }
}

#[test]
#[ignore = "needs the openssl command"]
fn openssl_accepts_the_keys_and_certificates() {
    let site = tls::site_with_certificates();
    assert_eq!(run(&site, "PRINT generateKey('sealed.pem', 'open.pem', 1, 2, 1, 2048, 'word', '')"), "0");
    let public = openssl(&site, "pkey -in sealed.pem -passin pass:word -pubout");
    assert_eq!(public, fs::read_to_string(site.account().join("open.pem")).unwrap());
    assert!(openssl(&site, "req -in request -verify -noout -subject").contains("clerk"));
    openssl(&site, "verify -x509_strict -CAfile root.cer -purpose sslserver -verify_ip 127.0.0.1 127.0.0.1.cer");
    let (_server, port) = tls::start_server(&site, "");
    for version in ["-tls1_2", "-tls1_3"] {
        let order =
            format!("s_client -connect 127.0.0.1:{port} -CAfile root.cer -verify_return_error -quiet {version}");
        let mut client = Command::new("openssl");
        assert!(finish(client.current_dir(site.account()).args(order.split(' ')), b"hey").succeeds().ends_with("hey"));
    }
}

#[test]
#[ignore = "needs the openssl command"]
fn a_certificate_that_openssl_revokes_is_refused() {
    let site = tls::site_with_certificates();
    let settings =
        "[ca]\ndefault_ca=own\n[own]\ndatabase=index\ncrlnumber=number\ndefault_md=sha256\ndefault_crl_days=2";
    for (name, text) in [("ca.cnf", settings), ("index", ""), ("number", "01")] {
        fs::write(site.account().join(name), text).unwrap();
    }
    for name in ["clerk", "127.0.0.1"] {
        for order in [format!("-revoke {name}.cer"), format!("-gencrl -out {name}.crl")] {
            openssl(&site, &format!("ca -config ca.cnf -keyfile key.pem -cert root.cer {order}"));
        }
    }
    let revoke = |name: &str| format!("{}; E = addCertificate('{name}.crl', 3, 1, 1, C)", tls::TRUST);
    let (_server, port) = tls::start_server(&site, "");
    assert_eq!(tls::gets_through(&site, &port, &[&revoke("clerk")]), "11");
    assert_eq!(tls::gets_through(&site, &port, &[&revoke("127.0.0.1")]), "00");
    let (_strict, port) = tls::start_server(&site, &format!("{}; E = setClientAuthentication(C, 1)", revoke("clerk")));
    let (other, clerk) = (tls::showing("127.0.0.1"), tls::showing("clerk"));
    assert_eq!(tls::gets_through(&site, &port, &[tls::TRUST, &other, &clerk]), "00 11 00");
}
