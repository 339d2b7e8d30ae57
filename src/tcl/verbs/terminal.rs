//! Verbs for the screen, the keyboard, and the date and time.

use std::time::Duration;

use bstr::ByteSlice;

use super::{Family, Verb, block_letters, como};
use crate::conv::calendar::Moment;
use crate::error::{Result, fail};
use crate::flavor::Switch;
use crate::session::Session;
use crate::session::printing::Channel;
use crate::tcl::Tcl;
use crate::tcl::arguments::{Arguments, whole_number};
use crate::tcl::sentence::Sentence;
use crate::terminal::{cursor, signals};
use crate::value::display::visible;

const LARGEST_PAGE: u64 = 999_999;
const MOST_IDLE_MINUTES: f64 = 1440.0;

pub static FAMILIES: &[Family] = &[Family {
    title: "Terminal",
    verbs: &[
        Verb {
            name: "DISPLAY",
            aliases: &[],
            syntax: "[text]",
            help: "Prints the text and a line end.",
            examples: &["DISPLAY Month end is done."],
            run: display_verb,
        },
        Verb { name: "CS", aliases: &["CLR"], syntax: "", help: "Clears the screen.", examples: &["CS"], run: cs },
        Verb {
            name: "TERM",
            aliases: &[],
            syntax: "[width[,depth[,,,,,printer.width[,printer.depth]]]] [type]",
            help: "Sets the size of the screen (0 follows the window) and of print unit 0. Alone, it shows them.",
            examples: &["TERM 132,40", "TERM ,,,,,,80,60"],
            run: term,
        },
        Verb {
            name: "SET.TERM.TYPE",
            aliases: &[],
            syntax: "[type] [WIDTH n] [LENGTH n] [HUSH]",
            help: "Sets the type whose codes and keys programs get. A modern terminal plays wy50, wy60, viewpoint, \
                   vt100 and vt220, and gives ANSI for any other.",
            examples: &["SET.TERM.TYPE vt220"],
            run: set_term_type,
        },
        Verb {
            name: "GET.TERM.TYPE",
            aliases: &[],
            syntax: "",
            help: "Shows the terminal's type and size.",
            examples: &["GET.TERM.TYPE"],
            run: get_term_type,
        },
        Verb {
            name: "PTERM",
            aliases: &[],
            syntax: "[CASE INVERT|NOINVERT] [ECHO ON|OFF] [BREAK ON|OFF] [PAGING ON|OFF] [DISPLAY]",
            help: "Swaps the case of typed letters, and turns echo, the break key and paging on or off. Settings \
                   for serial lines are accepted and change nothing.",
            examples: &["PTERM CASE NOINVERT", "PTERM DISPLAY"],
            run: pterm,
        },
        Verb {
            name: "AUTOLOGOUT",
            aliases: &[],
            syntax: "[minutes]",
            help: "Ends the login when a prompt or an INPUT has waited so long for a key; 0 turns that off. Alone, it \
                   shows the setting.",
            examples: &["AUTOLOGOUT 30"],
            run: autologout,
        },
        Verb {
            name: "BELL",
            aliases: &[],
            syntax: "ON|OFF",
            help: "Allows or silences the bell.",
            examples: &["BELL OFF"],
            run: bell,
        },
        Verb {
            name: "BREAK",
            aliases: &[],
            syntax: "ON|OFF|MENU",
            help: "Sets what Ctrl-C does: end the command, nothing, or offer Abort, Continue, Debug, Logout and Quit.",
            examples: &["BREAK MENU"],
            run: break_verb,
        },
        Verb {
            name: "CONTROL.CHARS",
            aliases: &[],
            syntax: "[ON|OFF]",
            help: "OFF makes BASIC's INPUT drop control characters, unless INPUTCTRL says otherwise. Alone, it shows \
                   the setting.",
            examples: &["CONTROL.CHARS OFF"],
            run: control_chars,
        },
        Verb {
            name: "HUSH",
            aliases: &["P"],
            syntax: "[ON|OFF]",
            help: "Hides all output, or shows it again. Alone, it changes to the other state.",
            examples: &["HUSH ON"],
            run: hush,
        },
        Verb {
            name: "UVPROMPT",
            aliases: &[],
            syntax: "[character]",
            help: "Sets the prompt. Alone, it restores >.",
            examples: &["UVPROMPT :"],
            run: uvprompt,
        },
        Verb {
            name: "DATE",
            aliases: &[],
            syntax: "",
            help: "Shows the day, the date and the time.",
            examples: &["DATE"],
            run: date,
        },
        Verb {
            name: "TIME",
            aliases: &[],
            syntax: "",
            help: "Shows the time and the date.",
            examples: &["TIME"],
            run: time,
        },
        Verb {
            name: "DATE.FORMAT",
            aliases: &[],
            syntax: "[ON|OFF] [code] [INFORM]",
            help: "ON makes date conversions put the day first. A code replaces the plain D conversion.",
            examples: &["DATE.FORMAT ON", "DATE.FORMAT (D4-)"],
            run: date_format,
        },
        Verb {
            name: "CENTURY.PIVOT",
            aliases: &[],
            syntax: "[year]",
            help: "Sets the first of the hundred years that two digits can name. Alone, it shows that year.",
            examples: &["CENTURY.PIVOT 1950"],
            run: century_pivot,
        },
        Verb {
            name: "BLOCK.TERM",
            aliases: &[],
            syntax: "text",
            help: "Shows each word in large letters. Quote words to keep them on one line.",
            examples: &["BLOCK.TERM MONTH END"],
            run: block_term,
        },
        Verb {
            name: "BLOCK.PRINT",
            aliases: &[],
            syntax: "text",
            help: "Prints each word in large letters.",
            examples: &["BLOCK.PRINT PAYROLL"],
            run: block_print,
        },
        Verb {
            name: "COMO",
            aliases: &[],
            syntax: "ON name [HUSH] | OFF | LIST | SPOOL name [T] | DELETE name|*",
            help: "Copies everything on the screen to a record of &COMO&. SPOOL prints that record, or with T shows \
                   it.",
            examples: &["COMO ON MONDAY", "COMO OFF"],
            run: como::como,
        },
        Verb {
            name: "DIVERT.OUT",
            aliases: &[],
            syntax: "ON file id [APPEND] [TTY.OFF] | OFF | TTY.ON | TTY.OFF",
            help: "Copies everything on the screen to a record of a type 1 or 19 file.",
            examples: &["DIVERT.OUT ON LOGS TODAY APPEND"],
            run: como::divert,
        },
    ],
}];

fn display_verb(session: &mut Session, sentence: &Sentence) -> Result<()> {
    session.terminal.write_line(sentence.rest())
}

fn cs(session: &mut Session, _: &Sentence) -> Result<()> {
    session.terminal.write(cursor::CLEAR_SCREEN.as_bytes())
}

fn get_term_type(session: &mut Session, _: &Sentence) -> Result<()> {
    let terminal = &mut session.terminal;
    terminal.write_line(format!("{}\nWidth : {}\nDepth : {}", terminal.kind, terminal.width, terminal.depth))
}

fn autologout(session: &mut Session, sentence: &Sentence) -> Result<()> {
    if let Some(text) = Arguments::new(sentence)?.optional() {
        let Some(minutes) = visible(text).parse().ok().filter(|minutes| (0.0..=MOST_IDLE_MINUTES).contains(minutes))
        else {
            fail!(Invalid, "AUTOLOGOUT takes from 0 to {MOST_IDLE_MINUTES} minutes, not \"{}\".", visible(text));
        };
        *session.terminal.idle_limit() = Some(Duration::from_secs_f64(minutes * 60.0)).filter(|limit| !limit.is_zero());
        return Ok(());
    }
    let state = session.terminal.idle_limit().map(|limit| format!("set for {} minutes", limit.as_secs_f64() / 60.0));
    session.terminal.write_line(format!("Automatic logout is {}.", state.as_deref().unwrap_or("disabled")))
}

fn bell(session: &mut Session, sentence: &Sentence) -> Result<()> {
    session.terminal.bell = Arguments::new(sentence)?.on_or_off()?.unwrap_or(true);
    Ok(())
}

fn break_verb(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let wants_menu = arguments.next_is("MENU");
    let on = arguments.on_or_off()?.unwrap_or(true);
    if session.rules().screen.keeps_settings {
        session.allow_break(on, !wants_menu && !session.has(Switch::BreakDoesNotCount));
    } else {
        signals::enable_break(on);
    }
    session.variables.break_menu = wants_menu;
    Ok(())
}

fn control_chars(session: &mut Session, sentence: &Sentence) -> Result<()> {
    match Arguments::new(sentence)?.on_or_off()? {
        Some(on) => session.variables.drops_controls = !on,
        None if session.variables.drops_controls => session.terminal.write_line("CONTROL.CHARS is off.")?,
        None => session.terminal.write_line("CONTROL.CHARS is on.")?,
    }
    Ok(())
}

fn hush(session: &mut Session, sentence: &Sentence) -> Result<()> {
    session.terminal.hushed = Arguments::new(sentence)?.on_or_off()?.unwrap_or(!session.terminal.hushed);
    Ok(())
}

fn uvprompt(session: &mut Session, sentence: &Sentence) -> Result<()> {
    session.state::<Tcl>().login.prompt = sentence.words()?.first().map(|word| word.text.to_vec());
    Ok(())
}

fn date(session: &mut Session, _: &Sentence) -> Result<()> {
    let now = crate::conv::calendar::now();
    session.terminal.write_line(now.strftime("%A, %B %-d, %Y  %I:%M%P").to_string())
}

fn time(session: &mut Session, _: &Sentence) -> Result<()> {
    session.terminal.write_line(Moment::now().to_string())
}

fn block_term(session: &mut Session, sentence: &Sentence) -> Result<()> {
    block_letters::print(session, sentence, Channel::Screen)
}

fn block_print(session: &mut Session, sentence: &Sentence) -> Result<()> {
    block_letters::print(session, sentence, Channel::Unit(0))
}

fn term(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let text = sentence.rest().trim_ascii();
    if text.is_empty() {
        let (printer, screen) = (session.unit_settings(0).size, &mut session.terminal);
        return screen.write_line(format!(
            "             Terminal  Printer\nPage width:  {:>8} {:>8}\nPage depth:  {:>8} {:>8}\nTerm type :  {:>8}",
            screen.width, printer.width, screen.depth, printer.depth, screen.kind
        ));
    }
    let mut sizes = [None; 8];
    for (at, position) in text.split_str(",").enumerate() {
        for word in position.split_str(" ").filter(|word| !word.is_empty()) {
            match sizes.get_mut(at) {
                Some(size) if !word[0].is_ascii_alphabetic() => {
                    *size = Some(whole_number(word, "A size", 0..=LARGEST_PAGE)?)
                }
                _ => session.terminal.set_kind(visible(word)),
            }
        }
    }
    session.terminal.set_size(sizes[0], sizes[1]);
    let printer = &mut session.unit_settings(0).size;
    (printer.width, printer.depth) = (sizes[6].unwrap_or(printer.width), sizes[7].unwrap_or(printer.depth));
    Ok(())
}

fn set_term_type(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let mut size =
        |name: &str| arguments.value_of(name)?.map(|text| whole_number(text, name, 0..=LARGEST_PAGE)).transpose();
    session.terminal.set_size(size("WIDTH")?, size("LENGTH")?);
    if let Some(kind) = arguments.words.iter().find(|word| !word.is("HUSH")) {
        session.terminal.set_kind(visible(kind.text));
    }
    Ok(())
}

fn pterm(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let text = sentence.rest().to_ascii_uppercase();
    let words: Vec<&[u8]> = text
        .split_str(" ")
        .map(|word| word.strip_prefix(b"-").unwrap_or(word))
        .filter(|word| !word.is_empty())
        .collect();
    for pair in words.windows(2) {
        match (pair[0], pair[1]) {
            (b"CASE", setting @ (b"INVERT" | b"NOINVERT")) => session.terminal.set_case_inverted(setting == b"INVERT"),
            (b"ECHO", setting @ (b"ON" | b"OFF")) => session.terminal.echo = setting == b"ON",
            (b"BREAK", setting @ (b"ON" | b"OFF")) => signals::enable_break(setting == b"ON"),
            (b"PAGING", setting @ (b"ON" | b"OFF")) => session.variables.pages_output = setting == b"ON",
            _ => {}
        }
    }
    if !words.is_empty() && !words.contains(&&b"DISPLAY"[..]) {
        return Ok(());
    }
    let state = |on: bool| if on { "ON" } else { "OFF" };
    let case = if session.terminal.is_case_inverted() { "INVERT" } else { "NOINVERT" };
    let [echo, break_key, paging] =
        [session.terminal.echo, signals::is_break_enabled(), session.variables.pages_output].map(state);
    session.terminal.write_line(format!("CASE    {case}\nECHO    {echo}\nBREAK   {break_key}\nPAGING  {paging}"))
}

fn date_format(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let words = sentence.words()?;
    session.variables.day_first |= words.is_empty();
    for word in words {
        let code = word.text.trim_with(|sign| sign == '(' || sign == ')');
        if word.is("ON") || word.is("OFF") {
            session.variables.day_first = word.is("ON");
            session.variables.date_format.clear();
        } else if word.is("INFORM") {
            session.variables.system_return_code = session.variables.day_first.into();
            session.terminal.write_line(if session.variables.day_first {
                "DATE.FORMAT ON"
            } else {
                "DATE.FORMAT OFF"
            })?;
        } else if code.starts_with(b"D") {
            session.variables.date_format = code.to_vec();
        } else {
            fail!(Invalid, "\"{}\" is not ON, OFF or a date conversion.", visible(word.text));
        }
    }
    Ok(())
}

fn century_pivot(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let Some(year) = Arguments::new(sentence)?.optional() else {
        return session.terminal.write_line(session.conversion_context().century_pivot.to_string());
    };
    session.variables.century_pivot = Some(whole_number(year, "The year", 1000..=9900)?);
    Ok(())
}
