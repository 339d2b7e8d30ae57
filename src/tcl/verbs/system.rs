//! Verbs that steer commands, and that reach the operating system.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::process::Command;
use std::time::Duration;

use bstr::ByteSlice;
use rustix::fs::Mode;

use super::{Family, Verb};
use crate::conv::Status;
use crate::conv::calendar::seconds_until;
use crate::error::{Error, Result, Unwind, fail};
use crate::session::Session;
use crate::store::Directory;
use crate::tcl::arguments::{Arguments, whole_number};
use crate::tcl::sentence::{Sentence, Word};
use crate::tcl::{help, menu, stack};
use crate::value::display::visible;
use crate::value::number;

pub static FAMILIES: &[Family] = &[Family {
    title: "Commands",
    verbs: &[
        Verb {
            name: "HELP",
            aliases: &[],
            syntax: "[verb | topic | PROC command | ED command | BASIC name]",
            help: "Explains a verb or a topic. Alone, it lists them all.",
            examples: &["HELP COPY", "HELP PARAGRAPHS", "HELP PROC IF"],
            run: help::run,
        },
        Verb {
            name: "DATA",
            aliases: &[],
            syntax: "[text]",
            help: "In a paragraph: a line of input for the sentence above it.",
            examples: &["DATA Y"],
            run: data,
        },
        Verb {
            name: "CLEARDATA",
            aliases: &[],
            syntax: "",
            help: "Drops the stacked input.",
            examples: &["CLEARDATA"],
            run: cleardata,
        },
        Verb {
            name: "CLEARPROMPTS",
            aliases: &[],
            syntax: "",
            help: "Forgets the answers to inline prompts, so that they are asked again.",
            examples: &["CLEARPROMPTS"],
            run: clearprompts,
        },
        Verb {
            name: "ABORT",
            aliases: &[],
            syntax: "[text]",
            help: "Abandons every paragraph, PROC, menu and program, and runs ON.ABORT.",
            examples: &["ABORT Nothing to post."],
            run: abort,
        },
        Verb {
            name: "SLEEP",
            aliases: &[],
            syntax: "[seconds | hh:mm[:ss]]",
            help: "Waits for some seconds, or until a time of day.",
            examples: &["SLEEP 1", "SLEEP 23:30"],
            run: sleep,
        },
        Verb {
            name: "RUN.RECORD",
            aliases: &[],
            syntax: "file id [words]",
            help: "Runs a sentence, paragraph or PROC that is stored in any file.",
            examples: &["RUN.RECORD VOCLIB MONTH.END"],
            run: stack::run_record,
        },
        Verb {
            name: "MENUS",
            aliases: &[],
            syntax: "[file id]",
            help: "Shows the menu in a record. Alone, it asks for a menu's name, and then makes that menu or changes \
                   it.",
            examples: &["MENUS", "MENUS VOCLIB MAIN"],
            run: menus,
        },
        Verb {
            name: "SAVE.STACK",
            aliases: &[],
            syntax: "list",
            help: "Stores the sentence stack in &SAVEDLISTS&.",
            examples: &["SAVE.STACK FRIDAY"],
            run: save_stack,
        },
        Verb {
            name: "GET.STACK",
            aliases: &[],
            syntax: "list",
            help: "Replaces the sentence stack with a stored one.",
            examples: &["GET.STACK FRIDAY"],
            run: get_stack,
        },
        Verb {
            name: "SH",
            aliases: &["CSH", "DOS"],
            syntax: "[-c \"command\" | command]",
            help: "Runs an operating-system command in the account's folder, or starts a shell there. \
                   @SYSTEM.RETURN.CODE is minus the exit status.",
            examples: &["SH -c \"ls -l\""],
            run: shell,
        },
        Verb {
            name: "ENV",
            aliases: &["ENVIRONMENT", "ENVIRON"],
            syntax: "[SET] [name=value ...]",
            help: "Sets environment variables for the commands that SH starts. Alone, it lists them.",
            examples: &["ENV EDITOR=nano"],
            run: environment,
        },
        Verb {
            name: "UNIX.PATH",
            aliases: &[],
            syntax: "id",
            help: "Shows the name that a record has on the disk, in a type 19 file.",
            examples: &["UNIX.PATH \"in/out\""],
            run: unix_path,
        },
        Verb {
            name: "LONGNAMES",
            aliases: &[],
            syntax: "[ON]",
            help: "Confirms that files' names are kept whole on the disk. That cannot be turned off.",
            examples: &["LONGNAMES ON"],
            run: long_names,
        },
        Verb {
            name: "PTIME",
            aliases: &[],
            syntax: "",
            help: "Shows the processor time that this login has used.",
            examples: &["PTIME"],
            run: processor_time,
        },
        Verb {
            name: "UMASK",
            aliases: &[],
            syntax: "[octal]",
            help: "Sets the permissions that are withheld from the files that this login creates, or shows them.",
            examples: &["UMASK 002"],
            run: umask,
        },
    ],
}];

fn data(session: &mut Session, sentence: &Sentence) -> Result<()> {
    session.data.push_back(sentence.rest().to_vec());
    Ok(())
}

fn cleardata(session: &mut Session, _: &Sentence) -> Result<()> {
    session.data.clear();
    Ok(())
}

fn clearprompts(session: &mut Session, _: &Sentence) -> Result<()> {
    session.clear_prompts();
    Ok(())
}

fn abort(session: &mut Session, sentence: &Sentence) -> Result<()> {
    if !sentence.rest().is_empty() {
        session.terminal.complain(sentence.rest());
    }
    Err(Error::Unwind(Unwind::Abort))
}

fn save_stack(session: &mut Session, sentence: &Sentence) -> Result<()> {
    stack::save(session, Arguments::new(sentence)?.required("a name")?)
}

fn get_stack(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let name = Arguments::new(sentence)?.required("a name")?;
    if stack::load(session, name)? { Ok(()) } else { fail!(NotFound, "There is no stack \"{}\".", visible(name)) }
}

/// Seconds since midnight, for a time such as `14:30` or `2:30PM`.
pub fn time_of_day(session: &mut Session, text: &[u8]) -> Result<i64> {
    match session.iconv(text, b"MTS")? {
        (seconds, Status::Converted) => whole_number(&seconds, "The time", 0..=86_400),
        _ => fail!(Invalid, "\"{}\" is not a time of day.", visible(text)),
    }
}

fn sleep(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let text = Arguments::new(sentence)?.optional().unwrap_or(b"1");
    let seconds = match number::parse(text) {
        Some(seconds) => seconds.to_f64(),
        None => seconds_until(time_of_day(session, text)?) as f64,
    };
    session.terminal.sleep(Duration::from_secs_f64(seconds.clamp(0.0, f64::from(u32::MAX))))
}

fn menus(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    if !arguments.words.is_empty() {
        return menu::run(session, &arguments.file_name()?, arguments.required("the menu's id")?);
    }
    menu::maintain(session)
}

/// A command that runs in the account's folder with what ENV has set.
pub fn child_command(session: &mut Session, program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.current_dir(&session.account.path).envs(&session.environment);
    command
}

pub fn run_in_shell(session: &mut Session, script: &[u8]) -> Result<()> {
    let mut command = child_command(session, "/bin/sh");
    command.arg("-c").arg(OsStr::from_bytes(script));
    let status = session.terminal.run_child(command)?;
    session.variables.system_return_code = -i64::from(status.code().unwrap_or(1));
    if status.success() { Ok(()) } else { Err(Error::Reported) }
}

fn shell(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let rest = sentence.rest().trim_ascii();
    if rest.is_empty() {
        session.terminal.refuse_captive("A shell")?;
        let program = session.environment_variable("SHELL").unwrap_or_else(|| "/bin/sh".into());
        let command = child_command(session, program);
        return session.terminal.run_child(command).map(drop);
    }
    let Some(script) = rest.strip_prefix(b"-c").map(<[u8]>::trim_ascii) else { return run_in_shell(session, rest) };
    match script {
        [b'\\', inner @ .., b'\\'] => run_in_shell(session, inner),
        // The shell itself takes the quotes off, as it does when UniVerse hands it the line.
        [b'"' | b'\'', ..] => run_in_shell(session, &[b"exec /bin/sh -c ", script].concat()),
        _ => run_in_shell(session, script),
    }
}

fn environment(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let words: Vec<Word> =
        sentence.words()?.into_iter().filter(|word| !word.is("SET") && !word.is("DISPLAY")).collect();
    for word in &words {
        let Some((name, value)) = word.text.split_once_str("=").filter(|(name, _)| !name.is_empty()) else {
            fail!(
                Invalid,
                "Write a setting as name=value, not \"{}\". Quote the whole of one that holds blanks.",
                visible(word.text)
            );
        };
        session.environment.insert(OsStr::from_bytes(name).into(), OsStr::from_bytes(value).into());
    }
    if !words.is_empty() {
        return Ok(());
    }
    let mut all: BTreeMap<OsString, OsString> =
        std::env::vars_os().filter(|(name, _)| name != "UVSH_PASSWORD").collect();
    all.extend(session.environment.clone());
    all.iter()
        .try_for_each(|(name, value)| session.terminal.write_line([name.as_bytes(), b"=", value.as_bytes()].concat()))
}

fn umask(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let Some(text) = Arguments::new(sentence)?.optional() else {
        // The mask can be read only by setting it.
        let mask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
        rustix::process::umask(mask);
        return session.terminal.write_line(format!("{:03o}", mask.bits()));
    };
    match u32::from_str_radix(&text.to_str_lossy(), 8) {
        Ok(mask @ 0..=0o777) => rustix::process::umask(Mode::from_bits_truncate(mask as _)),
        _ => fail!(Invalid, "\"{}\" is not a mask of three octal digits.", visible(text)),
    };
    Ok(())
}

fn unix_path(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let id = Arguments::new(sentence)?.required("an id")?;
    let path = Directory::open(session.voc.path())?.record_path(id);
    session.terminal.write_line(path.file_name().unwrap_or_default().as_bytes())
}

fn long_names(session: &mut Session, sentence: &Sentence) -> Result<()> {
    if Arguments::new(sentence)?.next_is("OFF") {
        fail!(Unsupported, "LONGNAMES stays on: uvsh never cuts a file's name.");
    }
    session.terminal.write_line("LONGNAMES is ON.")
}

fn processor_time(session: &mut Session, _: &Sentence) -> Result<()> {
    let used = rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime);
    session.terminal.write_line(format!("CPU time: {}.{:03} seconds", used.tv_sec, used.tv_nsec / 1_000_000))
}
