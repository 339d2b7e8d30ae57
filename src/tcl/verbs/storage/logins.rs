//! Verbs that show other logins, write to them, and end them.

use rustix::process::{Pid, Signal, kill_process};

use super::{locks, ports};
use crate::account::user_name;
use crate::error::{Error, Result, Unwind, cause_of, fail, failure};
use crate::session::Session;
use crate::store::logins::Login;
use crate::tcl::arguments::{Arguments, counted};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::Verb;
use crate::value::display::visible;

pub const VERBS: &[Verb] = &[
    Verb {
        name: "LISTU",
        aliases: &[],
        syntax: "[LPTR]",
        help: "Lists your logins in every account, and everyone's in this one. A star marks this login.",
        examples: &["LISTU"],
        run: ports::list_users,
    },
    Verb {
        name: "LISTME",
        aliases: &[],
        syntax: "[LPTR]",
        help: "LISTU, for your own logins only.",
        examples: &["LISTME"],
        run: ports::list_own_logins,
    },
    Verb {
        name: "WHAT",
        aliases: &[],
        syntax: "",
        help: "Shows what the account is doing: PORT.STATUS, LIST.LOCKS and LIST.READU together.",
        examples: &["WHAT"],
        run: what,
    },
    Verb {
        name: "USERS",
        aliases: &[],
        syntax: "",
        help: "Counts the logins that LISTU lists.",
        examples: &["USERS"],
        run: users,
    },
    Verb {
        name: "PORT.STATUS",
        aliases: &["STATUS", "WHERE"],
        syntax: "[ME] [USER name] [PORT port] [PID pid] [LAYER.STACK] [FILEMAP] [INTERNAL] [LPTR]",
        help: "Lists logins, each with the last sentence that was typed there. LAYER.STACK adds the calls of each \
               one's program, and FILEMAP its open files. INTERNAL gives values, for a program to read.",
        examples: &["PORT.STATUS", "PORT.STATUS ME LAYER.STACK"],
        run: ports::show_status,
    },
    Verb {
        name: "MESSAGE",
        aliases: &["MSG"],
        syntax: "user|port|* text",
        help: "Sends a line to other logins, which show it before their next prompt.",
        examples: &["MESSAGE * Backup at noon"],
        run: send_message,
    },
    Verb {
        name: "LOGOUT",
        aliases: &[],
        syntax: "[port|-pid]",
        help: "Ends another login or phantom, whose open transaction is rolled back. Alone, it ends this login.",
        examples: &["LOGOUT 3"],
        run: log_out,
    },
    Verb {
        name: "MASTER",
        aliases: &[],
        syntax: "OFF port|ALL | LOCKS number|ALL",
        help: "OFF ends other logins, as LOGOUT does. LOCKS frees task locks, whoever holds them.",
        examples: &["MASTER LOCKS 7"],
        run: master,
    },
];

fn what(session: &mut Session, sentence: &Sentence) -> Result<()> {
    Arguments::new(sentence)?.finish()?;
    ["PORT.STATUS", "LIST.LOCKS", "LIST.READU"]
        .into_iter()
        .try_for_each(|part| session.execute(part.as_bytes()).map(drop))
}

fn users(session: &mut Session, _: &Sentence) -> Result<()> {
    let count = session.logins().len();
    session.terminal.write_line(format!(
        "There {} currently {} logged on.",
        if count == 1 { "is" } else { "are" },
        counted(count, "user")
    ))
}

/// The logins that a word names: a user, a port, a process as `-pid`, or `*`.
fn named(session: &Session, word: &[u8]) -> Result<Vec<Login>> {
    let mut logins = session.logins();
    logins.retain(|login| {
        let names = [
            login.user.clone(),
            login.port.to_string(),
            format!("-{}", login.pid),
            format!("!{}", login.port),
            "*".into(),
        ];
        names.iter().any(|name| name.as_bytes() == word)
    });
    if logins.is_empty() {
        fail!(NotFound, "Nobody is logged in as \"{}\". LISTU shows who is.", visible(word));
    }
    Ok(logins)
}

fn send_message(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let rest = Sentence::new(sentence.rest());
    if rest.rest().trim_ascii().is_empty() {
        fail!(Invalid, "MESSAGE needs a user or a port, and then the text. See HELP MESSAGE.");
    }
    // `visible` keeps control codes from reaching another person's terminal.
    let line =
        format!("Message from {} on port {}: {}", user_name(), session.port(), visible(rest.rest().trim_ascii()));
    named(session, rest.verb())?.iter().try_for_each(|login| Ok(login.send(line.as_bytes())?))
}

fn master(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let action = arguments.required("OFF or LOCKS")?.to_ascii_uppercase();
    let chosen = if arguments.next_is("ALL") { None } else { Some(arguments.required("a number or ALL")?) };
    arguments.finish()?;
    match (&action[..], chosen) {
        (b"LOCKS", _) => locks::free_tasks(session, chosen),
        (b"OFF", Some(port)) => log_out(session, &Sentence::new(&[b"LOGOUT ", port].concat())),
        (b"OFF", None) => {
            let others = session.logins().into_iter().filter(|login| login.pid != std::process::id());
            others
                .into_iter()
                .try_for_each(|login| log_out(session, &Sentence::new(format!("LOGOUT -{}", login.pid).as_bytes())))
        }
        (b"BREAK", _) => fail!(Refused, "One login cannot turn on another's break key. MASTER OFF ends that login."),
        _ => Err(arguments.lacks("OFF or LOCKS")),
    }
}

fn log_out(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let Some(word) = arguments.optional() else { return Err(Error::Unwind(Unwind::Logout)) };
    arguments.finish()?;
    if !word.last().is_some_and(u8::is_ascii_digit) {
        fail!(Invalid, "LOGOUT takes a port, or - and a process id, not \"{}\".", visible(word));
    }
    let [Login { port, pid, .. }] = named(session, word)?[..] else {
        fail!(Invalid, "Several logins are \"{}\": name one by - and its process id.", visible(word));
    };
    if pid == std::process::id() {
        return Err(Error::Unwind(Unwind::Logout));
    }
    let process = i32::try_from(pid)
        .ok()
        .and_then(Pid::from_raw)
        .ok_or_else(|| failure!(NotFound, "Port {port} has no process."))?;
    kill_process(process, Signal::TERM)
        .map_err(|cause| failure!(Io, "Cannot log out port {port}: {}.", cause_of(&cause.into())))?;
    // A login that Ctrl-Z has stopped hears nothing.
    let _ = kill_process(process, Signal::CONT);
    session.terminal.write_line(format!("Port {port} was told to log out."))
}
