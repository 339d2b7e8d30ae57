//! Key pairs, certificate requests and certificates.

use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;

use pkcs8::{EncodePrivateKey, EncodePublicKey};
use rcgen::{BasicConstraints, CertificateParams, CertificateSigningRequestParams, DistinguishedName, DnType};
use rcgen::{IsCa, Issuer, KeyPair, KeyUsagePurpose};
use x509_parser::parse_x509_certificate;

use super::{
    Coded, IN_FILE, OrCode, deliver, fetch, interruptibly, keys, read_file, refuse, require, text, write_file,
};
use crate::basic::Context;
use crate::basic::builtins::{Family, function};
use crate::tls::names_in;
use crate::value::{FM, Value, dynamic};

const RSA: i64 = 1;
const SELF_SIGNED: i64 = 1;
const LEAF: i64 = 3;
const DAY: Duration = Duration::from_secs(86_400);
const LONGEST_DAYS: i64 = 365_000;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Keys and certificates", setup: "", builtins: &[
    function("generateKey(!private, !public, #format, #location, #algorithm, #bits, phrase, parameters)",
        "Makes an RSA key pair of 2048 to 8192 bits, in PEM (1) or DER (2), in the variables (1) or the files they \
         name (2). A pass phrase encrypts the private key.", "generateKey(PRIVATE, PUBLIC, 1, 1, 1, 64, '', '') => 1",
        coded!(generate_key)),
    function("createCertRequest(key, #format, #location, #algorithm, #digest, phrase, subject, path, #output)",
        "Writes a request for a certificate. The subject has a field such as CN=name for each part.",
        "createCertRequest('none.pem', 1, 2, 1, 4, '', 'CN=shop', 'shop.req', 1) => 1", coded!(create_request)),
    function("createCertificate|createCertification(#action, request, key, phrase, authority, #days, extensions, path \
         [, algorithm])",
        "Signs a request: as a root (1), an authority under another (2), or a server or client (3). The extension \
         subjectAltName=DNS:name,IP:address gives its names.",
        "createCertificate(1, 'none.req', 'none.pem', '', '', 365, '', 'shop.cer') => 1", coded!(create_certificate)),
    function("analyzeCertificate(path, #format, >description [, password])",
        "A field each for a certificate's subject, issuer, serial number, dates and names.",
        "analyzeCertificate('none.cer', 1, D) => 1", coded!(analyze)),
]};

/// Each in DER.
pub(super) fn certificates_in(bytes: Vec<u8>) -> Vec<Vec<u8>> {
    keys::blocks(bytes, "CERTIFICATE").into_iter().filter(|der| parse_x509_certificate(der).is_ok()).collect()
}

fn generate_key(vm: &mut Context, args: &mut [Value]) -> Coded {
    let [private, public, format, location, algorithm, bits, phrase, _] = args else { return Ok(()) };
    keys::check_format(format, 2)?;
    let bits = bits.count();
    require(algorithm.int() == RSA && (2048..=8192).contains(&bits), 1, "keys are RSA, of 2048 to 8192 bits")?;
    let key = interruptibly(move || rsa::PrivateKey::new(&mut getrandom::SysRng, bits))?.or_code(1)?;
    let secret = match phrase.bytes() {
        b"" => keys::in_format(format, "PRIVATE KEY", key.to_pkcs8_der().or_code(1)?.as_bytes()),
        phrase => {
            keys::in_format(format, "ENCRYPTED PRIVATE KEY", key.to_pkcs8_encrypted_der(phrase).or_code(3)?.as_bytes())
        }
    };
    if location.int() == IN_FILE {
        let for_owner = std::fs::File::options().write(true).create(true).truncate(true).mode(0o600).clone();
        for_owner
            .open(vm.session.files().path_of(private.bytes()))
            .and_then(|mut file| file.write_all(&secret))
            .or_code(4)?;
    } else {
        deliver(vm, secret, private, location, 4)?;
    }
    let open = keys::in_format(format, "PUBLIC KEY", key.to_public_key().to_public_key_der().or_code(1)?.as_bytes());
    deliver(vm, open, public, location, 4)
}

/// The `name=value` fields of an argument.
fn settings(list: &Value, code: i64) -> Coded<Vec<(String, String)>> {
    let setting = |field: &[u8]| {
        let (name, value) = str::from_utf8(field).ok()?.split_once('=')?;
        Some((name.trim().to_ascii_uppercase(), value.trim().to_owned()))
    };
    let found: Option<Vec<(String, String)>> =
        dynamic::fields(list.bytes()).filter(|field| !field.is_empty()).map(setting).collect();
    found.ok_or("each field must be name=value").or_code(code)
}

/// Weaker digests than SHA-256 are raised to it, since nothing trusts them any more.
fn signer(der: &[u8], digest: &str, code: i64) -> Coded<KeyPair> {
    let algorithm = match digest {
        "5" | "SHA384" => &rcgen::PKCS_RSA_SHA384,
        "6" | "SHA512" => &rcgen::PKCS_RSA_SHA512,
        _ => &rcgen::PKCS_RSA_SHA256,
    };
    KeyPair::from_pkcs8_der_and_sign_algo(&der.into(), algorithm).or_else(|_| KeyPair::try_from(der)).or_code(code)
}

fn create_request(vm: &mut Context, args: &mut [Value]) -> Coded {
    let [key, format, location, _, digest, phrase, subject, path, output] = args else { return Ok(()) };
    keys::check_format(format, 2).and_then(|()| keys::check_format(output, 2))?;
    let key = keys::private_key(fetch(vm, key, location, [1, 1])?, phrase.bytes(), [5, 6])?;
    require((1..=6).contains(&digest.int()), 8, "the digest is a number from 1 to 6")?;
    let mut wanted = CertificateParams::default();
    wanted.distinguished_name = DistinguishedName::new();
    for (name, value) in settings(subject, 7)? {
        let part = match &*name {
            "C" => DnType::CountryName,
            "ST" => DnType::StateOrProvinceName,
            "L" => DnType::LocalityName,
            "O" => DnType::OrganizationName,
            "OU" => DnType::OrganizationalUnitName,
            "CN" => DnType::CommonName,
            "EMAIL" => DnType::from_oid(&[1, 2, 840, 113_549, 1, 9, 1]),
            _ => refuse(7, format_args!("{name} is not a part of a subject"))?,
        };
        wanted.distinguished_name.push(part, value);
    }
    let request = wanted.serialize_request(&signer(&key, &digest.int().to_string(), 3)?).or_code(99)?;
    write_file(vm, path.bytes(), &keys::in_format(output, "CERTIFICATE REQUEST", request.der()), 9)
}

fn create_certificate(vm: &mut Context, args: &mut [Value]) -> Coded {
    let [action, request, key, phrase, authority, days, extensions, path, digest] = args else { return Ok(()) };
    let request = keys::blocks(read_file(vm, request.bytes(), 1)?, "REQUEST").pop().unwrap_or_default();
    let mut request = CertificateSigningRequestParams::from_der(&request.into()).or_code(1)?;
    let key = keys::private_key(read_file(vm, key.bytes(), 2)?, phrase.bytes(), [2, 2])?;
    let key = signer(&key, &text(digest).to_ascii_uppercase(), 2)?;
    let is_sound = (SELF_SIGNED..=LEAF).contains(&action.int()) && (0..=LONGEST_DAYS).contains(&days.int());
    require(is_sound, 4, "the action or the number of days is out of range")?;
    let wanted = &mut request.params;
    wanted.not_before = std::time::SystemTime::now().into();
    wanted.not_after = wanted.not_before + DAY * if days.int() == 0 { 365 } else { days.int() as u32 };
    let mut serial: [u8; 16] = [0; 16];
    getrandom::fill(&mut serial).or_code(4)?;
    wanted.serial_number = Some(serial.to_vec().into());
    wanted.is_ca = if action.int() == LEAF { IsCa::ExplicitNoCa } else { IsCa::Ca(BasicConstraints::Unconstrained) };
    // Strict clients refuse a chain without these two.
    wanted.use_authority_key_identifier_extension = true;
    wanted.key_usages = match action.int() {
        LEAF => vec![KeyUsagePurpose::DigitalSignature, KeyUsagePurpose::KeyEncipherment],
        _ => vec![KeyUsagePurpose::DigitalSignature, KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign],
    };
    let mut hosts = Vec::new();
    for (name, value) in settings(extensions, 4)? {
        require(name == "SUBJECTALTNAME", 4, "the only extension is subjectAltName")?;
        hosts.extend(value.split(',').map(|host| host.split_once(':').map_or(host, |typed| typed.1).trim().to_owned()));
    }
    // Clients no longer look at the common name.
    if let Some(rcgen::DnValue::Utf8String(name)) = wanted.distinguished_name.get(&DnType::CommonName) {
        hosts.extend((hosts.is_empty() && action.int() == LEAF && name.is_ascii()).then(|| name.clone()));
    }
    wanted.subject_alt_names.extend(CertificateParams::new(hosts).or_code(4)?.subject_alt_names);
    let signed = if action.int() == SELF_SIGNED {
        wanted.self_signed(&key)
    } else {
        let above = certificates_in(read_file(vm, authority.bytes(), 3)?).into_iter().next().unwrap_or_default();
        request.signed_by(&Issuer::from_ca_cert_der(&above.into(), key).or_code(3)?)
    };
    write_file(vm, path.bytes(), &keys::armored("CERTIFICATE", signed.or_code(4)?.der()), 4)
}

fn analyze(vm: &mut Context, args: &mut [Value]) -> Coded {
    keys::check_format(&args[1], 2)?;
    let der = certificates_in(read_file(vm, args[0].bytes(), 1)?).into_iter().next().unwrap_or_default();
    let (_, certificate) = parse_x509_certificate(&der).or_code(3)?;
    let lines = [
        format!("Subject: {}", certificate.subject()),
        format!("Issuer: {}", certificate.issuer()),
        format!("Serial Number: {}", certificate.raw_serial_as_string()),
        format!("Not Before: {}", certificate.validity().not_before),
        format!("Not After: {}", certificate.validity().not_after),
        format!("Names: {}", names_in(&der).join(", ")),
    ];
    args[2] = dynamic::join(lines, FM).into();
    Ok(())
}
