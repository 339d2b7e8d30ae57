//! Commands that change lines and blocks.

use std::ops::Range;

use bstr::ByteSlice;

use super::editor::Editor;
use super::moving::text_or_last;
use super::syntax::{self, Substitution};
use crate::account::user_name;
use crate::conv::calendar::Moment;
use crate::error::{Result, fail};
use crate::limits::STRING_BYTES;
use crate::value::display::visible;

/// What a line costs in memory beyond its text.
const LINE_OVERHEAD: usize = 64;

/// Inserts after line `after`, and moves to the last new line.
pub fn insert_lines(editor: &mut Editor, after: usize, lines: Vec<Vec<u8>>) -> Result<()> {
    let length = editor.buffer.len();
    editor.buffer.splice(after..after, lines)?;
    editor.buffer.pointer = after + editor.buffer.len() - length;
    Ok(())
}

fn insert_after(editor: &mut Editor, mut after: usize, argument: &[u8]) -> Result<()> {
    if !argument.is_empty() {
        return insert_lines(editor, after, vec![syntax::text(argument)]);
    }
    loop {
        let line = match editor.read(format!("{:04}= ", after + 1).as_bytes())?.as_slice() {
            b"" => return editor.show_end(),
            b" " => Vec::new(),
            typed => syntax::decode(typed),
        };
        insert_lines(editor, after, vec![line])?;
        after = editor.buffer.pointer;
    }
}

pub fn insert(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    insert_after(editor, editor.buffer.pointer, argument)
}

pub fn insert_before(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    insert_after(editor, editor.buffer.pointer.saturating_sub(1), argument)
}

/// Replaces `count` lines, from the current one, and shows the result.
fn rewrite(editor: &mut Editor, count: usize, lines: Vec<Vec<u8>>) -> Result<()> {
    let (at, added) = (editor.buffer.current()?, lines.len());
    editor.buffer.splice(at..at + count, lines)?;
    editor.show(at..at + added)
}

fn current_line(editor: &Editor) -> Result<Vec<u8>> {
    Ok(editor.buffer.lines()[editor.buffer.current()?].clone())
}

pub fn append(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let line = [current_line(editor)?, text_or_last(argument, &mut editor.memory.appended)?].concat();
    rewrite(editor, 1, vec![line])
}

pub fn replace(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    if argument.first().is_some_and(|first| syntax::is_delimiter(*first)) {
        return change(editor, argument);
    }
    let line = text_or_last(argument, &mut editor.memory.replacement)?;
    rewrite(editor, 1, vec![line])
}

pub fn bottom_or_break(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let text = syntax::text(argument);
    if text.is_empty() {
        return editor.go_to(usize::MAX);
    }
    let mut line = current_line(editor)?;
    let Some(at) = line.find(&text) else { fail!(NotFound, "\"{}\" is not in this line.", visible(&text)) };
    let rest = line.split_off(at + text.len());
    rewrite(editor, 1, vec![line, rest])
}

pub fn join(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let line = current_line(editor)?;
    let Some(next) = editor.buffer.lines().get(editor.buffer.pointer) else {
        fail!(NotFound, "There is no next line to join.")
    };
    rewrite(editor, 2, vec![[&line[..], &syntax::text(argument), next].concat()])
}

pub fn duplicate(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let (line, count) = (current_line(editor)?, syntax::number(argument)?.unwrap_or(1));
    STRING_BYTES.check(count.saturating_mul(line.len() + LINE_OVERHEAD))?;
    insert_lines(editor, editor.buffer.pointer, vec![line; count])?;
    editor.go_to(editor.buffer.pointer)
}

pub fn delete(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let count = syntax::number(argument)?;
    if count.is_none() {
        editor.buffer.current()?;
    }
    delete_span(editor, editor.buffer.span(count.unwrap_or(1)))
}

fn delete_span(editor: &mut Editor, span: Range<usize>) -> Result<()> {
    if !span.is_empty() {
        editor.buffer.splice(span.clone(), Vec::new())?;
        editor.buffer.pointer = span.start;
    }
    editor.show_end()
}

/// Puts each line through `rewritten`, and shows those that it changes.
fn rewrite_span(
    editor: &mut Editor,
    span: Range<usize>,
    mut rewritten: impl FnMut(&[u8]) -> Result<Option<Vec<u8>>>,
) -> Result<usize> {
    // Counted from the end, since a line that gains a field mark becomes two.
    let lines_after = editor.buffer.len() - span.end;
    let (mut at, mut changed) = (span.start, 0);
    while at < editor.buffer.len() - lines_after {
        let length = editor.buffer.len();
        if let Some(line) = rewritten(&editor.buffer.lines()[at])? {
            editor.buffer.splice(at..at + 1, vec![line])?;
            editor.show(at..at + 1)?;
            changed += 1;
        }
        at += 1 + editor.buffer.len() - length;
    }
    editor.buffer.pointer = at;
    Ok(changed)
}

pub fn change(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    if !argument.is_empty() {
        editor.memory.substitution = Some(syntax::substitution(argument)?);
    }
    let Some(Substitution { old, new, lines, everywhere, in_block }) = editor.memory.substitution.clone() else {
        fail!(Invalid, "Type a change as C/old/new/.");
    };
    let span = if in_block {
        let Some(span) = agreed_block(editor)? else { return Ok(()) };
        span
    } else {
        editor.buffer.span(lines.unwrap_or(1))
    };
    // Leaving the listing at "Press any key" would leave the change half made.
    let was_paging = editor.session.terminal.set_paging(false);
    let changed = rewrite_span(editor, span, |line| {
        let count = if everywhere && !old.is_empty() {
            line.find_iter(&old).count()
        } else {
            usize::from(line.contains_str(&old))
        };
        STRING_BYTES.check(count.saturating_mul(new.len()))?;
        Ok((count > 0).then(|| line.replacen(&old, &new, count)))
    });
    editor.session.terminal.set_paging(was_paging);
    if changed? == 0 {
        editor.say(format!("\"{}\" was not found.", visible(&old)))?;
    }
    if lines.is_some() { editor.show_end() } else { Ok(()) }
}

pub fn sequence(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let argument = argument.trim_ascii();
    let parts: Vec<&[u8]> = argument.split(|byte| Some(byte) == argument.first()).collect();
    let [_, old, start, lines, step @ ..] = parts.as_slice() else {
        fail!(Invalid, "Type it as SEQ/old/start/lines/step.")
    };
    let span = match lines {
        [b'B' | b'b'] => editor.buffer.block_span()?,
        _ => editor.buffer.span(syntax::number(lines)?.unwrap_or(1)),
    };
    let step = syntax::number(step.first().copied().unwrap_or_default())?.unwrap_or(1);
    let (old, mut counter) = (syntax::decode(old), syntax::number(start)?.unwrap_or(1));
    let numbered = |line: &[u8]| {
        Ok(line.contains_str(&old).then(|| {
            let number = format!("{counter:0width$}", width = start.len().min(20));
            counter = counter.saturating_add(step);
            line.replacen(&old, number, 1)
        }))
    };
    rewrite_span(editor, span, numbered).map(drop)
}

pub fn format(editor: &mut Editor, _: &[u8]) -> Result<()> {
    if crate::vsi::is_source(&editor.record.id, editor.session.account.switches) {
        fail!(Unsupported, "This is VSI BASIC, which FORMAT cannot indent.");
    }
    let (old, at) = (editor.buffer.record(), editor.buffer.pointer);
    let new = crate::analysis::indent::format(&old);
    if new != old {
        editor.buffer.splice(0..editor.buffer.len(), vec![new])?;
    }
    editor.go_to(at)
}

pub fn stamp(editor: &mut Editor, _: &[u8]) -> Result<()> {
    let comment = format!("* Last updated by {} in {} at {}", user_name(), editor.session.account.name, Moment::now());
    insert_lines(editor, editor.buffer.pointer, vec![comment.into_bytes()])?;
    editor.go_to(editor.buffer.pointer)
}

pub fn undo(editor: &mut Editor, _: &[u8]) -> Result<()> {
    let Some(command) = editor.buffer.undo() else { fail!(NotFound, "There is no change to undo.") };
    editor.say(format!("Record restored to its condition before \"{}\".", visible(&command)))
}

pub fn mark(editor: &mut Editor, is_first: bool, is_last: bool) -> Result<()> {
    let line = editor.buffer.pointer;
    if line == 0 {
        editor.buffer.block = (0, 0);
        return editor.say("The block is cancelled.");
    }
    if is_first {
        editor.buffer.block.0 = line;
        editor.say(format!("Block \"FROM\" set to line {line}."))?;
    }
    if is_last {
        editor.buffer.block.1 = line;
        editor.say(format!("Block \"THROUGH\" set to line {line}."))?;
    }
    Ok(())
}

fn agreed_block(editor: &mut Editor) -> Result<Option<Range<usize>>> {
    let span = editor.buffer.block_span()?;
    let question = format!("BLOCK from {} through {}. OK (Y) ", span.start + 1, span.end);
    Ok((editor.memory.trusts_blocks || editor.agrees(&question)?).then_some(span))
}

pub fn copy_block(editor: &mut Editor, _: &[u8]) -> Result<()> {
    let Some(span) = agreed_block(editor)? else { return Ok(()) };
    insert_lines(editor, editor.buffer.pointer, editor.buffer.lines()[span].to_vec())?;
    editor.go_to(editor.buffer.pointer)
}

pub fn move_block(editor: &mut Editor, _: &[u8]) -> Result<()> {
    let (span, after) = (editor.buffer.block_span()?, editor.buffer.pointer);
    if after > span.start && after < span.end {
        fail!(Invalid, "A block cannot be moved into itself.");
    }
    if agreed_block(editor)?.is_none() {
        return Ok(());
    }
    let lines = editor.buffer.lines()[span.clone()].to_vec();
    editor.buffer.splice(span.clone(), Vec::new())?;
    insert_lines(editor, if after >= span.end { after - span.len() } else { after }, lines)?;
    editor.go_to(editor.buffer.pointer)
}

pub fn drop_block(editor: &mut Editor, _: &[u8]) -> Result<()> {
    agreed_block(editor)?.map_or(Ok(()), |span| delete_span(editor, span))
}

pub fn toggle_block_question(editor: &mut Editor, _: &[u8]) -> Result<()> {
    editor.memory.trusts_blocks ^= true;
    editor.say(if editor.memory.trusts_blocks {
        "BLOCK operation verification = disabled."
    } else {
        "BLOCK operation verification = enabled."
    })
}
