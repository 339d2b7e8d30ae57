//! NLS maps: character sets that text has outside uvsh, where it is always UTF-8.

use encoding_rs::{EncoderResult, Encoding};

use super::{Direction, Status};
use crate::value::is_mark;

/// One name for each character set. Each has others too, such as `latin1`.
#[rustfmt::skip]
pub const NAMES: &[&str] = &[
    "UTF8", "ASCII", "ISO8859-1", "ISO8859-2", "ISO8859-3", "ISO8859-4", "ISO8859-5", "ISO8859-6", "ISO8859-7",
    "ISO8859-8", "ISO8859-9", "ISO8859-10", "ISO8859-13", "ISO8859-14", "ISO8859-15", "MS1250", "MS1251", "MS1252",
    "MS1253", "MS1254", "MS1255", "MS1256", "MS1257", "MS1258", "PC866", "KOI8-R", "KOI8-U", "TIS620", "MAC-ROMAN",
    "SHIFT-JIS", "JIS-EUC", "GB2312", "GB18030", "BIG5", "KSC5601",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Map {
    pub encoding: &'static Encoding,
    /// `+MARKS` after the name: the bytes FB to FF come in as marks, not as the set's characters.
    keeps_marks: bool,
}

impl Map {
    pub fn named(name: &[u8]) -> Option<Map> {
        let whole = name.to_ascii_uppercase();
        let name = whole.strip_suffix(b"+MARKS").unwrap_or(&whole);
        let encoding = match name {
            b"LPTR" | b"CRT" | b"AUX" | b"OS" | b"UNICODE" | b"DEFAULT" | b"NONE" => encoding_rs::UTF_8,
            b"JIS-EUC" => encoding_rs::EUC_JP,
            b"TIS620" => encoding_rs::WINDOWS_874,
            b"MAC-ROMAN" => encoding_rs::MACINTOSH,
            [b'M', b'S', page @ ..] | [b'P', b'C', page @ ..] => {
                Encoding::for_label(name).or_else(|| Encoding::for_label(&[b"CP", page].concat()))?
            }
            _ => Encoding::for_label_no_replacement(name)?,
        };
        (encoding.output_encoding() == encoding).then_some(Map { encoding, keeps_marks: name.len() < whole.len() })
    }

    /// Whether outside text ends in the middle of a character.
    pub fn is_cut_short(self, text: &[u8]) -> bool {
        let mut decoder = self.encoding.new_decoder_without_bom_handling();
        let mut decoded = String::with_capacity(text.len() * 3 + 16);
        _ = decoder.decode_to_string(text, &mut decoded, false);
        decoder.decode_to_string(b"", &mut decoded, true).2
    }

    /// A character that the other side lacks becomes `?`.
    pub fn convert(self, direction: Direction, text: &[u8], out: &mut Vec<u8>) -> Status {
        let is_whole = match direction {
            _ if self.encoding == encoding_rs::UTF_8 => return super::unchanged(text, out, Status::Converted),
            Direction::Input => self.decode(text, out),
            Direction::Output => self.encode(text, out),
        };
        if is_whole { Status::Converted } else { Status::Doubtful }
    }

    fn decode(self, text: &[u8], out: &mut Vec<u8>) -> bool {
        let is_kept = |byte: &u8| self.keeps_marks && is_mark(*byte);
        let mut is_whole = true;
        for piece in text.split_inclusive(is_kept) {
            let (piece, mark) = piece.split_at(piece.len() - usize::from(piece.last().is_some_and(is_kept)));
            let (decoded, had_errors) = self.encoding.decode_without_bom_handling(piece);
            out.extend(decoded.replace(char::REPLACEMENT_CHARACTER, "?").bytes());
            out.extend_from_slice(mark);
            is_whole &= !had_errors;
        }
        is_whole
    }

    /// Marks, and any other bytes that are not UTF-8, go out as they are.
    fn encode(self, text: &[u8], out: &mut Vec<u8>) -> bool {
        let mut is_whole = true;
        for chunk in text.utf8_chunks() {
            let (mut encoder, mut rest) = (self.encoding.new_encoder(), chunk.valid());
            loop {
                out.reserve(rest.len() + 16);
                let (result, read) = encoder.encode_from_utf8_to_vec_without_replacement(rest, out, true);
                rest = &rest[read..];
                match result {
                    EncoderResult::InputEmpty => break,
                    EncoderResult::OutputFull => {}
                    EncoderResult::Unmappable(_) => {
                        out.push(b'?');
                        is_whole = false;
                    }
                }
            }
            out.extend_from_slice(chunk.invalid());
        }
        is_whole
    }
}
