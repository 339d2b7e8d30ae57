//! The symmetric ciphers, by the names that `openssl enc` gives them.

use cbc::cipher::block_padding::{NoPadding, Pkcs7};
use cbc::cipher::consts::U16;
use cbc::cipher::{BlockCipherDecrypt, BlockCipherEncrypt, BlockModeDecrypt, BlockModeEncrypt};
use cbc::cipher::{KeyInit, KeyIvInit, StreamCipher};
use sha2::digest::block_buffer::BlockSizes;

pub struct Job<'a> {
    pub key: &'a [u8],
    pub iv: &'a [u8],
    pub data: &'a [u8],
    pub encrypts: bool,
    pub pads: bool,
}

/// It gives nothing if the data is not whole blocks, or its padding is wrong.
type Work = fn(&Job) -> Option<Vec<u8>>;

pub struct Cipher {
    pub key_bytes: usize,
    pub iv_bytes: usize,
    pub work: Work,
}

pub fn named(name: &str) -> Option<Cipher> {
    let name = match name {
        "rc4" => {
            return Some(Cipher {
                key_bytes: 16,
                iv_bytes: 0,
                work: |job| streamed(job, rc4::Rc4::new_from_slice(job.key).ok()?),
            });
        }
        "aes128" => "aes-128-cbc",
        "aes192" => "aes-192-cbc",
        "aes256" => "aes-256-cbc",
        "des" => "des-cbc",
        "des3" => "des-ede3-cbc",
        "des-ede" => "des-ede-ecb",
        "des-ede3" => "des-ede3-ecb",
        "rc2" => "rc2-cbc",
        "bf" | "blowfish" => "bf-cbc",
        full => full,
    };
    match name.rsplit_once('-')? {
        ("aes-128", mode) => in_wide_mode::<aes::Aes128>(16, mode),
        ("aes-192", mode) => in_wide_mode::<aes::Aes192>(24, mode),
        ("aes-256", mode) => in_wide_mode::<aes::Aes256>(32, mode),
        ("des", mode) => in_mode::<des::Des>(8, mode),
        ("des-ede", mode) => in_mode::<des::TdesEde2>(16, mode),
        ("des-ede3", mode) => in_mode::<des::TdesEde3>(24, mode),
        ("rc2", mode) => in_mode::<rc2::Rc2>(16, mode),
        ("bf", mode) => in_mode::<blowfish::Blowfish>(16, mode),
        _ => None,
    }
}

trait Block: BlockCipherEncrypt + BlockCipherDecrypt + KeyInit {}

impl<C: BlockCipherEncrypt + BlockCipherDecrypt + KeyInit> Block for C {}

fn in_mode<C: Block<BlockSize: BlockSizes>>(key_bytes: usize, mode: &str) -> Option<Cipher> {
    let work: Work = match mode {
        "ecb" => |job| {
            let key = job.key;
            padded(job, ecb::Encryptor::<C>::new_from_slice(key).ok()?, ecb::Decryptor::<C>::new_from_slice(key).ok()?)
        },
        "cbc" => |job| padded(job, started::<cbc::Encryptor<C>>(job)?, started::<cbc::Decryptor<C>>(job)?),
        "cfb" => fed_back::<C>,
        "ofb" => |job| streamed(job, ofb::Ofb::from_core(started::<ofb::OfbCore<C>>(job)?)),
        _ => return None,
    };
    Some(Cipher { key_bytes, iv_bytes: if mode == "ecb" { 0 } else { C::block_size() }, work })
}

/// A block of 16 bytes has room for a counter too.
fn in_wide_mode<C: Block<BlockSize = U16>>(key_bytes: usize, mode: &str) -> Option<Cipher> {
    let work: Work = |job| streamed(job, started::<ctr::Ctr128BE<C>>(job)?);
    if mode == "ctr" { Some(Cipher { key_bytes, iv_bytes: 16, work }) } else { in_mode::<C>(key_bytes, mode) }
}

fn started<M: KeyIvInit>(job: &Job) -> Option<M> {
    M::new_from_slices(job.key, job.iv).ok()
}

fn padded<E: BlockModeEncrypt>(job: &Job, encryptor: E, decryptor: impl BlockModeDecrypt) -> Option<Vec<u8>> {
    match (job.encrypts, job.pads) {
        (true, true) => Some(encryptor.encrypt_padded_vec::<Pkcs7>(job.data)),
        (true, false) if !job.data.len().is_multiple_of(E::block_size()) => None,
        (true, false) => Some(encryptor.encrypt_padded_vec::<NoPadding>(job.data)),
        (false, true) => decryptor.decrypt_padded_vec::<Pkcs7>(job.data).ok(),
        (false, false) => decryptor.decrypt_padded_vec::<NoPadding>(job.data).ok(),
    }
}

fn fed_back<C: Block>(job: &Job) -> Option<Vec<u8>> {
    let mut bytes = job.data.to_vec();
    if job.encrypts {
        started::<cfb_mode::Encryptor<C>>(job)?.encrypt(&mut bytes);
    } else {
        started::<cfb_mode::Decryptor<C>>(job)?.decrypt(&mut bytes);
    }
    Some(bytes)
}

fn streamed(job: &Job, mut stream: impl StreamCipher) -> Option<Vec<u8>> {
    let mut bytes = job.data.to_vec();
    stream.try_apply_keystream(&mut bytes).ok().map(|()| bytes)
}
