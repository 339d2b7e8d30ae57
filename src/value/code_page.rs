//! The code page that the account's data is in, which says what its bytes above 127 look like.
//!
//! It belongs to the process, as a locale does: a login is in one account at a time.

use std::sync::atomic::{AtomicU32, Ordering};

use encoding_rs::Encoding;

use super::{FM, VM, is_mark};

/// The characters of the bytes from 128 on.
pub type CodePage = [char; 128];

const PC437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";
const PC850: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
    └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{AD}±‗¾¶§÷¸°¨·¹³²■\u{A0}";

/// All zeros while the data is UTF-8.
static CURRENT: [AtomicU32; 128] = [const { AtomicU32::new(0) }; 128];

fn table(mut letters: impl Iterator<Item = char>) -> CodePage {
    std::array::from_fn(|_| letters.next().filter(|letter| !letter.is_control()).unwrap_or('?'))
}

pub fn pc437() -> CodePage {
    table(PC437.chars())
}

pub fn pc850() -> CodePage {
    table(PC850.chars())
}

/// `None` unless the encoding has a byte for each character.
pub fn of_encoding(encoding: &'static Encoding) -> Option<CodePage> {
    let bytes: Vec<u8> = (128..=255).collect();
    encoding.is_single_byte().then(|| table(encoding.decode_without_bom_handling(&bytes).0.chars()))
}

pub fn choose(page: Option<&CodePage>) {
    for (at, slot) in CURRENT.iter().enumerate() {
        slot.store(page.map_or(0, |page| page[at].into()), Ordering::Relaxed);
    }
}

pub fn is_chosen() -> bool {
    CURRENT[0].load(Ordering::Relaxed) != 0
}

/// Field and value marks stay marks. The rarer ones give way to letters, such as Latin-1's ü.
pub fn character_of(byte: u8) -> Option<char> {
    let letter = char::from_u32(CURRENT[usize::from(byte.checked_sub(128)?)].load(Ordering::Relaxed))?;
    let is_text = !is_mark(byte) || letter.is_alphabetic() && !matches!(byte, FM | VM);
    (letter != '\0' && is_text).then_some(letter)
}

pub fn byte_of(letter: char) -> Option<u8> {
    (128..=255).find(|byte| character_of(*byte) == Some(letter))
}

/// Whether bytes that happen to be this character's UTF-8 are more likely letters of the code page. uvsh's own
/// messages are UTF-8, and hold only the page's letters, punctuation and line drawing.
#[inline]
pub fn is_accident(letter: char) -> bool {
    !letter.is_ascii() && is_chosen() && !('\u{2000}'..='\u{27FF}').contains(&letter) && byte_of(letter).is_none()
}
