//! The virtual keyboard: single keys, and lines that are echoed in a display.

use std::time::{Duration, Instant};

use super::codes::{self, BUFFER_FULL, CONTROL_Z, END_OF_FILE, NO_KEYBOARD, NORMAL, TIMED_OUT, TIMEOUT, refusal};
use super::display::Cell;
use super::{Request, Routine, routine};
use crate::vsi::fault::{self, Outcome};
use crate::vsi::help::Topic;
use crate::vsi::value::Value;

const LONGEST_LINE: usize = 512;
const RETURN: i64 = 13;
const CONTROL_U: i64 = 21;

#[rustfmt::skip]
pub static ROUTINES: &[(Topic, Routine)] = &[
    routine("SMG$CREATE_VIRTUAL_KEYBOARD", "SMG$CREATE_VIRTUAL_KEYBOARD(keyboard)", "Takes the terminal's keys.",
        create),
    routine("SMG$DELETE_VIRTUAL_KEYBOARD", "SMG$DELETE_VIRTUAL_KEYBOARD(keyboard)", "Gives them up.", delete),
    routine("SMG$SET_KEYPAD_MODE", "SMG$SET_KEYPAD_MODE(keyboard, flags)",
        "With SMG$M_KEYPAD_APPLICATION the keypad sends its own codes, and not digits.", set_keypad),
    routine("SMG$READ_KEYSTROKE", "SMG$READ_KEYSTROKE(keyboard, key [, prompt, seconds, display, set, complement])",
        "Reads one key, unechoed: a character's code, or one such as SMG$K_TRM_UP.", read_keystroke),
    routine("SMG$READ_STRING",
        "SMG$READ_STRING(keyboard, result [, prompt, most, modifiers, seconds, terminators, length, key, display, \
         initial, set, complement])",
        "Reads until a key that is not text. Delete and Ctrl-U take back. The modifiers are TRM$M_TM_NOECHO, _CVTLOW \
         and _PURGE.", read_string),
];

/// Where a prompt and its answer are shown.
struct Echo {
    /// With its rendition. Without one, the text goes where the terminal's cursor is.
    display: Option<(i64, u8)>,
    shown: Vec<Cell>,
    start: usize,
}

impl Echo {
    fn new(x: &mut Request, display: usize, rendition: usize) -> Outcome<Echo> {
        let Some(id) = x.given.number(display)?.filter(|id| *id != 0) else {
            return Ok(Echo { display: None, shown: Vec::new(), start: 0 });
        };
        let display = x.screen.display(id)?;
        Ok(Echo {
            display: Some((id, x.given.rendition(rendition, display)?)),
            shown: Vec::new(),
            start: display.cursor.1,
        })
    }

    fn show(&mut self, x: &mut Request, text: &[u8]) -> Outcome {
        let cells = Cell::of_text(text, self.display.map_or(0, |(_, rendition)| rendition));
        if let Some((id, _)) = self.display {
            let display = x.screen.display(id)?;
            let blanks = vec![Cell::blank(display.rendition); self.shown.len()];
            for cells in [&blanks, &cells] {
                display.cursor.1 = self.start;
                display.put(cells);
            }
            x.screen.refresh(x.terminal)?;
        } else {
            let same = self.shown.iter().zip(&cells).take_while(|(old, new)| old == new).count();
            let added: String = cells[same..].iter().map(|cell| cell.sign).collect();
            x.terminal.write(("\x08 \x08".repeat(self.shown.len() - same) + &added).as_bytes())?;
        }
        self.shown = cells;
        Ok(())
    }
}

impl Request<'_> {
    fn keyboard(&self) -> Outcome<i64> {
        Some(self.given.required(0)?).filter(|id| self.screen.keyboards.contains(id)).ok_or(refusal(NO_KEYBOARD))
    }

    fn deadline(&self, index: usize) -> Outcome<Option<Instant>> {
        Ok(self.given.number(index)?.map(|seconds| Instant::now() + Duration::from_secs(seconds.max(0) as u64)))
    }

    /// A key's code and its bytes. A pipe ends its lines with a line feed, which counts as Return.
    fn key(&mut self, deadline: Option<Instant>) -> Outcome<(i64, Vec<u8>)> {
        let key = self.terminal.read_key(deadline.map(|end| end.saturating_duration_since(Instant::now())))?;
        Ok(key.map_or((TIMEOUT, Vec::new()), |key| (if key == b"\n" { RETURN } else { codes::key_code(&key) }, key)))
    }
}

fn status_after(key: i64) -> i64 {
    match key {
        TIMEOUT => TIMED_OUT,
        CONTROL_Z => END_OF_FILE,
        _ => NORMAL,
    }
}

fn create(x: &mut Request) -> Outcome<i64> {
    let device = String::from_utf8_lossy(x.given.text(1)?).trim().to_uppercase();
    if !matches!(device.trim_end_matches(':'), "" | "SYS$INPUT" | "SYS$COMMAND" | "TT") {
        return Err(fault::needs_openvms(&format!("A keyboard on {device}")));
    }
    let id = x.screen.new_id();
    x.screen.keyboards.insert(id);
    x.given.0.set(0, Value::Integer(id))
}

fn delete(x: &mut Request) -> Outcome<i64> {
    let id = x.keyboard()?;
    x.screen.keyboards.remove(&id);
    Ok(NORMAL)
}

fn set_keypad(x: &mut Request) -> Outcome<i64> {
    x.keyboard()?;
    x.screen.has_keypad = x.given.required(1)? & 1 == 1;
    x.terminal.write(if x.screen.has_keypad { b"\x1B=" } else { b"\x1B>" })?;
    Ok(NORMAL)
}

fn read_keystroke(x: &mut Request) -> Outcome<i64> {
    x.keyboard()?;
    let (prompt, deadline) = (x.given.text(2)?.to_vec(), x.deadline(3)?);
    Echo::new(x, 4, 5)?.show(x, &prompt)?;
    let (key, _) = x.key(deadline)?;
    x.given.0.set(1, Value::Integer(key)).map(|_| status_after(key))
}

fn read_string(x: &mut Request) -> Outcome<i64> {
    x.keyboard()?;
    let (prompt, mask) = (x.given.text(2)?.to_vec(), x.given.text(6)?.to_vec());
    let (most, modifiers) = (x.given.count(3, LONGEST_LINE)?.min(LONGEST_LINE), x.given.flags(4)?);
    let (mut echo, deadline, mut line) = (Echo::new(x, 9, 11)?, x.deadline(5)?, x.given.text(10)?.to_vec());
    if modifiers & codes::PURGE != 0 {
        x.terminal.clear_input();
    }
    let ending = loop {
        echo.show(x, &[&prompt[..], if modifiers & codes::NO_ECHO == 0 { &line } else { b"" }].concat())?;
        if line.len() >= most {
            break BUFFER_FULL;
        }
        let (key, bytes) = x.key(deadline)?;
        match key {
            _ if mask.get(key as usize / 8).is_some_and(|bits| bits >> (key % 8) & 1 == 1) => break key,
            8 | 127 => while line.pop().is_some_and(|byte| byte & 0xC0 == 0x80) {},
            CONTROL_U => line.clear(),
            _ if key < 32 && key != 9 || key > 255 && bytes.first().is_none_or(|first| *first == 0x1B) => break key,
            _ if modifiers & codes::CAPITALS != 0 => line.extend(bytes.to_ascii_uppercase()),
            _ => line.extend(bytes),
        }
    };
    match echo.display {
        Some((id, _)) if ending == RETURN => {
            let display = x.screen.display(id)?;
            display.move_to(((display.cursor.0 + 1).min(display.size().0 - 1), 0));
        }
        None if ending == RETURN && !x.screen.has_pasteboard => x.terminal.write(b"\n")?,
        _ => {}
    }
    x.given.answer_place([7, 8], (line.len(), ending as usize))?;
    x.given.0.set(1, Value::Text(line)).map(|_| status_after(ending))
}
