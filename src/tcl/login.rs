//! A login from start to end: the password, LOGIN, typed sentences, ON.ABORT and ON.EXIT.

use std::os::unix::ffi::OsStringExt;

use super::sentence::Sentence;
use super::{Tcl, line_editor, stack};
use crate::account::activity::Activity;
use crate::account::voc::Kind;
use crate::account::{Account, system};
use crate::error::{Error, Result, Unwind, fail};
use crate::flavor::Switch;
use crate::session::stack::DotCommand;
use crate::session::{Outcome, Session};
use crate::source;
use crate::store::{Directory, Records};
use crate::terminal::{Field, Terminal, signals};

const PASSWORD_TRIES: usize = 3;
/// @ABORT.CODE after the break key, or Ctrl-D at a prompt.
const BROKEN: i64 = 2;

/// Runs `work` in a new login, and ends the login cleanly however `work` ends.
pub fn with_login(account: Account, work: impl FnOnce(&mut Session) -> Result<Outcome>) -> Result<Outcome> {
    with_terminal(account, Terminal::open(), work)
}

pub fn with_terminal(
    account: Account,
    mut terminal: Terminal,
    work: impl FnOnce(&mut Session) -> Result<Outcome>,
) -> Result<Outcome> {
    signals::install();
    let password = check_password(&mut terminal, &account, None)?;
    let mut session = Session::log_in(account, terminal, &Tcl)?;
    session.password = password;
    super::verbs::storage::begin_login(&mut session)?;
    session.set_up_terminal()?;
    line_editor::report_status(&session, false);
    let outcome = work(&mut session);
    let closed = session.close_all_units();
    let _ = session.terminal.flush();
    // Work that a signal cut short did not succeed.
    if signals::check() == Err(Error::Unwind(Unwind::Logout)) { Ok(Outcome::Failed) } else { closed.and(outcome) }
}

/// Gives the password that opens the account, if it has one: `given`, else `UVSH_PASSWORD`, else a typed one.
pub fn check_password(terminal: &mut Terminal, account: &Account, given: Option<Vec<u8>>) -> Result<Option<Vec<u8>>> {
    if !account.has_password() {
        return Ok(None);
    }
    let offered = given.or_else(|| std::env::var_os("UVSH_PASSWORD").map(OsStringExt::into_vec));
    match offered {
        Some(password) if account.accepts_password(&password)? => return Ok(Some(password)),
        None if !terminal.is_interactive() => fail!(Denied, "{} has a password: set UVSH_PASSWORD.", account.name),
        _ => {}
    }
    for _ in 0..if terminal.is_interactive() { PASSWORD_TRIES } else { 0 } {
        let typed = read_hidden(terminal, &format!("Password for {}: ", account.name))?;
        if account.accepts_password(&typed)? {
            return Ok(Some(typed));
        }
    }
    fail!(Denied, "That is not the password of {}.", account.name)
}

pub fn read_hidden(terminal: &mut Terminal, prompt: &str) -> Result<Vec<u8>> {
    Ok(terminal.read_field(&Field { prompt: prompt.as_bytes(), hidden: true, ..Field::default() })?.text)
}

/// The entry that runs on entering the account: LOGIN or, as on Pick, one named after the account.
pub fn login_entry(session: &Session) -> Result<Option<Vec<u8>>> {
    let own_name = session.has(Switch::PickVerbs).then_some(session.account.name.as_bytes());
    for name in own_name.into_iter().chain([&b"LOGIN"[..]]) {
        if session.files().entry(name)?.is_some_and(|entry| !matches!(Kind::of(&entry), Kind::File | Kind::FilePointer))
        {
            return Ok(Some(name.to_vec()));
        }
    }
    Ok(None)
}

/// Runs UV.LOGIN, if the account UV has one.
fn run_site_login(session: &mut Session) -> Result<Outcome> {
    let voc = system::folder().ok().and_then(|folder| Directory::open(&folder.join("VOC")).ok());
    let Some(entry) = voc.map(|voc| voc.read(system::LOGIN)).transpose()?.flatten() else { return Ok(Outcome::Done) };
    let run = |session: &mut Session| {
        super::dispatch::run_entry(session, system::LOGIN, &source::clean(&entry).0, &Sentence::new(system::LOGIN))
    };
    session.execute_as(run).or_else(|error| recover(session, error))
}

/// Runs sentences as if typed, as `-c` does.
pub fn run_sentences(session: &mut Session, sentences: &[Vec<u8>]) -> Result<Outcome> {
    let mut overall = Outcome::Done;
    for sentence in sentences {
        match run_typed(session, sentence) {
            Ok(Outcome::Done) => {}
            Ok(Outcome::Failed) => overall = Outcome::Failed,
            Err(Error::Unwind(Unwind::Logout)) => return Ok(leave(session, overall)),
            Err(Error::Unwind(Unwind::OutputClosed)) => break,
            Err(_) => return Ok(Outcome::Failed),
        }
    }
    Ok(overall)
}

/// Runs LOGIN for a user who may do nothing else. However it ends, the login does.
pub fn run_captive(session: &mut Session) -> Result<Outcome> {
    session.terminal.hold_captive();
    session.variables.pages_output = true;
    let Some(name) = login_entry(session)? else {
        fail!(NotFound, "--captive runs LOGIN, and the VOC of {} has none.", session.account.name);
    };
    let outcome = match run_site_login(session).and_then(|_| run_command(session, &name)) {
        Ok(outcome) => outcome,
        Err(Error::Unwind(Unwind::Logout)) => Outcome::Done,
        Err(_) => Outcome::Failed,
    };
    let _ = session.terminal.finish_line();
    Ok(leave(session, outcome))
}

/// Runs LOGIN, then prompts for sentences until the user leaves. Only a piped script can fail as a whole.
pub fn run_prompt(session: &mut Session) -> Result<Outcome> {
    let is_interactive = session.terminal.is_interactive();
    session.variables.pages_output = true;
    if let Some(name) = stack::kept_name(session) {
        let _ = stack::load(session, &name);
    }
    let _ = session.account.print_queue().and_then(|queue| queue.print_due());
    let mut overall = Outcome::Done;
    let mut ended = run_site_login(session)
        .and_then(|_| login_entry(session)?.map_or(Ok(overall), |name| run_command(session, &name)));
    loop {
        match ended {
            Ok(Outcome::Failed) if !is_interactive => overall = Outcome::Failed,
            Ok(_) => {}
            Err(Error::Unwind(Unwind::Interrupted)) if is_interactive => {}
            Err(Error::Unwind(Unwind::Interrupted)) => return Ok(Outcome::Failed),

            Err(_) => break,
        }
        ended = match read_continued(session) {
            Ok(line) => run_typed(session, &line),
            // A keyboard that cannot be read would fail again at once.
            Err(error) if error.is_failure() => return Err(error),
            Err(error) => Err(error),
        };
    }
    if let Some(name) = stack::kept_name(session) {
        let _ = stack::save(session, &name);
    }
    let _ = session.terminal.finish_line();
    Ok(leave(session, overall))
}

fn leave(session: &mut Session, overall: Outcome) -> Outcome {
    if signals::check().is_ok() && matches!(session.voc.read(b"ON.EXIT"), Ok(Some(_))) {
        let _ = run_command(session, b"ON.EXIT");
    }
    overall
}

fn read_continued(session: &mut Session) -> Result<Vec<u8>> {
    super::verbs::storage::show_news(session)?;
    let sign = session.state::<Tcl>().login.prompt.clone().unwrap_or_else(|| b">".to_vec());
    let prompt = sign.repeat(1 + usize::from(session.lists.is_active(0)));
    let mut line = line_editor::read_sentence(session, &prompt, b"")?;
    while line.pop_if(|last| *last == b'_').is_some() {
        line.extend(line_editor::read_sentence(session, b"+", b"")?);
    }
    // A script saved on Windows may start with a byte-order mark and end with Ctrl-Z.
    let typed = line.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&line);
    Ok(typed.strip_suffix(b"\x1A").unwrap_or(typed).to_vec())
}

/// Stacks a typed line and runs it, or does its dot command.
fn run_typed(session: &mut Session, line: &[u8]) -> Result<Outcome> {
    let line = line.trim_ascii_start();
    if let Some(command) = DotCommand::parse(line).filter(|_| !is_in_voc(session, Sentence::new(line).verb())) {
        return match stack::run_dot_command(session, command) {
            Ok(Some(sentence)) => run_command(session, &sentence),
            Ok(None) => Ok(Outcome::Done),
            Err(error) => recover(session, error),
        };
    }
    match line {
        [] => Ok(Outcome::Done),
        // A question mark after a blank is an argument, as in SP.ASSIGN ?.
        [.., before, b'?'] if *before != b' ' && !line.starts_with(b";") => {
            session.stack.push(&line[..line.len() - 1]);
            session.stack.show(&mut session.terminal, 0).map(|()| Outcome::Done)
        }
        _ => {
            session.stack.push(line);
            run_command(session, line)
        }
    }
}

fn is_in_voc(session: &Session, id: &[u8]) -> bool {
    matches!(session.voc.read(id), Ok(Some(_)))
}

/// Runs a sentence at the command level. An `Err` ends the login, or a script that met the break key.
fn run_command(session: &mut Session, sentence: &[u8]) -> Result<Outcome> {
    session.variables.command = sentence.to_vec();
    session.store.set_sentence(sentence);
    session.terminal.set_paging(session.variables.pages_output);
    if !session.variables.phantom_output.is_empty() {
        Activity { output: session.variables.phantom_output.clone(), ..Activity::default() }.publish(&session.account);
    }
    let ended = session.execute_command(sentence);
    Activity::withdraw(&session.account);
    session.data.clear();
    session.clear_prompts();
    ended.or_else(|error| recover(session, error))
}

fn recover(session: &mut Session, error: Error) -> Result<Outcome> {
    match error {
        Error::Unwind(Unwind::Logout | Unwind::OutputClosed) => return Err(error),
        Error::Reported => {}
        Error::Unwind(Unwind::Abort) => run_on_abort(session)?,
        Error::Unwind(Unwind::Interrupted | Unwind::EndOfInput)
            if session.terminal.is_interactive() && is_in_voc(session, b"ON.ABORT") =>
        {
            session.variables.abort_code = BROKEN;
            run_on_abort(session)?
        }
        Error::Unwind(Unwind::Interrupted) => {
            session.terminal.hushed = false;
            session.terminal.complain(error.to_string());
            return Err(error);
        }
        Error::Failed(_) | Error::Unwind(Unwind::EndOfInput) => session.terminal.complain(error.to_string()),
    }
    Ok(Outcome::Failed)
}

fn run_on_abort(session: &mut Session) -> Result<()> {
    session.terminal.hushed = false;
    session.variables.abort_code = session.variables.abort_code.max(1);
    let ended = if is_in_voc(session, b"ON.ABORT") { session.execute_command(b"ON.ABORT") } else { Ok(Outcome::Done) };
    session.variables.abort_code = 0;
    session.data.clear();
    // An abort inside ON.ABORT must not start it again.
    ended
        .or_else(
            |error| if error == Error::Unwind(Unwind::Abort) { Ok(Outcome::Failed) } else { recover(session, error) },
        )
        .map(drop)
}
