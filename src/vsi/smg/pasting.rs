//! The routines that make the pasteboard and displays, and put the one on the other.

use super::codes::{
    BAD_ARGUMENT, BAD_COLUMN, BAD_ROW, EXISTS_ALREADY, NORMAL, STILL_BATCHED, WAS_BATCHED, WAS_NOT_BATCHED, refusal,
};
use super::display::{Cell, Display, Place};
use super::screen::{PASTEBOARD, Pasted, go_to, size_of};
use super::{Request, Routine, routine};
use crate::vsi::fault::{self, Outcome};
use crate::vsi::help::Topic;
use crate::vsi::value::Value;

const LARGEST_DISPLAY: usize = 65_535;

#[rustfmt::skip]
pub static ROUTINES: &[(Topic, Routine)] = &[
    routine("SMG$CREATE_PASTEBOARD", "SMG$CREATE_PASTEBOARD(pasteboard [, device, rows, columns, flags])",
        "Takes the terminal and gives its size. It is cleared, unless the flags have SMG$M_KEEP_CONTENTS.", create),
    routine("SMG$DELETE_PASTEBOARD", "SMG$DELETE_PASTEBOARD(pasteboard [, flags])",
        "Gives the terminal back. It is cleared, unless the flags are 0.", delete),
    routine("SMG$ERASE_PASTEBOARD", "SMG$ERASE_PASTEBOARD(pasteboard)", "Clears the screen, and unpastes everything.",
        erase),
    routine("SMG$REPAINT_SCREEN", "SMG$REPAINT_SCREEN(pasteboard)", "Draws everything again.", repaint),
    routine("SMG$FLUSH_BUFFER", "SMG$FLUSH_BUFFER(pasteboard)", "Sends any output that is waiting.", flush),
    routine("SMG$SET_BROADCAST_TRAPPING|SMG$DISABLE_BROADCAST_TRAPPING",
        "SMG$SET_BROADCAST_TRAPPING(pasteboard [, routine, argument])",
        "Messages always wait for the TCL prompt, so none spoils the screen and the routine is never called.", flush),
    routine("SMG$CHANGE_PBD_CHARACTERISTICS",
        "SMG$CHANGE_PBD_CHARACTERISTICS(pasteboard [, wanted, columns, wanted, rows])",
        "Gives the size in use. That is always the window's, which only its user can change.", measure),
    routine("SMG$BEGIN_PASTEBOARD_UPDATE", "SMG$BEGIN_PASTEBOARD_UPDATE(pasteboard)",
        "Holds back all output. Calls nest.", begin_all),
    routine("SMG$END_PASTEBOARD_UPDATE", "SMG$END_PASTEBOARD_UPDATE(pasteboard)", "Shows what was held back.", end_all),
    routine("SMG$SET_CURSOR_MODE", "SMG$SET_CURSOR_MODE(pasteboard, flags)",
        "Hides the cursor with SMG$M_CURSOR_OFF, and otherwise shows it.", set_cursor_mode),
    routine("SMG$SET_PHYSICAL_CURSOR", "SMG$SET_PHYSICAL_CURSOR(pasteboard, row, column)",
        "Moves the terminal's own cursor.", set_physical_cursor),
    routine("SMG$SAVE_PHYSICAL_SCREEN", "SMG$SAVE_PHYSICAL_SCREEN(pasteboard, display)",
        "Covers the screen with a blank display, so that something else can use the terminal.", save),
    routine("SMG$RESTORE_PHYSICAL_SCREEN", "SMG$RESTORE_PHYSICAL_SCREEN(pasteboard, display)",
        "Deletes that display, and draws everything again.", restore),
    routine("SMG$CREATE_VIRTUAL_DISPLAY", "SMG$CREATE_VIRTUAL_DISPLAY(rows, columns, display [, flags, rendition])",
        "Makes a display of up to 65,535 cells. SMG$M_BORDER draws a line around it.", create_display),
    routine("SMG$CHANGE_VIRTUAL_DISPLAY", "SMG$CHANGE_VIRTUAL_DISPLAY(display [, rows, columns, flags, rendition])",
        "Changes a display, and keeps the text that fits.", change_display),
    routine("SMG$GET_DISPLAY_ATTR", "SMG$GET_DISPLAY_ATTR(display [, rows, columns, flags, rendition])",
        "Tells how a display is made.", describe_display),
    routine("SMG$DELETE_VIRTUAL_DISPLAY", "SMG$DELETE_VIRTUAL_DISPLAY(display)",
        "Deletes a display, and uncovers what was under it.", delete_display),
    routine("SMG$PASTE_VIRTUAL_DISPLAY|SMG$REPASTE_VIRTUAL_DISPLAY",
        "SMG$PASTE_VIRTUAL_DISPLAY(display, pasteboard [, row, column, above])",
        "Puts a display on top, or just under another. What is off the screen is not seen.", paste),
    routine("SMG$MOVE_VIRTUAL_DISPLAY", "SMG$MOVE_VIRTUAL_DISPLAY(display, pasteboard, row, column)",
        "Moves a display, and keeps it at its depth.", shift),
    routine("SMG$UNPASTE_VIRTUAL_DISPLAY", "SMG$UNPASTE_VIRTUAL_DISPLAY(display, pasteboard)",
        "Takes a display off the screen, and keeps it.", unpaste),
    routine("SMG$POP_VIRTUAL_DISPLAY", "SMG$POP_VIRTUAL_DISPLAY(display, pasteboard)",
        "Deletes a display and all that were pasted after it.", pop),
    routine("SMG$CHECK_FOR_OCCLUSION", "SMG$CHECK_FOR_OCCLUSION(display, pasteboard, result)",
        "1 if another display covers any of this one, and else 0.", check_occlusion),
    routine("SMG$BEGIN_DISPLAY_UPDATE", "SMG$BEGIN_DISPLAY_UPDATE(display)",
        "Holds back a display's changes. Calls nest.", begin_display),
    routine("SMG$END_DISPLAY_UPDATE", "SMG$END_DISPLAY_UPDATE(display)", "Shows what was held back.", end_display),
];

impl Request<'_> {
    fn check_pasteboard(&self, index: usize) -> Outcome {
        self.screen.check_pasteboard(self.given.required(index)?)
    }

    /// The display of the first argument, for the pasteboard of the second.
    fn display_to_paste(&mut self) -> Outcome<i64> {
        let id = self.given.required(0)?;
        self.screen.display(id)?;
        self.check_pasteboard(1).map(|()| id)
    }

    fn send(&mut self, codes: &str) -> Outcome<i64> {
        self.terminal.write(codes.as_bytes())?;
        Ok(self.terminal.flush().map(|()| NORMAL)?)
    }

    fn display_size(&self, index: usize, usual: Place) -> Outcome<Place> {
        let size = (self.given.count(index, usual.0)?, self.given.count(index + 1, usual.1)?);
        if !(1..=LARGEST_DISPLAY).contains(&(size.0 * size.1)) {
            return Err(refusal(BAD_ARGUMENT));
        }
        self.screen.check_room(size).map(|()| size)
    }
}

fn create(x: &mut Request) -> Outcome<i64> {
    let device = String::from_utf8_lossy(x.given.text(1)?).trim().to_uppercase();
    if !matches!(device.trim_end_matches(':'), "" | "SYS$OUTPUT" | "SYS$COMMAND" | "TT") {
        return Err(fault::needs_openvms(&format!("A pasteboard on {device}")));
    }
    let size = size_of(x.terminal);
    x.given.0.set(0, Value::Integer(PASTEBOARD))?;
    x.given.answer_place([2, 3], size)?;
    if std::mem::replace(&mut x.screen.has_pasteboard, true) {
        return Ok(EXISTS_ALREADY);
    } else if x.given.flags(4)? & 1 == 1 {
        x.screen.shown = vec![vec![Cell::blank(0); size.1]; size.0];
    }
    Ok(NORMAL)
}

fn delete(x: &mut Request) -> Outcome<i64> {
    x.check_pasteboard(0)?;
    if x.given.number(1)?.unwrap_or(1) & 1 == 1 {
        x.screen.own_batches = 0;
        erase(x)?;
        x.screen.refresh(x.terminal)?;
    }
    x.screen.release(x.terminal).map(|()| NORMAL)
}

fn erase(x: &mut Request) -> Outcome<i64> {
    repaint(x).inspect(|_| x.screen.pasted.clear())
}

fn repaint(x: &mut Request) -> Outcome<i64> {
    x.check_pasteboard(0)?;
    x.screen.shown.clear();
    Ok(NORMAL)
}

fn flush(x: &mut Request) -> Outcome<i64> {
    x.check_pasteboard(0).and_then(|()| x.send(""))
}

fn measure(x: &mut Request) -> Outcome<i64> {
    x.check_pasteboard(0)?;
    x.given.answer_place([4, 2], size_of(x.terminal))
}

fn begin_all(x: &mut Request) -> Outcome<i64> {
    x.check_pasteboard(0)?;
    x.screen.own_batches += 1;
    Ok(if x.screen.own_batches > 1 { WAS_BATCHED } else { NORMAL })
}

fn batch_status(depth: usize) -> i64 {
    [WAS_NOT_BATCHED, NORMAL, STILL_BATCHED][depth.min(2)]
}

fn end_all(x: &mut Request) -> Outcome<i64> {
    x.check_pasteboard(0)?;
    let depth = x.screen.own_batches;
    x.screen.own_batches = depth.saturating_sub(1);
    Ok(batch_status(depth))
}

fn set_cursor_mode(x: &mut Request) -> Outcome<i64> {
    x.check_pasteboard(0)?;
    x.screen.hides_cursor = x.given.required(1)? & 1 == 1;
    x.send(if x.screen.hides_cursor { "\x1B[?25l" } else { "\x1B[?25h" })
}

fn set_physical_cursor(x: &mut Request) -> Outcome<i64> {
    x.check_pasteboard(0)?;
    let (height, width) = size_of(x.terminal);
    let row = x.given.along(1, height, BAD_ROW)?.ok_or(refusal(BAD_ROW))?;
    let column = x.given.along(2, width, BAD_COLUMN)?.ok_or(refusal(BAD_COLUMN))?;
    x.screen.current = None;
    x.send(&go_to((row, column)))
}

fn save(x: &mut Request) -> Outcome<i64> {
    repaint(x)?;
    x.screen.check_room(size_of(x.terminal))?;
    let id = x.screen.add(Display::new(size_of(x.terminal), 0));
    x.screen.pasted.push(Pasted { id, row: 0, column: 0 });
    x.given.0.set(1, Value::Integer(id))
}

fn restore(x: &mut Request) -> Outcome<i64> {
    let id = x.given.required(1)?;
    x.screen.display(id)?;
    repaint(x).inspect(|_| x.screen.delete(id))
}

fn create_display(x: &mut Request) -> Outcome<i64> {
    let display = Display::new(x.display_size(0, (0, 0))?, x.given.flags(4)? as u8);
    let id = x.screen.add(Display { has_border: x.given.flags(3)? & 1 == 1, ..display });
    x.given.0.set(2, Value::Integer(id))
}

fn change_display(x: &mut Request) -> Outcome<i64> {
    let old = x.screen.display(x.given.required(0)?)?.size();
    let size = x.display_size(1, old)?;
    let display = x.screen.display(x.given.required(0)?)?;
    display.has_border = x.given.number(3)?.map_or(display.has_border, |flags| flags & 1 == 1);
    display.rendition = x.given.number(4)?.map_or(display.rendition, |bits| bits as u8);
    if size != old {
        display.resize(size);
    }
    Ok(NORMAL)
}

fn describe_display(x: &mut Request) -> Outcome<i64> {
    let display = x.screen.display(x.given.required(0)?)?;
    x.given.answer_place([1, 2], display.size())?;
    x.given.answer_place([3, 4], (display.has_border.into(), display.rendition.into()))
}

fn delete_display(x: &mut Request) -> Outcome<i64> {
    let id = x.given.required(0)?;
    x.screen.display(id)?;
    x.screen.delete(id);
    Ok(NORMAL)
}

fn placed(x: &Request, id: i64) -> Outcome<Pasted> {
    Ok(Pasted { id, row: x.given.number(2)?.unwrap_or(1) - 1, column: x.given.number(3)?.unwrap_or(1) - 1 })
}

fn paste(x: &mut Request) -> Outcome<i64> {
    let id = x.display_to_paste()?;
    let (pasted, above) = (placed(x, id)?, Some(x.given.flags(4)?).filter(|above| ![0, id].contains(above)));
    above.map(|above| x.screen.level(above)).transpose()?;
    x.screen.pasted.retain(|pasted| pasted.id != id);
    let level = above.map_or(Ok(x.screen.pasted.len()), |above| x.screen.level(above))?;
    x.screen.pasted.insert(level, pasted);
    Ok(NORMAL)
}

fn shift(x: &mut Request) -> Outcome<i64> {
    let id = x.display_to_paste()?;
    let Ok(level) = x.screen.level(id) else { return paste(x) };
    x.screen.pasted[level] = placed(x, id)?;
    Ok(NORMAL)
}

fn level(x: &mut Request) -> Outcome<usize> {
    x.display_to_paste().and_then(|id| x.screen.level(id))
}

fn unpaste(x: &mut Request) -> Outcome<i64> {
    let level = level(x)?;
    x.screen.pasted.remove(level);
    Ok(NORMAL)
}

fn pop(x: &mut Request) -> Outcome<i64> {
    let level = level(x)?;
    x.screen.pasted.split_off(level).into_iter().for_each(|pasted| x.screen.delete(pasted.id));
    Ok(NORMAL)
}

fn check_occlusion(x: &mut Request) -> Outcome<i64> {
    let level = level(x)?;
    let own = x.screen.extent(&x.screen.pasted[level]);
    let covers = |other: &Pasted| {
        x.screen.extent(other).iter().zip(&own).all(|(its, own)| its.start < own.end && own.start < its.end)
    };
    let is_covered = x.screen.pasted[level + 1..].iter().any(covers);
    x.given.0.set(2, Value::Integer(is_covered.into()))
}

fn begin_display(x: &mut Request) -> Outcome<i64> {
    let id = x.given.required(0)?;
    let display = x.screen.display(id)?.clone();
    let (depth, _) = x.screen.batches.entry(id).or_insert((0, display));
    *depth += 1;
    Ok(if *depth > 1 { WAS_BATCHED } else { NORMAL })
}

fn end_display(x: &mut Request) -> Outcome<i64> {
    let id = x.given.required(0)?;
    x.screen.display(id)?;
    let Some((depth, frozen)) = x.screen.batches.remove(&id) else { return Ok(WAS_NOT_BATCHED) };
    x.screen.batches.extend((depth > 1).then_some((id, (depth - 1, frozen))));
    Ok(batch_status(depth))
}
