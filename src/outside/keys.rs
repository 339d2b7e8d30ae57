//! Reads and writes keys in PEM and DER.

use pkcs8::{DecodePrivateKey, DecodePublicKey, EncodePrivateKey, EncryptedPrivateKeyInfoRef};
use rsa::pkcs1::{DecodeRsaPrivateKey, DecodeRsaPublicKey};
use rustls::pki_types::PrivateKeyDer;

use super::{Coded, OrCode, require};
use crate::value::Value;

const PEM: i64 = 1;
const DER: i64 = 2;
const PKCS_12: i64 = 3;

pub fn check_format(format: &Value, code: i64) -> Coded {
    require(format.int() != PKCS_12, code, "PKCS #12 cannot be read: openssl pkcs12 turns it into PEM")?;
    require(matches!(format.int(), PEM | DER), code, "the format is 1 for PEM or 2 for DER")
}

/// The contents of the PEM blocks whose label ends so; or, if this is not PEM, the bytes themselves.
pub fn blocks(bytes: Vec<u8>, label: &str) -> Vec<Vec<u8>> {
    match pem::parse_many(&bytes) {
        Ok(found) if !found.is_empty() => {
            found.into_iter().filter(|block| block.tag().ends_with(label)).map(pem::Pem::into_contents).collect()
        }
        _ => vec![bytes],
    }
}

pub fn armored(label: &str, der: &[u8]) -> Vec<u8> {
    let config = pem::EncodeConfig::new().set_line_ending(pem::LineEnding::LF);
    pem::encode_config(&pem::Pem::new(label, der), config).into_bytes()
}

pub fn in_format(format: &Value, label: &str, der: &[u8]) -> Vec<u8> {
    if format.int() == DER { der.to_vec() } else { armored(label, der) }
}

/// A private key in DER, decrypted. `codes` are for what is no key, and for a wrong pass phrase.
pub fn private_key(bytes: Vec<u8>, phrase: &[u8], codes: [i64; 2]) -> Coded<Vec<u8>> {
    let mut der = blocks(bytes, "PRIVATE KEY").pop().ok_or("there is no private key").or_code(codes[0])?;
    if let Ok(encrypted) = EncryptedPrivateKeyInfoRef::try_from(&der[..]) {
        der = encrypted.decrypt(phrase).map_err(|_| "the pass phrase is wrong").or_code(codes[1])?.as_bytes().to_vec();
    }
    if let Ok(traditional) = rsa::PrivateKey::from_pkcs1_der(&der) {
        der = traditional.to_pkcs8_der().or_code(codes[0])?.as_bytes().to_vec();
    }
    PrivateKeyDer::try_from(&der[..]).or_code(codes[0])?;
    Ok(der)
}

pub fn rsa_private_key(bytes: Vec<u8>, phrase: &[u8], codes: [i64; 2]) -> Coded<rsa::PrivateKey> {
    rsa::PrivateKey::from_pkcs8_der(&private_key(bytes, phrase, codes)?).or_code(codes[0])
}

/// From a public key or a certificate.
pub fn rsa_public_key(bytes: Vec<u8>, code: i64) -> Coded<rsa::PublicKey> {
    let read = |der: &Vec<u8>| match x509_parser::parse_x509_certificate(der) {
        Ok((_, certificate)) => rsa::PublicKey::from_public_key_der(certificate.public_key().raw).ok(),
        Err(_) => rsa::PublicKey::from_public_key_der(der).ok().or_else(|| rsa::PublicKey::from_pkcs1_der(der).ok()),
    };
    blocks(bytes, "").iter().find_map(read).ok_or("there is no RSA public key").or_code(code)
}
