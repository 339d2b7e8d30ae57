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
    command(&["S", "NS"], "n | ref | (column)", "Move the input pointer to a field or a column.", s_command),
    command(&["F", "NF"], "", "Move the input pointer to the next field.", f_command),
    command(&["B", "NB"], "", "Move the input pointer back a field.", b_command),
    command(&["SP", "NSP"], "", "Use the primary input buffer.", sp_command),
    command(&["SS"], "", "Use the secondary input buffer.", ss_command),
    command(&["STON", "ST ON"], "", "Send output to the stack, which answers prompts.", ston_command),
    command(&["STOFF", "ST OFF"], "", "Send output to the command again.", stoff_command),
    command(&["RI"], "[n | (column)]", "Clear the input buffers, or the primary from there on.", ri_command),
    command(&["RO"], "", "Clear the output buffers.", ro_command),
    command(&["BO"], "", "Remove the last output field.", bo_command),
    command(&["A", "NA"], "[c][n][,length] | (column,length)",
        "Copy input to output, between blanks or c; \\ for neither.", a_command),
    command(&["H", "NH"], "text | ref", "Add to the output. In the stack, < ends a line.", h_command),
    command(&["IH", "NIH"], "text | ref | \\", "Replace the input field, a field for each word.", ih_command),
    command(&["IBH"], "text | ref", "Replace the input field, keeping blanks.", ibh_command),
    command(&["MV"], " ref source[,source...]", "Copy to fields. * joins, or copies a record's rest; _ cuts.",
        mv_command),
    command(&["MVA"], " ref value", "Add a value to a field, in order, unless it is there.", mva_command),
    command(&["MVD"], " ref value", "Delete a value from a field.", mvd_command),
    command(&["+"], "n", "Add to the input field.", sign_command),
    command(&["-"], "n", "Subtract from the input field.", sign_command_again),
    command(&["F;"], "step;step...", "Calculate with n, ref, + - * / R { and store with ?P or ?ref.", f_command_again),
    command(&["IP", "IBP", "IPB", "NIP"], "[c][ref]", "Prompt with c into the input field or ref. B keeps blanks.",
        parse::prompt),
    command(&["IN", "IBN", "IS", "IBS", "NIN", "NIS"], "[c]", "Prompt into the secondary input buffer.", parse::prompt),
    command(&["IT"], "[C][A][n]", "Read a block of tape n as the input. C: EBCDIC; A: flip bit 8.", it_command),
    command(&["O"], "text[+]", "Show the text. + stays on the line.", o_command),
    command(&["D"], "[n | ref][,length][+]", "Show an input field; D0 shows them all.", d_command),
    command(&["T"], " element,...", "Show \"text\", ref, (col,row), (-n), Sn, In, Xnn, B C D U, T..L, +.", t_command),
    command(&["L"], " [HDR,] element,...", "Print 'text', ref, (col), n lines, +. E ejects, C closes, N shows.",
        l_command),
    command(&["GO", "G", "GOTO"], " label | ref | A | F | B", "Jump to a label, the next M, or the last M passed.",
        go_command),
    command(&["M"], "", "Mark a place for GO F and GO B.", m_command),
    command(&["GOSUB", "GS"], " label", "Call a local subroutine.", gosub_command),
    command(&["RSUB"], " [n]", "Return to the nth line after the GOSUB.", rsub_command),
    command(&["IF"], " [#] A|ref|E|S [op value] command",
        "Test presence, or compare with = # < > [ ]; (3N) is a pattern.", if_command),
    command(&["IFN", "IF N "], " A|ref op value command", "Compare as numbers.", ifn_command),
    command(&["("], "[DICT] file [id]) [label]", "Go on in another PROC.", sign_command_again_again),
    command(&["["], "[DICT] file [id]] [label]", "Call another PROC; [] label calls this one.",
        sign_command_again_again_again),
    command(&["RTN"], " [n]", "Return to the nth line after the [] call.", rtn_command),
    command(&["X"], "[text]", "Show the text and leave this PROC.", x_command),
    command(&["Q"], "[text]", "Show the text and abort to the command level.", q_command),
    command(&["P", "PP", "PH", "PX", "PW", "PL"], "[P][H][X][W][Ln]",
        "Run the output. P shows it, H hushes, X exits, W asks, L locks.", parse::process),
    command(&["U"], "name", "Call the subroutine $name with the PROC's buffers.", u_command),
    command(&["F-OPEN", "F-O"], " b [DICT] file", "Open a file for buffer b. The next line runs only on failure.",
        f_open_command),
    command(&["F-READ", "F-R"], " b id", "Read a record. The next line runs only if it is missing.", f_read_command),
    command(&["F-UREAD", "F-U"], " b id", "Lock a record, then read it as F-READ does.", f_uread_command),
    command(&["F-WRITE", "F-W"], " b", "Write buffer b under the id in &b.0.", f_write_command),
    command(&["F-DELETE", "F-D"], " b", "Delete the record named by &b.0.", f_delete_command),
    command(&["F-CLEAR", "F-C"], " b", "Empty buffer b.", f_clear_command),
    command(&["F-FREE", "F-F"], " [b [id]]", "Release record locks.", f_free_command),
    command(&["FB", "FBU"], " ([DICT] file [id])", "Read the fast buffer; U locks. The next line runs only on failure.",
        fb_command),
    command(&["TR"], " ON | OFF", "Show each line as it runs.", tr_command),
    command(&["C", "*"], "text", "A comment.", c_command),
];

fn s_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::point(rest)
}

fn f_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    Ok((rest, Op::Forward))
}

fn b_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    Ok((rest, Op::Back))
}

fn sp_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    Ok((rest, Op::UseSecondaryInput(false)))
}

fn ss_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    Ok((rest, Op::UseSecondaryInput(true)))
}

fn ston_command<'a>(_: &str, _: &'a [u8]) -> Parsed<'a, Op> {
    done(Op::UseStack(true))
}

fn stoff_command<'a>(_: &str, _: &'a [u8]) -> Parsed<'a, Op> {
    done(Op::UseStack(false))
}

fn ri_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::reset_input(rest)
}

fn ro_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    Ok((rest, Op::ResetOutput))
}

fn bo_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    Ok((rest, Op::BackOutput))
}

fn a_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::copy(rest)
}

fn h_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::append(rest)
}

fn ih_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::insert(rest, false)
}

fn ibh_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::insert(rest, true)
}

fn mv_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::move_fields(rest)
}

fn mva_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::move_value(rest, Op::AddValue)
}

fn mvd_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::move_value(rest, Op::DeleteValue)
}

fn sign_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::add(rest, 1)
}

fn sign_command_again<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::add(rest, -1)
}

fn f_command_again<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::calculate(rest)
}

fn it_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::read_tape(rest)
}

fn o_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    done(Op::Write(message(rest)))
}

fn d_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::display(rest)
}

fn t_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    elements.map(Op::Terminal).parse(rest)
}

fn l_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::print(rest)
}

fn go_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::go(rest)
}

fn m_command<'a>(_: &str, _: &'a [u8]) -> Parsed<'a, Op> {
    done(Op::Mark)
}

fn gosub_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::label_operand(rest).and_then(|(_, label)| done(Op::Gosub(label)))
}

fn rsub_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::skip_count(rest, Op::EndSubroutine)
}

fn if_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::conditional(rest, false)
}

fn ifn_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::conditional(rest, true)
}

fn sign_command_again_again<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::link(rest, false)
}

fn sign_command_again_again_again<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::link(rest, true)
}

fn rtn_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::skip_count(rest, Op::Return)
}

fn x_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    done(Op::Exit(farewell(rest)))
}

fn q_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    done(Op::Quit(farewell(rest)))
}

fn u_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    done(Op::UserExit(rest.trim_ascii().to_vec()))
}

fn f_open_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    (buffer_number, place(b"")).map(|(buffer, place)| Op::Open(buffer, place)).parse(rest)
}

fn f_read_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    (buffer_number, record_id).map(|(buffer, id)| Op::Read { buffer, id, locks: false }).parse(rest)
}

fn f_uread_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    (buffer_number, record_id).map(|(buffer, id)| Op::Read { buffer, id, locks: true }).parse(rest)
}

fn f_write_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    buffer_number.map(Op::WriteRecord).parse(rest)
}

fn f_delete_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    buffer_number.map(Op::DeleteRecord).parse(rest)
}

fn f_clear_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    buffer_number.map(Op::ClearBuffer).parse(rest)
}

fn f_free_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    (opt(buffer_number), record_id).map(|(buffer, id)| Op::Free(buffer, id)).parse(rest)
}

fn fb_command<'a>(name: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    parse::read_fast(rest, name == "FBU")
}

fn tr_command<'a>(_: &str, rest: &'a [u8]) -> Parsed<'a, Op> {
    done(Op::Trace(!rest.trim_ascii().eq_ignore_ascii_case(b"OFF")))
}

fn c_command<'a>(_: &str, _: &'a [u8]) -> Parsed<'a, Op> {
    done(Op::Nothing)
}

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
    command.map(describe).ok_or_else(|| failure!(NotFound, "ProVerb has no command \"{name}\". HELP PROC lists them."))
}
