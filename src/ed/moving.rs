//! Commands that move the pointer and show things.

use bstr::ByteSlice;

use super::editor::Editor;
use super::syntax;
use crate::conv::pattern::Pattern;
use crate::error::{Result, fail};
use crate::value::display::visible;

/// The width of `0001: `.
const NUMBER_WIDTH: usize = 6;

pub fn go(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    editor.go_to(syntax::number(argument)?.unwrap_or(editor.buffer.pointer))
}

pub fn down(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    if argument.is_empty() && editor.buffer.pointer == editor.buffer.len() {
        return editor.go_to(0);
    }
    editor.go_to(editor.buffer.pointer.saturating_add(syntax::number(argument)?.unwrap_or(1)))
}

pub fn up(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    editor.go_to(editor.buffer.pointer.saturating_sub(syntax::number(argument)?.unwrap_or(1)))
}

/// The command's text, which is remembered; or, without any, the text that it had last time.
pub fn text_or_last(argument: &[u8], last: &mut Option<Vec<u8>>) -> Result<Vec<u8>> {
    if !argument.is_empty() {
        *last = Some(syntax::text(argument));
    }
    match last {
        Some(text) => Ok(text.clone()),
        None => fail!(Refused, "That command needs text the first time."),
    }
}

fn search(editor: &mut Editor, is_wanted: impl Fn(&[u8]) -> bool) -> Result<()> {
    let below = &editor.buffer.lines()[editor.buffer.pointer..];
    match below.iter().position(|line| is_wanted(line)) {
        Some(distance) => editor.go_to(editor.buffer.pointer + distance + 1),
        None => {
            editor.buffer.pointer = editor.buffer.len();
            editor.show_end()
        }
    }
}

pub fn locate(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let argument = match argument {
        [b'0'..=b'9', ..] => return print(editor, argument),
        // Pick's L/text/
        [delimiter, text @ ..] if syntax::is_delimiter(*delimiter) => {
            [b" ", text.strip_suffix(&[*delimiter]).unwrap_or(text)].concat()
        }
        _ => argument.to_vec(),
    };
    let sought = text_or_last(&argument, &mut editor.memory.located)?;
    search(editor, |line| line.contains_str(&sought))
}

pub fn find(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    // Pick's F, which its PROCs stack between changes, only returns to the top.
    if argument.is_empty() && editor.memory.found.is_none() {
        return editor.go_to(0);
    }
    let sought = text_or_last(argument, &mut editor.memory.found)?;
    search(editor, |line| line.starts_with(&sought))
}

pub fn find_match(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let text = text_or_last(argument, &mut editor.memory.matched)?;
    let pattern = Pattern::parse(&editor.session.conversion_context(), &text);
    search(editor, |line| pattern.matches(line))
}

fn count_or_page(editor: &Editor, argument: &[u8]) -> Result<usize> {
    Ok(syntax::number(argument)?.unwrap_or(editor.session.terminal.depth.saturating_sub(2).max(1)))
}

pub fn print(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let span = editor.buffer.span(count_or_page(editor, argument)?);
    editor.buffer.pointer = span.end;
    editor.show(span)?;
    editor.show_end()
}

pub fn print_from_here(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    match argument.trim_ascii().strip_prefix(b"-") {
        Some(count) => {
            editor.show(editor.buffer.pointer.saturating_sub(count_or_page(editor, count)?)..editor.buffer.pointer)
        }
        None => editor.show(editor.buffer.span(count_or_page(editor, argument)?)),
    }
}

pub fn print_around(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let count = count_or_page(editor, argument)?;
    let start = editor.buffer.pointer.saturating_sub(count / 2 + 1);
    editor.show(start..start.saturating_add(count).min(editor.buffer.len()))
}

pub fn toggle_codes(editor: &mut Editor, _: &[u8]) -> Result<()> {
    editor.memory.shows_codes ^= true;
    editor.say(if editor.memory.shows_codes {
        "Up-arrow display mode enabled."
    } else {
        "Up-arrow display mode disabled."
    })
}

pub fn describe(editor: &mut Editor, _: &[u8]) -> Result<()> {
    let either = |is_so: bool, yes: &'static str, no: &'static str| if is_so { yes } else { no };
    let block =
        editor.buffer.block_span().map_or("none".into(), |span| format!("lines {} to {}", span.start + 1, span.end));
    editor.say(format!(
        "Account        = {}\nFile name      = {}\nRecord name    = {}\nLine number    = {} of {}\nBlock          = \
         {block}\nRecord         = {}, {}\nUp-arrow mode  = {}\nBlock question = {}",
        editor.session.account.name,
        visible(&editor.record.file_name),
        visible(&editor.record.id),
        editor.buffer.pointer,
        editor.buffer.len(),
        either(editor.buffer.is_changed(), "changed", "unchanged"),
        either(editor.record.has_lock(), "locked", "not locked"),
        either(editor.memory.shows_codes, "enabled", "disabled"),
        either(editor.memory.trusts_blocks, "disabled", "enabled"),
    ))
}

pub fn size(editor: &mut Editor, _: &[u8]) -> Result<()> {
    let (lines, bytes) = (editor.buffer.len(), editor.buffer.record().len());
    editor.say(format!("\"{}\" has {lines} lines and {bytes} bytes.", visible(&editor.record.id)))
}

pub fn ruler(editor: &mut Editor, _: &[u8]) -> Result<()> {
    let sign = |column: usize| match column % 10 {
        0 => b'0' + (column / 10 % 10) as u8,
        5 => b'+',
        _ => b'.',
    };
    let signs = (1..editor.session.terminal.width.saturating_sub(NUMBER_WIDTH)).map(sign);
    editor.say([b' '; NUMBER_WIDTH].into_iter().chain(signs).collect::<Vec<u8>>())
}
