//! Verbs that show, take and free locks.

use super::chosen_channel;
use crate::conv::calendar::Moment;
use crate::error::{Result, fail};
use crate::flavor::rules::TaskLocks;
use crate::session::Session;
use crate::store::locks::{Listed, TASK_LOCKS, Wait};
use crate::tcl::arguments::{Arguments, listed_ids, whole_number};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::Verb;
use crate::tcl::verbs::voc_lists::print_table;
use crate::value::display::visible;

const TASKS_A_LINE: usize = 8;

pub const VERBS: &[Verb] = &[
    Verb {
        name: "LIST.READU",
        aliases: &[],
        syntax: "[USER port] [EVERY] [LPTR]",
        help: "Lists the record and file locks in this account, and the logins that wait for one. RL and RU are shared \
               and update record locks; FS, IX and FX are shared, intent and exclusive file locks.",
        examples: &["LIST.READU"],
        run: list_record_locks,
    },
    Verb {
        name: "RELEASE",
        aliases: &[],
        syntax: "[[DICT] file [ids]]",
        help: "Frees your own locks: on those records, in that file, or everywhere.",
        examples: &["RELEASE"],
        run: release,
    },
    Verb {
        name: "LOCK",
        aliases: &[],
        syntax: "number [NO.WAIT]",
        help: "Takes one of the account's task locks, 0 to 63, which BASIC's LOCK shares. In CACHE a lock may have any \
               name.",
        examples: &["LOCK 7 NO.WAIT"],
        run: lock_task,
    },
    Verb {
        name: "CLEAR.LOCKS",
        aliases: &[],
        syntax: "[number]",
        help: "Frees one of your task locks, or all of them.",
        examples: &["CLEAR.LOCKS 7"],
        run: |session, sentence| {
            let mut arguments = Arguments::new(sentence)?;
            let name = arguments.optional().map(|word| task_name(session, word)).transpose()?;
            arguments.finish()?;
            Ok(name.map_or_else(|| session.store.release_task(None), |name| session.store.release_named(&name))?)
        },
    },
    Verb {
        name: "LIST.LOCKS",
        aliases: &[],
        syntax: "",
        help: "Shows the port that holds each task lock.",
        examples: &["LIST.LOCKS"],
        run: list_task_locks,
    },
    Verb {
        name: "SET.SQL",
        aliases: &[],
        syntax: "ISOLATION level",
        help: "Sets the isolation level, 0 to 4, of transactions that name none.",
        examples: &["SET.SQL ISOLATION 2"],
        run: |session, sentence| {
            let mut arguments = Arguments::new(sentence)?;
            let level = arguments.value_of("ISOLATION")?.ok_or_else(|| arguments.lacks("ISOLATION and a level"))?;
            arguments.finish()?;
            Ok(session.store.set_default_isolation(whole_number(
                level,
                "The level",
                0..=crate::store::SERIALIZABLE.into(),
            )?)?)
        },
    },
];

/// A task lock's number or, in Caché, any name.
fn task_name(session: &Session, word: &[u8]) -> Result<Vec<u8>> {
    match whole_number::<usize>(word, "A task lock", 0..=TASK_LOCKS as u64 - 1) {
        Err(_) if session.rules().files.task_locks == TaskLocks::Named => Ok(word.to_vec()),
        number => Ok(number?.to_string().into_bytes()),
    }
}

fn list_record_locks(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let channel = chosen_channel(session, &mut arguments);
    let port: Option<u32> =
        arguments.value_of("USER")?.map(|port| whole_number(port, "A port", 0..=u32::MAX.into())).transpose()?;
    arguments.words.retain(|word| !word.is("EVERY") && !word.is("DETAIL"));
    arguments.finish()?;
    let mut listed = session.store.list_locks()?;
    match crate::store::postgres::list_locks(&session.store) {
        Ok(on_server) => listed.extend(on_server),
        Err(error) => session.print_line(channel, error.to_string())?,
    }
    listed
        .retain(|lock| (lock.is_waiting || !lock.file.is_empty()) && port.is_none_or(|port| port == lock.holder.port));
    listed.sort_by(|one, other| (&one.file, &one.id, one.is_waiting).cmp(&(&other.file, &other.id, other.is_waiting)));
    if listed.is_empty() {
        return session.print_line(channel, "No locks are held.");
    }
    let logins = session.logins();
    let mut rows = vec![["Port", "Pid", "User", "State", "Since", "Lock", "File", "Record"].map(String::from)];
    rows.extend(listed.iter().map(|Listed { holder, file, id, is_waiting, since }| {
        [
            holder.port.to_string(),
            holder.pid.to_string(),
            logins.iter().find(|login| login.pid == holder.pid).map(|login| login.user.clone()).unwrap_or_default(),
            if *is_waiting { "waits" } else { "holds" }.into(),
            Moment::from_unix(*since).to_string()[.."00:00:00".len()].into(),
            holder.mode.code().into(),
            if file.is_empty() { "(task lock)".into() } else { visible(file) },
            visible(id),
        ]
    }));
    print_table(session, channel, &rows)
}

fn release(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    if arguments.words.is_empty() {
        session.store.release_since(0);
        return Ok(());
    }
    let file = arguments.file(session)?.file;
    match arguments.words.front() {
        Some(_) => arguments.words.iter().for_each(|id| file.release_record(id.text)),
        None if session.lists.is_active(0) => listed_ids(session).iter().for_each(|id| file.release_record(id)),
        None => file.release_all(),
    }
    Ok(())
}

fn lock_task(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let wait = if arguments.keyword(session, "NO.WAIT") { Wait::No } else { Wait::Forever };
    let name = task_name(session, arguments.required("the number of a task lock")?)?;
    arguments.finish()?;
    session.terminal.flush()?;
    match session.store.lock_named(&name, wait)? {
        Some(holder) => fail!(Locked, "Task lock {} is held by port {}.", visible(&name), holder.port),
        None => Ok(()),
    }
}

fn list_task_locks(session: &mut Session, sentence: &Sentence) -> Result<()> {
    Arguments::new(sentence)?.finish()?;
    let mut listed = session.store.list_locks()?;
    listed.retain(|lock| lock.file.is_empty() && !lock.is_waiting);
    let cell = |number: usize| {
        let held = listed.iter().find(|lock| lock.id == number.to_string().as_bytes());
        format!("{number:>3}:{:<5}", held.map_or("--".into(), |lock| lock.holder.port.to_string()))
    };
    let line = |first: usize| (first..first + TASKS_A_LINE).map(cell).collect::<String>();
    (0..TASK_LOCKS).step_by(TASKS_A_LINE).try_for_each(|first| session.terminal.write_line(line(first).trim_end()))?;
    listed.retain(|lock| !(0..TASK_LOCKS).any(|number| lock.id == number.to_string().as_bytes()));
    listed.sort_by(|one, other| one.id.cmp(&other.id));
    listed
        .iter()
        .try_for_each(|lock| session.terminal.write_line(format!("{}:{}", visible(&lock.id), lock.holder.port)))
}
