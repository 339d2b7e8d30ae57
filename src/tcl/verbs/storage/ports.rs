//! The reports of LISTU and PORT.STATUS, in the columns and values that programs take apart.

use std::time::{Duration, Instant};

use super::chosen_channel;
use crate::account::activity::Activity;
use crate::account::{registry, user_name};
use crate::conv::calendar::Moment;
use crate::error::Result;
use crate::session::Session;
use crate::session::presence::PHANTOM_TERMINAL;
use crate::session::printing::Channel;
use crate::store::logins::Login;
use crate::tcl::arguments::{Arguments, counted};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::voc_lists::print_table;
use crate::terminal::signals;
use crate::value::display::visible;
use crate::value::{VM, dynamic};

/// How long a running program is given to say where it is.
const TIME_TO_ANSWER: Duration = Duration::from_millis(150);

fn chosen_logins(session: &Session, mut arguments: Arguments) -> Result<Vec<Login>> {
    let user = arguments.value_of("USER")?.or(arguments.next_is("ME").then(|| user_name().as_bytes()));
    let wanted = [user, arguments.value_of("PORT")?, arguments.value_of("PID")?];
    arguments.words.retain(|word| !word.is("ALL") && !word.is("USERS"));
    arguments.finish()?;
    let mut logins = session.logins();
    logins.retain(|login| {
        let own = [login.user.clone(), login.port.to_string(), login.pid.to_string()];
        wanted.iter().zip(own).all(|(wanted, own)| wanted.is_none_or(|wanted| wanted == own.as_bytes()))
    });
    Ok(logins)
}

fn starred_port(login: &Login) -> String {
    format!("{}{}", login.port, if login.pid == std::process::id() { "*" } else { "" })
}

pub fn list_own_logins(session: &mut Session, sentence: &Sentence) -> Result<()> {
    list_users(session, &Sentence::new(&[b"LISTU ME ", sentence.rest()].concat()))
}

/// The pid ends in column 20, and the time of the login starts in column 62.
pub fn list_users(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let channel = chosen_channel(session, &mut arguments);
    let row = |login: Login| {
        let (port, pid, since) = (starred_port(&login), login.pid.to_string(), month_day_and_time(login.since));
        [port, pid, login.user, login.account, login.terminal, since]
    };
    let headings = ["Port", "Pid", "User", "Account", "Terminal", "Logged in"].map(String::from);
    let rows = std::iter::once(headings).chain(chosen_logins(session, arguments)?.into_iter().map(row));
    for [port, pid, user, account, terminal, since] in rows {
        let place = format!("{user:<10} {account:<13} {terminal}");
        session.print_line(channel, format!("{port:<7}{pid:>13}  {place:<38} {since}"))?;
    }
    Ok(())
}

/// Such as `Mar 05 14:30`.
fn month_day_and_time(unix_time: i64) -> String {
    let spelled = Moment::from_unix(unix_time).to_string();
    let [time, day, month] = [1, 2, 3].map(|at| spelled.split_whitespace().nth(at - 1).unwrap_or_default());
    format!("{}{} {day} {}", &month[..1], month[1..].to_lowercase(), &time[.."00:00".len()])
}

pub fn show_status(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let channel = chosen_channel(session, &mut arguments);
    let [is_internal, shows_calls, shows_files] =
        ["INTERNAL", "LAYER.STACK", "FILEMAP"].map(|name| arguments.keyword(session, name));
    let logins = chosen_logins(session, arguments)?;
    if is_internal {
        return print_values(session, channel, &logins);
    }
    let mut rows = vec![["Port", "Pid", "User", "Account", "Terminal", "Last command"].map(String::from)];
    rows.extend(logins.iter().cloned().map(|login| {
        let (port, sentence) = (starred_port(&login), visible(&login.sentence));
        [port, login.pid.to_string(), login.user, login.account, login.terminal, sentence]
    }));
    print_table(session, channel, &rows)?;
    if !shows_calls && !shows_files {
        return Ok(());
    }
    if logins.iter().filter(|login| login.pid != std::process::id() && Activity::ask(login.pid)).count() > 0 {
        signals::wait(None, Some(Instant::now() + TIME_TO_ANSWER))?;
    }
    for login in &logins {
        let Activity { calls, files, .. } = activity_of(session, login);
        if shows_calls {
            let calls = calls.into_iter().map(|call| format!("{:<32}{call}", "BASIC run machine"));
            let heading = format!("{:.<30}  Program and line, on port {}", "Layer type", login.port);
            print_section(session, channel, heading, calls.chain(["Command Language".into()]))?;
        }
        if shows_files {
            print_section(session, channel, format!("Open files, on port {}", login.port), files.into_iter())?;
        }
    }
    Ok(())
}

fn activity_of(session: &Session, login: &Login) -> Activity {
    let elsewhere = || registry::find_from(&session.account.path, login.account.as_ref()).ok();
    let published = Activity::of(&session.account.path, login.pid);
    published.or_else(|| Activity::of(&elsewhere()?.path, login.pid)).unwrap_or_default()
}

fn print_section(
    session: &mut Session,
    channel: Channel,
    heading: String,
    lines: impl Iterator<Item = String>,
) -> Result<()> {
    [String::new(), heading].into_iter().chain(lines).try_for_each(|line| session.print_line(channel, line))
}

fn print_values(session: &mut Session, channel: Channel, logins: &[Login]) -> Result<()> {
    let phantoms = logins.iter().filter(|login| login.terminal == PHANTOM_TERMINAL).count();
    let (sessions, interactive) = (counted(logins.len(), "session"), logins.len() - phantoms);
    session.print_line(
        channel,
        format!("There are currently {sessions}; {interactive} interactive, {phantoms} phantom"),
    )?;
    for login in logins.iter().cloned() {
        let values =
            [login.pid.to_string(), login.user, login.port.to_string(), login.terminal, visible(&login.sentence)];
        session.print_line(channel, dynamic::join(values, VM))?;
    }
    Ok(())
}
