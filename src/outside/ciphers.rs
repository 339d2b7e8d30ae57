//! Encodings, digests, symmetric ciphers and signatures.

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use hmac::{KeyInit, Mac, SimpleHmac};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode, percent_encode};
use pkcs8::AssociatedOid;
use sha2::Digest;
use sha2::digest::common::BlockSizeUser;

use super::symmetric::{self, Cipher, Job};
use super::{Coded, OrCode, deliver, fetch, keys, refuse, require, text};
use crate::basic::builtins::{Family, function};
use crate::basic::{Context, Run};
use crate::value::Value;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const BASE64_LINE: usize = 64;
/// What `openssl enc` puts before the salt of a key that comes from a password.
const SALTED: &[u8] = b"Salted__";
const SALT_BYTES: usize = 8;
/// Added to ENCRYPT's action.
const NO_PADDING: i64 = 10;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Cryptography", setup: "", builtins: &[
    function("ENCODE(algorithm, #action, data, #from, !result, #to)",
        "Encodes (1) or decodes (2) with Base64, Base64A (one line), Base64URL or URLENCODE. A location is 1 for a \
         string and 2 for a file.", "E = ENCODE('Base64A', 1, 'foobar', 1, R, 1); PRINT R => Zm9vYmFy", coded!(encode)),
    function("DIGEST(algorithm, data, #from, >result)",
        "The MD5, SHA1, SHA224 to SHA512, SHA512-224, SHA512-256 or SHA3-224 to SHA3-512 of a string (1) or a file \
         (2), as bytes.",
        "E = DIGEST('MD5', 'abc', 1, R); PRINT OCONV(R, 'MX0C') => 900150983CD24FB0D6963F7D28E17F72",
        coded!(digest_function)),
    function("HMAC(algorithm, key, data [, #format])",
        "The keyed hash of data under one of DIGEST's algorithms, in hexadecimal, or with format 1 as bytes. If it \
         fails it is empty, and STATUS() is not 0.",
        "HMAC('MD5', 'Jefe', 'what do ya want for nothing?') => 750c783e6ab0b503eaa86e310a5db738", keyed_hash),
    function("ENCRYPT(cipher, #action, data, #from, key, #keyfrom, #keyaction, salt, iv, !result, #to)",
        "Encrypts (1, or 2 and 5 into Base64) or decrypts (3, or 4 and 6 from Base64) with AES, DES, RC2, RC4 or \
         Blowfish, named as openssl enc names them. The key is the real one (1), in hexadecimal, or a password (2).",
        "E = ENCRYPT('aes-128-cbc', 5, 'plain', 1, 'word', 1, 2, '', '', R, 1); E = ENCRYPT('aes-128-cbc', 6, R, 1, \
         'word', 1, 2, '', '', R, 1); PRINT R => plain", coded!(encrypt)),
    function("SIGNATURE(algorithm, #action, data, #from, key, #keyfrom, #format, phrase, signature, !result [, \
         password])",
        "Signs data with an RSA private key (1), or checks a signature with a public key or certificate (2). For data \
         in a file, the signature is in a file too.",
        "SIGNATURE('SHA256', 1, 'text', 1, 'no key', 1, 1, '', '', R) => 5", coded!(sign)),
]};

fn digest_function(vm: &mut Context, args: &mut [Value]) -> Coded {
    args[3] = (hash_named(&text(&args[0]))?.digest)(&fetch(vm, &args[1], &args[2], [4, 2])?).into();
    Ok(())
}

struct Hash {
    digest: fn(&[u8]) -> Vec<u8>,
    keyed: fn(&[u8], &[u8]) -> Option<Vec<u8>>,
    sign: fn(&rsa::PrivateKey, &[u8]) -> rsa::Result<Vec<u8>>,
    verify: fn(&rsa::PublicKey, &[u8], &[u8]) -> rsa::Result<()>,
}

fn hash<D: Digest + BlockSizeUser + AssociatedOid>() -> Hash {
    Hash {
        digest: |data| D::digest(data).to_vec(),
        keyed: |key, data| {
            Some(SimpleHmac::<D>::new_from_slice(key).ok()?.chain_update(data).finalize().into_bytes().to_vec())
        },
        sign: |key, data| key.pkcs1v15_sign::<D>(data),
        verify: |key, data, signature| key.pkcs1v15_verify::<D>(data, signature),
    }
}

/// By name, or by its number in SSL.H.
fn hash_named(name: &str) -> Coded<Hash> {
    Ok(match &*name.to_ascii_uppercase().replace('-', "") {
        "MD5" | "1" => hash::<md5::Md5>(),
        "SHA1" | "SHA" | "2" => hash::<sha1::Sha1>(),
        "SHA224" | "3" => hash::<sha2::Sha224>(),
        "SHA256" | "4" => hash::<sha2::Sha256>(),
        "SHA384" | "5" => hash::<sha2::Sha384>(),
        "SHA512" | "6" => hash::<sha2::Sha512>(),
        "SHA512224" | "SHA512/224" => hash::<sha2::Sha512_224>(),
        "SHA512256" | "SHA512/256" => hash::<sha2::Sha512_256>(),
        "SHA3224" => hash::<sha3::Sha3_224>(),
        "SHA3256" => hash::<sha3::Sha3_256>(),
        "SHA3384" => hash::<sha3::Sha3_384>(),
        "SHA3512" => hash::<sha3::Sha3_512>(),
        _ => refuse(1, format_args!("there is no digest {name}"))?,
    })
}

fn keyed_hash(vm: &mut Context, args: &mut [Value]) -> Run<Value> {
    let mac = hash_named(&text(&args[0])).ok().and_then(|hash| (hash.keyed)(args[1].bytes(), args[2].bytes()));
    let result: Value;
    (vm.status, result) = match (mac, args[3].int_or(0)) {
        (Some(mac), 0) => (0, hexadecimal(&mac).into()),
        (Some(mac), 1) => (0, mac.into()),
        (Some(_), _) => (4, Value::EMPTY),
        (None, _) => (1, Value::EMPTY),
    };
    Ok(result)
}

pub(super) fn hexadecimal(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}

pub(super) fn url_encoded(bytes: &[u8]) -> String {
    percent_encode(bytes, ESCAPED).to_string()
}

fn base64_lines(bytes: &[u8]) -> Vec<u8> {
    BASE64_STANDARD.encode(bytes).as_bytes().chunks(BASE64_LINE).flat_map(|line| [line, b"\n"].concat()).collect()
}

fn from_base64(mut bytes: Vec<u8>, code: i64) -> Coded<Vec<u8>> {
    bytes.retain(|byte| !byte.is_ascii_whitespace());
    BASE64_STANDARD.decode(bytes).or_code(code)
}

pub(super) fn from_hexadecimal(digits: &[u8]) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    digits.chunks(2).map(|pair| Some((digit(pair[0])? * 16 + digit(*pair.get(1)?)?) as u8)).collect()
}

fn encode(vm: &mut Context, args: &mut [Value]) -> Coded {
    let [algorithm, action, data, from, result, to] = args else { return Ok(()) };
    require(matches!(action.int(), 1 | 2), 2, "the action is 1 to encode or 2 to decode")?;
    let data = fetch(vm, data, from, [2, 3])?;
    let converted = match (&*text(algorithm).to_ascii_uppercase(), action.int() == 1) {
        ("BASE64", true) => base64_lines(&data),
        ("BASE64A", true) => BASE64_STANDARD.encode(data).into(),
        ("BASE64" | "BASE64A", false) => from_base64(data, 4)?,
        ("BASE64URL", true) => BASE64_URL_SAFE_NO_PAD.encode(data).into(),
        ("BASE64URL", false) => BASE64_URL_SAFE_NO_PAD.decode(data).or_code(4)?,
        ("URLENCODE", true) => url_encoded(&data).into(),
        ("URLENCODE", false) => percent_decode(&bstr::ByteSlice::replace(&data[..], "+", " ")).collect(),
        (other, _) => refuse(1, format_args!("there is no encoding {other}"))?,
    };
    deliver(vm, converted, result, to, 2)
}

/// Key and IV from a password, as `openssl enc` without `-pbkdf2` makes them. Existing data depends on it.
fn derive(hash: &Hash, password: &[u8], salt: &[u8], length: usize) -> Vec<u8> {
    let next = |last: &[u8]| (hash.digest)(&[last, password, salt].concat());
    std::iter::successors(Some(next(b"")), |last| Some(next(last))).flatten().take(length).collect()
}

/// Exactly so many bytes, given as they are or in hexadecimal.
fn sized(given: &[u8], length: usize, what: &str) -> Coded<Vec<u8>> {
    let bytes = if given.len() == length { Some(given.to_vec()) } else { from_hexadecimal(given) };
    let wrong = || format!("the {what} must be {length} bytes, or {} hexadecimal digits", length * 2);
    bytes.filter(|bytes| bytes.len() == length).ok_or_else(wrong).or_code(4)
}

fn encrypt(vm: &mut Context, args: &mut [Value]) -> Coded {
    let [name, action, data, from, key, key_from, key_action, salt, iv, result, to] = args else { return Ok(()) };
    let name = text(name).to_ascii_lowercase();
    let Cipher { key_bytes, iv_bytes, work } =
        symmetric::named(&name).ok_or_else(|| format!("there is no cipher {name}")).or_code(1)?;
    require(matches!(action.int(), 1..=6 | 11..=16), 2, "the action is 1 to 6, or 11 to 16 for no padding")?;
    let (pads, action) = (action.int() < NO_PADDING, action.int() % NO_PADDING);
    let (data, secret) = (fetch(vm, data, from, [2, 3])?, fetch(vm, key, key_from, [2, 4])?);
    let data = if matches!(action, 4 | 6) { from_base64(data, 5)? } else { data };
    let encrypts = matches!(action, 1 | 2 | 5);
    let salted = data.strip_prefix(SALTED).and_then(|rest| rest.split_at_checked(SALT_BYTES));
    let (salt, data) = match salted.filter(|_| !encrypts && !matches!(key_action.int(), 1 | 3)) {
        Some((salt, sealed)) => (salt.to_vec(), sealed),
        None if salt.byte_length() == 0 => (Vec::new(), &data[..]),
        None => ([salt.bytes(), &[0; SALT_BYTES]].concat()[..SALT_BYTES].to_vec(), &data[..]),
    };
    let derived = |digest: &str| Coded::Ok(derive(&hash_named(digest)?, &secret, &salt, key_bytes + iv_bytes));
    let material = match key_action.int() {
        1 | 3 => [sized(&secret, key_bytes, "key")?, vec![0; iv_bytes]].concat(),
        2 | 4 => derived("MD5")?,
        5 => derived("SHA1")?,
        number @ 10..=13 => derived(["SHA224", "SHA256", "SHA384", "SHA512"][number as usize - 10])?,
        _ => refuse(2, "no such key action")?,
    };
    let iv = if iv.byte_length() == 0 || iv_bytes == 0 {
        material[key_bytes..].to_vec()
    } else {
        sized(iv.bytes(), iv_bytes, "IV")?
    };
    let job = Job { key: &material[..key_bytes], iv: &iv, data, encrypts, pads };
    let done = work(&job).ok_or("the key is wrong, or the data is not whole blocks").or_code(6)?;
    let done = match action {
        2 => base64_lines(&done),
        5 => BASE64_STANDARD.encode(done).into(),
        _ => done,
    };
    deliver(vm, done, result, to, 2)
}

fn sign(vm: &mut Context, args: &mut [Value]) -> Coded {
    let [name, action, data, from, key, key_from, format, phrase, signature, result, _] = args else { return Ok(()) };
    let (hash, data) = (hash_named(&text(name))?, fetch(vm, data, from, [4, 2])?);
    if action.int() == 0 {
        return deliver(vm, (hash.digest)(&data), result, from, 3);
    }
    keys::check_format(format, 5)?;
    let key = fetch(vm, key, key_from, [4, 5])?;
    match action.int() {
        1 => {
            let signed = (hash.sign)(&keys::rsa_private_key(key, phrase.bytes(), [5, 6])?, &data).or_code(7)?;
            deliver(vm, signed, result, from, 7)
        }
        2 => (hash.verify)(&keys::rsa_public_key(key, 5)?, &data, &fetch(vm, signature, from, [4, 8])?).or_code(8),
        _ => refuse(4, "the action is 1 to sign with RSA or 2 to check"),
    }
}
