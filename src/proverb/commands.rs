//! ProVerb's commands, each declared once for the parser and HELP.

use nom::Parser;
use nom::combinator::opt;

use super::operands::{Parsed, elements, place};
use super::parse::{self, buffer_number, done, farewell, message, record_id};
use super::syntax::Op;
use crate::error::{Result, failure};

/// Takes the name as it matched, and the rest of the line.
type Parse = for<'a> fn(&str, &'a [u8]) -> Parsed<'a, Op>;

pub struct Command {
    pub names: &'static [&'static str],
    /// What follows the name.
    pub syntax: &'static str,
    help: &'static str,
    pub parse: Parse,
}

const fn command(names: &'static [&'static str], syntax: &'static str, help: &'static str, parse: Parse) -> Command {
    Command { names, syntax, help, parse }
}

const INTRODUCTION: &str = "\
A PROC is a record whose first line is PQ or PQN. It builds a sentence in the
output buffer from text and from the input buffer, which starts as the typed
command, and P runs it. A line may start with a number as its label.

References: %n input field, #n output field, &b.n field of file buffer b, &n
field of the fast buffer, !n next id of select list n. Any n may be a reference.
ref:code: applies OCONV, and ref;code; applies ICONV.
";

#[rustfmt::skip]
static COMMANDS: &[Command] = &[
    command(&["S", "NS"], "n | ref | (column)", "Move the input pointer to a field or a column.", |_, rest| parse::point(rest)),
    command(&["F", "NF"], "", "Move the input pointer to the next field.", |_, rest| Ok((rest, Op::Forward))),
    command(&["B", "NB"], "", "Move the input pointer back a field.", |_, rest| Ok((rest, Op::Back))),
    command(&["SP", "NSP"], "", "Use the primary input buffer.", |_, rest| Ok((rest, Op::UseSecondaryInput(false)))),
    command(&["SS"], "", "Use the secondary input buffer.", |_, rest| Ok((rest, Op::UseSecondaryInput(true)))),
    command(&["STON", "ST ON"], "", "Send output to the stack, which answers prompts.", |_, _| done(Op::UseStack(true))),
    command(&["STOFF", "ST OFF"], "", "Send output to the command again.", |_, _| done(Op::UseStack(false))),
    command(&["RI"], "[n | (column)]", "Clear the input buffers, or the primary from there on.", |_, rest| parse::reset_input(rest)),
    command(&["RO"], "", "Clear the output buffers.", |_, rest| Ok((rest, Op::ResetOutput))),
    command(&["BO"], "", "Remove the last output field.", |_, rest| Ok((rest, Op::BackOutput))),
    command(&["A", "NA"], "[c][n][,length] | (column,length)", "Copy input to output, between blanks or c; \\ for neither.", |_, rest| parse::copy(rest)),
    command(&["H", "NH"], "text | ref", "Add to the output. In the stack, < ends a line.", |_, rest| parse::append(rest)),
    command(&["IH", "NIH"], "text | ref | \\", "Replace the input field, a field for each word.", |_, rest| parse::insert(rest, false)),
    command(&["IBH"], "text | ref", "Replace the input field, keeping blanks.", |_, rest| parse::insert(rest, true)),
    command(&["MV"], " ref source[,source...]", "Copy to fields. * joins, or copies a record's rest; _ cuts.", |_, rest| parse::move_fields(rest)),
    command(&["MVA"], " ref value", "Add a value to a field, in order, unless it is there.", |_, rest| parse::move_value(rest, Op::AddValue)),
    command(&["MVD"], " ref value", "Delete a value from a field.", |_, rest| parse::move_value(rest, Op::DeleteValue)),
    command(&["+"], "n", "Add to the input field.", |_, rest| parse::add(rest, 1)),
    command(&["-"], "n", "Subtract from the input field.", |_, rest| parse::add(rest, -1)),
    command(&["F;"], "step;step...", "Calculate with n, ref, + - * / R { and store with ?P or ?ref.", |_, rest| parse::calculate(rest)),
    command(&["IP", "IBP", "IPB", "NIP"], "[c][ref]", "Prompt with c into the input field or ref. B keeps blanks.", parse::prompt),
    command(&["IN", "IBN", "IS", "IBS", "NIN", "NIS"], "[c]", "Prompt into the secondary input buffer.", parse::prompt),
    command(&["IT"], "[C][A][n]", "Read a block of tape n as the input. C: EBCDIC; A: flip bit 8.", |_, rest| parse::read_tape(rest)),
    command(&["O"], "text[+]", "Show the text. + stays on the line.", |_, rest| done(Op::Write(message(rest)))),
    command(&["D"], "[n | ref][,length][+]", "Show an input field; D0 shows them all.", |_, rest| parse::display(rest)),
    command(&["T"], " element,...", "Show \"text\", ref, (col,row), (-n), Sn, In, Xnn, B C D U, T..L, +.", |_, rest| elements.map(Op::Terminal).parse(rest)),
    command(&["L"], " [HDR,] element,...", "Print 'text', ref, (col), n lines, +. E ejects, C closes, N shows.", |_, rest| parse::print(rest)),
    command(&["GO", "G", "GOTO"], " label | ref | A | F | B", "Jump to a label, the next M, or the last M passed.", |_, rest| parse::go(rest)),
    command(&["M"], "", "Mark a place for GO F and GO B.", |_, _| done(Op::Mark)),
    command(&["GOSUB", "GS"], " label", "Call a local subroutine.", |_, rest| parse::label_operand(rest).and_then(|(_, label)| done(Op::Gosub(label)))),
    command(&["RSUB"], " [n]", "Return to the nth line after the GOSUB.", |_, rest| parse::skip_count(rest, Op::EndSubroutine)),
    command(&["IF"], " [#] A|ref|E|S [op value] command", "Test presence, or compare with = # < > [ ]; (3N) is a pattern.", |_, rest| parse::conditional(rest, false)),
    command(&["IFN", "IF N "], " A|ref op value command", "Compare as numbers.", |_, rest| parse::conditional(rest, true)),
    command(&["("], "[DICT] file [id]) [label]", "Go on in another PROC.", |_, rest| parse::link(rest, false)),
    command(&["["], "[DICT] file [id]] [label]", "Call another PROC; [] label calls this one.", |_, rest| parse::link(rest, true)),
    command(&["RTN"], " [n]", "Return to the nth line after the [] call.", |_, rest| parse::skip_count(rest, Op::Return)),
    command(&["X"], "[text]", "Show the text and leave this PROC.", |_, rest| done(Op::Exit(farewell(rest)))),
    command(&["Q"], "[text]", "Show the text and abort to the command level.", |_, rest| done(Op::Quit(farewell(rest)))),
    command(&["P", "PP", "PH", "PX", "PW", "PL"], "[P][H][X][W][Ln]", "Run the output. P shows it, H hushes, X exits, W asks, L locks.", parse::process),
    command(&["U"], "name", "Call the subroutine $name with the PROC's buffers.", |_, rest| done(Op::UserExit(rest.trim_ascii().to_vec()))),
    command(&["F-OPEN", "F-O"], " b [DICT] file", "Open a file for buffer b. The next line runs only on failure.", |_, rest| {
        (buffer_number, place(b"")).map(|(buffer, place)| Op::Open(buffer, place)).parse(rest)
    }),
    command(&["F-READ", "F-R"], " b id", "Read a record. The next line runs only if it is missing.", |_, rest| {
        (buffer_number, record_id).map(|(buffer, id)| Op::Read { buffer, id, locks: false }).parse(rest)
    }),
    command(&["F-UREAD", "F-U"], " b id", "Lock a record, then read it as F-READ does.", |_, rest| {
        (buffer_number, record_id).map(|(buffer, id)| Op::Read { buffer, id, locks: true }).parse(rest)
    }),
    command(&["F-WRITE", "F-W"], " b", "Write buffer b under the id in &b.0.", |_, rest| buffer_number.map(Op::WriteRecord).parse(rest)),
    command(&["F-DELETE", "F-D"], " b", "Delete the record named by &b.0.", |_, rest| buffer_number.map(Op::DeleteRecord).parse(rest)),
    command(&["F-CLEAR", "F-C"], " b", "Empty buffer b.", |_, rest| buffer_number.map(Op::ClearBuffer).parse(rest)),
    command(&["F-FREE", "F-F"], " [b [id]]", "Release record locks.", |_, rest| {
        (opt(buffer_number), record_id).map(|(buffer, id)| Op::Free(buffer, id)).parse(rest)
    }),
    command(&["FB", "FBU"], " ([DICT] file [id])", "Read the fast buffer; U locks. The next line runs only on failure.", |name, rest| parse::read_fast(rest, name == "FBU")),
    command(&["TR"], " ON | OFF", "Show each line as it runs.", |_, rest| done(Op::Trace(!rest.trim_ascii().eq_ignore_ascii_case(b"OFF")))),
    command(&["C", "*"], "text", "A comment.", |_, _| done(Op::Nothing)),
];

/// The command with the longest name that the text starts with, in any letter case.
pub fn starting(text: &[u8]) -> Option<(&'static str, &'static Command)> {
    let names = COMMANDS.iter().flat_map(|command| command.names.iter().map(move |name| (*name, command)));
    names
        .filter(|(name, _)| text.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name.as_bytes())))
        .max_by_key(|(name, _)| name.len())
}

fn describe(command: &Command) -> String {
    let others = if command.names.len() > 1 {
        format!("   (also {})", command.names[1..].join(", ").trim_end())
    } else {
        String::new()
    };
    format!("{}{}{others}\n    {}", command.names[0], command.syntax, command.help)
}

pub fn summary() -> String {
    format!("{INTRODUCTION}\n{}", COMMANDS.iter().map(describe).collect::<Vec<String>>().join("\n"))
}

pub fn help(name: &str) -> Result<String> {
    let known = name.trim_end_matches([')', ']']);
    let command = COMMANDS.iter().find(|command| command.names.contains(&known));
    command.map(describe).ok_or_else(|| failure!("ProVerb has no command \"{name}\". HELP PROC lists them."))
}
