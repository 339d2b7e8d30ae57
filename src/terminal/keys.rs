//! Turns the keys that the real terminal sends into those of the type that programs are told, and back.

use std::time::Instant;

use super::codes::Dialect;
use super::{ESCAPE, Terminal, same_key};
use crate::error::Result;

/// Each key's capability, and what an ANSI terminal sends for it. Shift with F1 to F4 gives F13 to F16.
#[rustfmt::skip]
const KEYS: &[(&str, &str)] = &[
    ("kbs", "\x7F"), ("kcuu1", "\x1B[A"), ("kcud1", "\x1B[B"), ("kcuf1", "\x1B[C"), ("kcub1", "\x1B[D"),
    ("khome", "\x1B[H"), ("khome", "\x1B[1~"), ("kend", "\x1B[F"), ("kend", "\x1B[4~"), ("kich1", "\x1B[2~"),
    ("kdch1", "\x1B[3~"), ("kpp", "\x1B[5~"), ("knp", "\x1B[6~"), ("kcbt", "\x1B[Z"), ("kf1", "\x1BOP"),
    ("kf2", "\x1BOQ"), ("kf3", "\x1BOR"), ("kf4", "\x1BOS"), ("kf5", "\x1B[15~"), ("kf6", "\x1B[17~"),
    ("kf7", "\x1B[18~"), ("kf8", "\x1B[19~"), ("kf9", "\x1B[20~"), ("kf10", "\x1B[21~"), ("kf11", "\x1B[23~"),
    ("kf12", "\x1B[24~"), ("kf13", "\x1B[1;2P"), ("kf14", "\x1B[1;2Q"), ("kf15", "\x1B[1;2R"), ("kf16", "\x1B[1;2S"),
];

pub(super) struct Key {
    /// As the real terminal sent it.
    pub typed: Vec<u8>,
    /// As programs get it.
    pub told: Vec<u8>,
}

impl Terminal {
    /// A capability's string, with the cursor keys as programs will get them.
    pub fn capability(&self, name: &str) -> Vec<u8> {
        let string = self.model().get(name).to_vec();
        if name.starts_with('k') { self.in_keypad_mode(string) } else { string }
    }

    /// What an ANSI terminal would have sent for a key that was read.
    pub fn ansi_key<'k>(&self, key: &'k [u8]) -> &'k [u8] {
        let model = self.model();
        let known = KEYS.iter().find(|(name, _)| !model.is_modern && model.get(name) == key);
        known.map_or(key, |(_, ansi)| ansi.as_bytes())
    }

    fn in_keypad_mode(&self, mut key: Vec<u8>) -> Vec<u8> {
        if let [ESCAPE, lead @ b'[', b'A'..=b'D' | b'H' | b'F'] = &mut key[..]
            && self.has_terminfo_keys
            && self.model().has("smkx")
        {
            *lead = b'O';
        }
        key
    }

    /// Whether a key may reach programs as other bytes than were typed.
    pub(super) fn changes_keys(&self) -> bool {
        self.keyboard.is_terminal()
            && (self.has_terminfo_keys || self.plays_other_keys() || crate::value::code_page::is_chosen())
    }

    fn plays_other_keys(&self) -> bool {
        !self.model().is_modern && !std::ptr::eq(self.model(), self.device.wire())
    }

    /// Whether function keys and arrows are control codes, which programs expect to find in an INPUT.
    pub(super) fn has_control_keys(&self) -> bool {
        self.model().dialect != Dialect::Ansi
    }

    /// `None` at the deadline.
    pub(super) fn next_key(&mut self, deadline: Option<Instant>) -> Result<Option<Key>> {
        if !self.rest_of_key.is_empty() {
            let byte = vec![self.rest_of_key.remove(0)];
            return Ok(Some(Key { typed: byte.clone(), told: byte }));
        }
        let Some(typed) = self.keyboard.key(deadline)? else { return Ok(None) };
        if !self.changes_keys() {
            return Ok(Some(Key { told: typed.clone(), typed }));
        }
        let own =
            KEYS.iter().find(|(_, ansi)| same_key(ansi.as_bytes(), &typed)).map(|(name, _)| self.model().get(name));
        let own = own.filter(|own| self.plays_other_keys() && !own.is_empty() && !same_key(own, &typed));
        Ok(Some(Key { told: self.in_keypad_mode(own.unwrap_or(&typed).to_vec()), typed }))
    }
}
