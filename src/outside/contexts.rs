//! The functions that make, change and save security contexts.

use std::num::NonZeroU32;

use base64::prelude::{BASE64_STANDARD, Engine};
use ring::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::pbkdf2;
use rustls::sign::CertifiedKey;

use super::certificates::certificates_in;
use super::security::{Rules, SecurityContext, suite_name};
use super::{Coded, OrCode, fetch, keys, pairs, read_file, refuse, require, text, write_file};
use crate::account::files::Part;
use crate::basic::Context;
use crate::basic::builtins::{Family, function};
use crate::tls::names_in;
use crate::value::{FM, VM, Value, dynamic};

const BAD_HANDLE: i64 = 1;
const SAVED_IN: &[u8] = b"&SECUCTX&";
/// A saved context is this field, then the salt, the nonce and the sealed JSON in Base64.
const SAVED_FORMAT: &[u8] = b"1";
const ROUNDS: NonZeroU32 = NonZeroU32::new(210_000).unwrap();
const SALT_BYTES: usize = 16;
const VERSIONS: [&str; 8] = ["", "SSLV2", "SSLV3", "SSLV23", "TLSV1", "TLSV1.1", "TLSV1.2", "TLSV1.3"];

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Security contexts", setup: "E = createSecurityContext(C, '')", builtins: &[
    function("createSecurityContext(>context [, version])",
        "Makes a context for TLS 1.2 and 1.3, or with TLSv1.3 for that alone.",
        "createSecurityContext(D, 'TLSv1.2') => 0", coded!(create)),
    function("saveSecurityContext(?context, name, phrase)",
        "Encrypts a context with a pass phrase, and keeps it in &SECUCTX&.", "saveSecurityContext(C, 'WEB', '') => 2",
        coded!(save)),
    function("loadSecurityContext(>context, name, phrase)", "Gets back a saved context.",
        "loadSecurityContext(D, 'NONE', 'secret') => 1", coded!(load)),
    function("showSecurityContext(?context, >settings)", "A field for each setting, with its name and value.",
        "E = showSecurityContext(C, S); PRINT S<4, 2> => none", coded!(show)),
    function("addCertificate(path, #use, #format, #algorithm, ?context [, password])",
        "Adds a file or folder of certificates, as the context's own (1) or as authorities to trust (2); or of \
         revocation lists (3).", "addCertificate('none.pem', 2, 1, 1, C) => 2", coded!(add_certificate)),
    function("setPrivateKey(key, #format, #location, phrase, #validate, ?context [, password])",
        "Gives a context its private key, and may check that it goes with the certificate.",
        "setPrivateKey('none.pem', 1, 2, '', 0, C) => 4", coded!(set_key)),
    function("addAuthenticationRule(?context, #side, rule, value)",
        "For a server (1) or client (2): PeerName lists the names to accept, ServerName is the name to ask for, and \
         VerificationStrength generous skips a client's check of the chain.",
        "addAuthenticationRule(C, 2, 'PeerName', 'localhost') => 0", coded!(add_rule)),
    function("setAuthenticationDepth(?context, #depth, #side)",
        "Limits how many certificates may stand between the other end's and a trusted one.",
        "setAuthenticationDepth(C, -1, 2) => 2", coded!(set_authentication_depth)),
    function("setClientAuthentication(?context, #on)",
        "Makes a server ask each client for a certificate from one of the context's authorities.",
        "setClientAuthentication(C, 1) => 0", coded!(set_client_authentication)),
    function("setCipherSuite(?context, suites)",
        "Chooses cipher suites by words of their names, with colons between choices and ! before one to leave out.",
        "setCipherSuite(C, 'RC4') => 2", coded!(set_suites)),
    function("getCipherSuite(?context, >suites)", "A field for each cipher suite that the context allows.",
        "E = setCipherSuite(C, 'TLS13-AES256'); E = getCipherSuite(C, S); PRINT S => TLS13_AES_256_GCM_SHA384",
        coded!(get_cipher_suite)),
    function("setRandomSeed(sources, path, #length, ?context)",
        "Writes a file of random bytes. Keys and connections always use the system's own source, so no seed is read.",
        "setRandomSeed('', 'seed', 32, C) => 0", coded!(write_seed)),
]};

fn set_authentication_depth(_: &mut Context, args: &mut [Value]) -> Coded {
    rules(&mut *SecurityContext::of(&args[0], BAD_HANDLE)?, &args[2], 3)?.depth =
        Some(usize::try_from(args[1].int()).or_code(2)?);
    Ok(())
}

fn set_client_authentication(_: &mut Context, args: &mut [Value]) -> Coded {
    SecurityContext::of(&args[0], BAD_HANDLE)
        .map(|mut context| context.asks_for_client_certificate = args[1].int() != 0)
}

fn get_cipher_suite(_: &mut Context, args: &mut [Value]) -> Coded {
    let names: Vec<String> =
        SecurityContext::of(&args[0], BAD_HANDLE)?.provider().cipher_suites.iter().map(suite_name).collect();
    args[1] = dynamic::join(names, FM).into();
    Ok(())
}

fn create(_: &mut Context, args: &mut [Value]) -> Coded {
    let named = text(&args[1]).to_ascii_uppercase();
    require(named.split([',', '+']).all(|version| VERSIONS.contains(&version.trim())), 2, "no such version of TLS")?;
    args[0] = SecurityContext { version: named, ..SecurityContext::default() }.into_handle();
    Ok(())
}

fn sealing_key(phrase: &Value, salt: &[u8], code: i64) -> Coded<LessSafeKey> {
    let mut key: [u8; 32] = [0; 32];
    pbkdf2::derive(pbkdf2::PBKDF2_HMAC_SHA512, ROUNDS, salt, phrase.bytes(), &mut key);
    UnboundKey::new(&AES_256_GCM, &key).map(LessSafeKey::new).or_code(code)
}

fn save(vm: &mut Context, args: &mut [Value]) -> Coded {
    let mut sealed = serde_json::to_vec(&*SecurityContext::of(&args[0], BAD_HANDLE)?).or_code(3)?;
    require(args[1..].iter().all(|value| value.byte_length() > 0), 2, "a name and a pass phrase are needed")?;
    let (mut salt, mut nonce): ([u8; SALT_BYTES], [u8; NONCE_LEN]) = Default::default();
    getrandom::fill(&mut salt).and_then(|()| getrandom::fill(&mut nonce)).or_code(3)?;
    let key = sealing_key(&args[2], &salt, 3)?;
    key.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut sealed).or_code(3)?;
    let encoded = BASE64_STANDARD.encode([&salt[..], &nonce, &sealed].concat());
    let file = vm.session.files().open_or_create(SAVED_IN).or_code(3)?;
    file.write(args[1].bytes(), &dynamic::join([SAVED_FORMAT, encoded.as_bytes()], FM)).or_code(3)
}

fn load(vm: &mut Context, args: &mut [Value]) -> Coded {
    let found = vm.session.files().find(Part::Data, SAVED_IN)?.map(|file| file.read(args[1].bytes())).transpose()?;
    let record = found.flatten().ok_or("no context is saved under that name").or_code(1)?;
    let mut bytes = BASE64_STANDARD.decode(dynamic::field(&record, 2)).or_code(3)?;
    let is_ours = dynamic::field(&record, 1) == SAVED_FORMAT && bytes.len() > SALT_BYTES + NONCE_LEN;
    require(is_ours, 3, "the record is not a context that this uvsh can read")?;
    let (head, sealed) = bytes.split_at_mut(SALT_BYTES + NONCE_LEN);
    let nonce = Nonce::try_assume_unique_for_key(&head[SALT_BYTES..]).or_code(3)?;
    let opened = sealing_key(&args[2], &head[..SALT_BYTES], 3)?.open_in_place(nonce, Aad::empty(), sealed);
    let json = opened.map_err(|_| "the pass phrase is wrong").or_code(2)?;
    args[0] = serde_json::from_slice::<SecurityContext>(json).or_code(3)?.into_handle();
    Ok(())
}

fn show(_: &mut Context, args: &mut [Value]) -> Coded {
    let context = SecurityContext::of(&args[0], BAD_HANDLE)?.clone();
    let names =
        |list: &[Vec<u8>]| list.iter().filter_map(|der| names_in(der).pop()).collect::<Vec<String>>().join(", ");
    let shown = |rules: &Rules| {
        let depth = rules.depth.map_or("any".into(), |depth| depth.to_string());
        let strength = if rules.is_generous { "generous" } else { "strict" };
        format!("{strength}, depth {depth}, names: {}", rules.peer_names.join(" "))
    };
    args[1] = pairs([
        ("Version", context.version.clone()),
        ("Certificate", names(&context.chain)),
        ("Authorities", names(&context.authorities)),
        ("Private key", if context.key.is_some() { "set" } else { "none" }.into()),
        ("Client authentication", u8::from(context.asks_for_client_certificate).to_string()),
        ("Server rules", shown(&context.as_server)),
        ("Client rules", shown(&context.as_client)),
        ("Cipher suites", context.suites.map_or("all".into(), |suites| suites.join(":"))),
    ]);
    Ok(())
}

fn add_certificate(vm: &mut Context, args: &mut [Value]) -> Coded {
    let mut context = SecurityContext::of(&args[4], BAD_HANDLE)?;
    keys::check_format(&args[2], 3)?;
    let path = vm.session.files().path_of(args[0].bytes());
    let items_in = if args[1].int() == 3 { revocations_in } else { certificates_in };
    let found = match std::fs::read_dir(path) {
        Ok(folder) => {
            folder.flatten().flat_map(|entry| items_in(std::fs::read(entry.path()).unwrap_or_default())).collect()
        }
        Err(_) => items_in(read_file(vm, args[0].bytes(), 2)?),
    };
    require(!found.is_empty(), 4, "there is nothing of that kind there")?;
    match args[1].int() {
        1 => context.chain = found,
        2 => context.authorities.extend(found),
        3 => context.revocations.extend(found),
        _ => refuse(5, "the use is 1 for the context's own, 2 for an authority or 3 for a revocation list")?,
    }
    Ok(())
}

fn revocations_in(bytes: Vec<u8>) -> Vec<Vec<u8>> {
    keys::blocks(bytes, "CRL").into_iter().filter(|der| x509_parser::parse_x509_crl(der).is_ok()).collect()
}

fn set_key(vm: &mut Context, args: &mut [Value]) -> Coded {
    let mut context = SecurityContext::of(&args[5], BAD_HANDLE)?;
    keys::check_format(&args[1], 2)?;
    let key = keys::private_key(fetch(vm, &args[0], &args[2], [4, 4])?, args[3].bytes(), [3, 4])?;
    let changed = SecurityContext { key: Some(key), ..context.clone() };
    if args[4].int() != 0 {
        let (chain, key) = changed.identity().ok_or("the context has no certificate").or_code(5)?;
        CertifiedKey::from_der(chain, key, &changed.provider()).or_code(6)?;
    }
    *context = changed;
    Ok(())
}

fn rules<'a>(context: &'a mut SecurityContext, side: &Value, code: i64) -> Coded<&'a mut Rules> {
    match side.int() {
        1 => Ok(&mut context.as_server),
        2 => Ok(&mut context.as_client),
        _ => refuse(code, "the side is 1 for a server or 2 for a client"),
    }
}

fn add_rule(_: &mut Context, args: &mut [Value]) -> Coded {
    let mut context = SecurityContext::of(&args[0], BAD_HANDLE)?;
    let rules = rules(&mut context, &args[1], 3)?;
    match (&*text(&args[2]).to_ascii_lowercase(), &args[3].bytes().to_ascii_lowercase()[..]) {
        ("verificationstrength", strength @ (b"generous" | b"strict")) => rules.is_generous = strength == b"generous",
        ("verificationstrength", _) => refuse(3, "the strength is generous or strict")?,
        ("peername", names) => {
            let names = names.split(|byte| matches!(*byte, FM | VM | b',')).filter(|name| !name.is_empty());
            rules.peer_names.extend(names.map(|name| String::from_utf8_lossy(name.trim_ascii()).into_owned()));
        }
        ("servername", _) => rules.server_name = Some(text(&args[3])).filter(|name| !name.is_empty()),
        // A context holds its certificates themselves, so it never looks for them again.
        ("certificatepath", _) => {}
        _ => refuse(2, "the rules are PeerName, ServerName, VerificationStrength and CertificatePath")?,
    }
    Ok(())
}

fn set_suites(_: &mut Context, args: &mut [Value]) -> Coded {
    let wanted = text(&args[1]).to_ascii_uppercase();
    let covers = |choice: &str, name: &str| {
        let has = |word: &str| ["ALL", "DEFAULT", "HIGH"].contains(&word) || name.replace('_', "").contains(word);
        !choice.is_empty() && choice.split(['-', '_', '+']).all(has)
    };
    let choices = || wanted.split([':', ',', ' ']);
    let mut names: Vec<String> = crate::tls::provider().cipher_suites.iter().map(suite_name).collect();
    names.retain(|name| choices().any(|choice| covers(choice, name)));
    names
        .retain(|name| !choices().filter_map(|choice| choice.strip_prefix('!')).any(|choice| leaves_out(choice, name)));
    let mut context = SecurityContext::of(&args[0], BAD_HANDLE)?;
    require(!names.is_empty(), 2, "no cipher suite of TLS 1.2 or 1.3 has such a name")?;
    context.suites = Some(names);
    Ok(())
}

/// As OpenSSL reads `!choice`: by whole words, so that DH is not ECDHE, and SHA is not SHA256.
fn leaves_out(choice: &str, suite: &str) -> bool {
    let words: Vec<&str> = suite.split('_').collect();
    let has = |word: &str| match word {
        "ALL" | "DEFAULT" | "HIGH" => true,
        "ECDH" | "EECDH" | "KECDHE" => words.contains(&"ECDHE"),
        "AESGCM" => words.contains(&"GCM"),
        "ARSA" | "AECDSA" => words.contains(&&word[1..]),
        _ => words.contains(&word) || words.windows(2).any(|pair| pair.concat() == word),
    };
    // Alone, RSA is a way to exchange keys, which no suite here uses.
    choice != "RSA" && choice.split(['-', '_', '+']).all(has)
}

fn write_seed(vm: &mut Context, args: &mut [Value]) -> Coded {
    let mut seed: Vec<u8> = vec![0; if args[2].count() == 0 { 1024 } else { args[2].count().min(1 << 20) }];
    getrandom::fill(&mut seed).or_code(2)?;
    write_file(vm, if args[1].byte_length() == 0 { b".rnd" } else { args[1].bytes() }, &seed, 2)
}
