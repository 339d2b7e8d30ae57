//! ED's commands, each declared once for dispatch and HELP.

use super::editor::{Editor, Leaving};
use super::{changing, filing, moving, stored, syntax};
use crate::error::{Result, fail, failure};
use crate::session::stack::DotCommand;
use crate::value::display::visible;

const HELP_COLUMN: usize = 16;

struct Command {
    names: &'static [&'static str],
    /// What follows the name.
    syntax: &'static str,
    help: &'static str,
    run: fn(&mut Editor, &[u8]) -> Result<()>,
}

const fn command(
    names: &'static [&'static str],
    syntax: &'static str,
    help: &'static str,
    run: fn(&mut Editor, &[u8]) -> Result<()>,
) -> Command {
    Command { names, syntax, help, run }
}

#[rustfmt::skip]
static COMMANDS: &[Command] = &[
    command(&["G", "PO"], "n", "Go to line n. The number alone does too.", moving::go),
    command(&["+"], "n", "Move down n lines. An empty line moves one.", moving::down),
    command(&["-", "U"], "n", "Move up n lines.", moving::up),
    command(&["T"], "", "Go to the top.", t_command),
    command(&["B"], " [text]", "Go to the bottom; with text, break this line after it.", changing::bottom_or_break),
    command(&["L"], " [text]", "Go to the next line that holds the text. Ln lists n lines.", moving::locate),
    command(&["F"], " [text]", "Go to the next line that starts with the text.", moving::find),
    command(&["M"], " [pattern]", "Go to the next line that matches a BASIC pattern.", moving::find_match),
    command(&["P"], "[n]", "Show n lines, or a page, and move to the last.", moving::print),
    command(&["PL"], "[[-]n]", "Show n lines from here, or before here.", moving::print_from_here),
    command(&["PP"], "[n]", "Show n lines around this one.", moving::print_around),
    command(&["I"], " [text]", "Insert after this line: the text, or lines until an empty one.", changing::insert),
    command(&["IB"], " [text]", "Insert before this line.", changing::insert_before),
    command(&["A"], " [text]", "Append to this line.", changing::append),
    command(&["R"], " [text]", "Replace this line. R/old/new/ is C.", changing::replace),
    command(&["C"], "/old/new/[n][G][B]", "Change old in this line, n lines or the Block; G: every old.",
        changing::change),
    command(&["D", "DE"], "[n]", "Delete n lines, from this one.", changing::delete),
    command(&["CAT"], " [text]", "Join the next line to this one, with the text between.", changing::join),
    command(&["DUP"], "[n]", "Add n copies of this line.", changing::duplicate),
    command(&["SEQ"], "/old/start/n[/step]", "Replace old in n lines with a counter.", changing::sequence),
    command(&["FORMAT", "FOR"], "", "Indent BASIC source.", changing::format),
    command(&["STAMP"], "", "Insert a comment with your name, the date and the time.", changing::stamp),
    command(&["OOPS"], "", "Undo the last change; again, the one before it.", changing::undo),
    command(&["<"], "", "Make this line the block's first.", sign_command),
    command(&[">"], "", "Make this line the block's last.", sign_command_again),
    command(&["<>"], "", "Make this line the whole block.", sign_command_again_again),
    command(&["COPY"], "", "Copy the block to after this line.", changing::copy_block),
    command(&["MOVE"], "", "Move the block to after this line.", changing::move_block),
    command(&["DROP"], "", "Delete the block.", changing::drop_block),
    command(&["BLOCK"], "", "Stop asking before block commands, or ask again.", changing::toggle_block_question),
    command(&["G<"], "", "Go to the block's first line.", g_command),
    command(&["G>"], "", "Go to the block's last line.", g_command_again),
    command(&["PB"], "", "Show the block.", pb_command),
    command(&["FILE", "FI"], " [[file] id]", "Write the record, here or elsewhere, and leave it.", filing::file),
    command(&["SAVE", "FS"], " [[file] id]", "Write the record and go on.", save_command),
    command(&["QUIT", "Q", "EX", "N"], "", "Leave this record without writing.", quit_command),
    command(&["X", "EXK"], "", "Leave without writing, and drop the rest of the list.", x_command),
    command(&["DELETE", "FD"], "", "Delete the record.", filing::delete),
    command(&["LOAD"], " [file] id", "Insert lines of another record after this line.", filing::load),
    command(&["UNLOAD"], " [file] id", "Write lines of this record as another record.", filing::unload),
    command(&["RELEASE"], "", "Free the record's lock.", filing::release),
    command(&["^"], "", "Show marks and control codes as ^253, or stop doing so.", moving::toggle_codes),
    command(&["?"], "", "Show the file, the id, the line and the modes.", moving::describe),
    command(&["SIZE"], "", "Show the number of lines and bytes.", moving::size),
    command(&["COL"], "", "Show a ruler of columns.", moving::ruler),
    command(&["XEQ"], " sentence", "Run a TCL sentence. @FILE, @ID and @LINE are filled in.", filing::execute),
    command(&["SPOOL"], "[n]", "Print the record, or n lines.", filing::spool),
    command(&["SPOOLHELP"], "", "Print this list.", spoolhelp_command),
    command(&["HELP"], " [command]", "Show this list, or one line of it.", show_help),
    command(&[".L", ".X", ".C", ".A", ".R", ".D", ".I"], "", "Work on ED's stack of commands, as at TCL.", no_command),
    command(&[".S"], " [file] name from to", "Store commands in &ED&. .X [file] name runs them.", no_command),
    command(&["LOOP"], " [line [count]]", "In stored commands: go back to a line, count times.", stored::repeat),
    command(&["PAUSE"], "", "In stored commands: stop until .XR resumes or .XK cancels.", stored::pause),
];

fn t_command(editor: &mut Editor, _: &[u8]) -> Result<()> {
    editor.go_to(0)
}

fn sign_command(editor: &mut Editor, _: &[u8]) -> Result<()> {
    changing::mark(editor, true, false)
}

fn sign_command_again(editor: &mut Editor, _: &[u8]) -> Result<()> {
    changing::mark(editor, false, true)
}

fn sign_command_again_again(editor: &mut Editor, _: &[u8]) -> Result<()> {
    changing::mark(editor, true, true)
}

fn g_command(editor: &mut Editor, _: &[u8]) -> Result<()> {
    editor.go_to(editor.buffer.block_span()?.start + 1)
}

fn g_command_again(editor: &mut Editor, _: &[u8]) -> Result<()> {
    editor.go_to(editor.buffer.block_span()?.end)
}

fn pb_command(editor: &mut Editor, _: &[u8]) -> Result<()> {
    editor.show(editor.buffer.block_span()?)
}

fn save_command(editor: &mut Editor, place: &[u8]) -> Result<()> {
    filing::save(editor, place).map(drop)
}

fn quit_command(editor: &mut Editor, _: &[u8]) -> Result<()> {
    filing::quit(editor, Leaving::NextRecord)
}

fn x_command(editor: &mut Editor, _: &[u8]) -> Result<()> {
    filing::quit(editor, Leaving::Everything)
}

fn spoolhelp_command(editor: &mut Editor, _: &[u8]) -> Result<()> {
    filing::print(editor, summary().lines())
}

pub fn run(editor: &mut Editor, line: &[u8]) -> Result<()> {
    let line = line.trim_ascii_start();
    if let Some(command) = DotCommand::parse(line) {
        return stored::run_dot_command(editor, command);
    }
    editor.buffer.begin(line);
    match line.first() {
        None => return moving::down(editor, b""),
        Some(b'0'..=b'9') => return moving::go(editor, line),
        Some(_) => {}
    }
    let names = COMMANDS.iter().flat_map(|command| command.names.iter().map(move |name| (name.len(), name, command)));
    let is_typed = |name: &str| {
        let ends_word = !line.get(name.len()).is_some_and(u8::is_ascii_alphabetic);
        ends_word && line.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name.as_bytes()))
    };
    match names.filter(|(_, name, _)| is_typed(name)).max_by_key(|(length, ..)| *length) {
        Some((length, _, command)) if !command.syntax.is_empty() || line[length..].trim_ascii().is_empty() => {
            (command.run)(editor, &line[length..])
        }
        _ => no_command(editor, line),
    }
}

fn no_command(_: &mut Editor, line: &[u8]) -> Result<()> {
    fail!(Invalid, "\"{}\" is not a command. Try HELP.", visible(line))
}

fn show_help(editor: &mut Editor, argument: &[u8]) -> Result<()> {
    let name = visible(syntax::text(argument).trim_ascii()).to_uppercase();
    editor.say(if name.is_empty() { summary() } else { help(&name)? })
}

fn describe(command: &Command) -> String {
    let usage = format!("{}{}", command.names.join(", "), command.syntax);
    let gap = if usage.len() < HELP_COLUMN {
        " ".repeat(HELP_COLUMN - usage.len())
    } else {
        format!("\n{:HELP_COLUMN$}", "")
    };
    format!("{usage}{gap}{}", command.help)
}

/// Every command, a line or two for each.
pub fn summary() -> String {
    COMMANDS.iter().map(describe).collect::<Vec<String>>().join("\n")
}

pub fn help(name: &str) -> Result<String> {
    let known = if name == ".XR" || name == ".XK" { "PAUSE" } else { name };
    let command = COMMANDS.iter().find(|command| command.names.contains(&known));
    command.map(describe).ok_or_else(|| failure!(NotFound, "ED has no command \"{name}\"."))
}
