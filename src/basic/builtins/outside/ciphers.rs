//! Encodings, digests, symmetric ciphers and signatures.

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use cbc::cipher::block_padding::{NoPadding, Pkcs7};
use cbc::cipher::{BlockCipherDecrypt, BlockCipherEncrypt, BlockModeDecrypt, BlockModeEncrypt, KeyInit, KeyIvInit};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode, percent_encode};
use pkcs8::AssociatedOid;
use sha2::Digest;

use super::super::{Family, function};
use super::{Coded, OrCode, deliver, fetch, keys, refuse, require, text};
use crate::basic::vm::Machine;
use crate::value::Value;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const BASE64_LINE: usize = 64;
/// Added to ENCRYPT's action.
const NO_PADDING: i64 = 10;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Cryptography", setup: "", builtins: &[
    function("ENCODE(algorithm, #action, data, #from, !result, #to)", "Encodes (1) or decodes (2) with Base64, Base64A (one line), Base64URL or URLENCODE. A location is 1 for a string and 2 for a file.",
        "E = ENCODE('Base64A', 1, 'foobar', 1, R, 1); PRINT R => Zm9vYmFy", coded!(encode)),
    function("DIGEST(algorithm, data, #from, >result)", "The MD5, SHA1, SHA224, SHA256, SHA384 or SHA512 of a string (1) or a file (2), as bytes.",
        "E = DIGEST('MD5', 'abc', 1, R); PRINT OCONV(R, 'MX0C') => 900150983CD24FB0D6963F7D28E17F72", coded!(|vm, args| {
        args[3] = (hash_named(&text(&args[0]))?.digest)(&fetch(vm, &args[1], &args[2], [4, 2])?).into();
        Ok(())
    })),
    function("ENCRYPT(cipher, #action, data, #from, key, #keyfrom, #keyaction, salt, iv, !result, #to)",
        "Encrypts (1, or 2 and 5 into Base64) or decrypts (3, or 4 and 6 from Base64) with AES or DES in CBC mode. The key is the real one (1), in hexadecimal, or a password (2).",
        "E = ENCRYPT('aes-128-cbc', 5, 'plain', 1, 'word', 1, 2, '', '', R, 1); E = ENCRYPT('aes-128-cbc', 6, R, 1, 'word', 1, 2, '', '', R, 1); PRINT R => plain", coded!(encrypt)),
    function("SIGNATURE(algorithm, #action, data, #from, key, #keyfrom, #format, phrase, signature, !result [, password])",
        "Signs data with an RSA private key (1), or checks a signature with a public key or certificate (2). For data in a file, the signature is in a file too.",
        "SIGNATURE('SHA256', 1, 'text', 1, 'no key', 1, 1, '', '', R) => 5", coded!(sign)),
]};

struct Hash {
    digest: fn(&[u8]) -> Vec<u8>,
    sign: fn(&rsa::PrivateKey, &[u8]) -> rsa::Result<Vec<u8>>,
    verify: fn(&rsa::PublicKey, &[u8], &[u8]) -> rsa::Result<()>,
}

fn hash<D: Digest + AssociatedOid>() -> Hash {
    Hash {
        digest: |data| D::digest(data).to_vec(),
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
        _ => refuse(1, format_args!("there is no digest {name}"))?,
    })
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

fn encode(vm: &mut Machine, args: &mut [Value]) -> Coded {
    let [algorithm, action, data, from, result, to] = args else { return Ok(()) };
    require(matches!(action.int(), 1 | 2), 2, "the action is 1 to encode or 2 to decode")?;
    let data: Vec<u8> = fetch(vm, data, from, [2, 3])?;
    let converted: Vec<u8> = match (&*text(algorithm).to_ascii_uppercase(), action.int() == 1) {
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

struct Job<'a> {
    key: &'a [u8],
    iv: &'a [u8],
    data: &'a [u8],
    encrypts: bool,
    pads: bool,
}

fn chained<C: BlockCipherEncrypt + BlockCipherDecrypt + KeyInit>(job: &Job) -> Option<Vec<u8>> {
    let encryptor = || cbc::Encryptor::<C>::new_from_slices(job.key, job.iv).ok();
    let decryptor = || cbc::Decryptor::<C>::new_from_slices(job.key, job.iv).ok();
    match (job.encrypts, job.pads) {
        (true, true) => Some(encryptor()?.encrypt_padded_vec::<Pkcs7>(job.data)),
        (true, false) if !job.data.len().is_multiple_of(job.iv.len()) => None,
        (true, false) => Some(encryptor()?.encrypt_padded_vec::<NoPadding>(job.data)),
        (false, true) => decryptor()?.decrypt_padded_vec::<Pkcs7>(job.data).ok(),
        (false, false) => decryptor()?.decrypt_padded_vec::<NoPadding>(job.data).ok(),
    }
}

/// Its names, the bytes of its key and of its block, and its work.
type Cipher = (&'static [&'static str], usize, usize, fn(&Job) -> Option<Vec<u8>>);

const CIPHERS: [Cipher; 6] = [
    (&["aes-128-cbc", "aes128"], 16, 16, chained::<aes::Aes128>),
    (&["aes-192-cbc", "aes192"], 24, 16, chained::<aes::Aes192>),
    (&["aes-256-cbc", "aes256"], 32, 16, chained::<aes::Aes256>),
    (&["des-cbc", "des"], 8, 8, chained::<des::Des>),
    (&["des-ede-cbc"], 16, 8, chained::<des::TdesEde2>),
    (&["des-ede3-cbc", "des3"], 24, 8, chained::<des::TdesEde3>),
];

/// Key and IV from a password, as `openssl enc` without `-pbkdf2` makes them. Existing data depends on it.
fn derive(hash: &Hash, password: &[u8], salt: &[u8], length: usize) -> Vec<u8> {
    let next = |last: &[u8]| (hash.digest)(&[last, password, salt].concat());
    std::iter::successors(Some(next(b"")), |last| Some(next(last))).flatten().take(length).collect()
}

/// Exactly so many bytes, given as they are or in hexadecimal.
fn sized(given: &[u8], length: usize, what: &str) -> Coded<Vec<u8>> {
    let bytes: Option<Vec<u8>> = if given.len() == length { Some(given.to_vec()) } else { from_hexadecimal(given) };
    let wrong = || format!("the {what} must be {length} bytes, or {} hexadecimal digits", length * 2);
    bytes.filter(|bytes| bytes.len() == length).ok_or_else(wrong).or_code(4)
}

fn encrypt(vm: &mut Machine, args: &mut [Value]) -> Coded {
    let [name, action, data, from, key, key_from, key_action, salt, iv, result, to] = args else { return Ok(()) };
    let name: String = text(name).to_ascii_lowercase();
    let cipher: Option<Cipher> = CIPHERS.into_iter().find(|cipher| cipher.0.contains(&&*name));
    let (_, key_bytes, block, work) = cipher.ok_or_else(|| format!("there is no cipher {name}")).or_code(1)?;
    require(matches!(action.int(), 1..=6 | 11..=16), 2, "the action is 1 to 6, or 11 to 16 for no padding")?;
    let (pads, action): (bool, i64) = (action.int() < NO_PADDING, action.int() % NO_PADDING);
    let (data, secret): (Vec<u8>, Vec<u8>) = (fetch(vm, data, from, [2, 3])?, fetch(vm, key, key_from, [2, 4])?);
    let data: Vec<u8> = if matches!(action, 4 | 6) { from_base64(data, 5)? } else { data };
    let derived = |digest: &str| {
        let salt: Vec<u8> =
            if salt.byte_length() == 0 { Vec::new() } else { [salt.bytes(), &[0; 8]].concat()[..8].to_vec() };
        Coded::Ok(derive(&hash_named(digest)?, &secret, &salt, key_bytes + block))
    };
    let material: Vec<u8> = match key_action.int() {
        1 | 3 => [sized(&secret, key_bytes, "key")?, vec![0; block]].concat(),
        2 | 4 => derived("MD5")?,
        5 => derived("SHA1")?,
        number @ 10..=13 => derived(["SHA224", "SHA256", "SHA384", "SHA512"][number as usize - 10])?,
        _ => refuse(2, "no such key action")?,
    };
    let iv: Vec<u8> =
        if iv.byte_length() == 0 { material[key_bytes..].to_vec() } else { sized(iv.bytes(), block, "IV")? };
    let job: Job =
        Job { key: &material[..key_bytes], iv: &iv, data: &data, encrypts: matches!(action, 1 | 2 | 5), pads };
    let done: Vec<u8> = work(&job).ok_or("the key is wrong, or the data is not whole blocks").or_code(6)?;
    let done: Vec<u8> = match action {
        2 => base64_lines(&done),
        5 => BASE64_STANDARD.encode(done).into(),
        _ => done,
    };
    deliver(vm, done, result, to, 2)
}

fn sign(vm: &mut Machine, args: &mut [Value]) -> Coded {
    let [name, action, data, from, key, key_from, format, phrase, signature, result, _] = args else { return Ok(()) };
    let (hash, data): (Hash, Vec<u8>) = (hash_named(&text(name))?, fetch(vm, data, from, [4, 2])?);
    if action.int() == 0 {
        return deliver(vm, (hash.digest)(&data), result, from, 3);
    }
    keys::check_format(format, 5)?;
    let key: Vec<u8> = fetch(vm, key, key_from, [4, 5])?;
    match action.int() {
        1 => {
            let signed: Vec<u8> =
                (hash.sign)(&keys::rsa_private_key(key, phrase.bytes(), [5, 6])?, &data).or_code(7)?;
            deliver(vm, signed, result, from, 7)
        }
        2 => (hash.verify)(&keys::rsa_public_key(key, 5)?, &data, &fetch(vm, signature, from, [4, 8])?).or_code(8),
        _ => refuse(4, "the action is 1 to sign with RSA or 2 to check"),
    }
}
