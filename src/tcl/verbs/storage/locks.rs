//! Verbs that show, take and free locks.

use super::lock_list;
use crate::account::files::Part;
use crate::error::{Result, fail};
use crate::flavor::rules::TaskLocks;
use crate::session::Session;
use crate::store::locks::{Listed, Mode, TASK_LOCKS, Wait};
use crate::tcl::arguments::{Arguments, counted, listed_ids, whole_number};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::Verb;
use crate::value::display::visible;

const TASKS_A_LINE: usize = 8;
const LOCK_KINDS: [(&str, &[Mode]); 4] = [
    ("ALL", &Mode::ALL),
    ("READULOCK", &[Mode::Update]),
    ("READLLOCK", &[Mode::Shared]),
    ("FILELOCK", &[Mode::FileShared, Mode::FileIntent, Mode::FileExclusive]),
];

pub const VERBS: &[Verb] = &[
    Verb {
        name: "LIST.READU",
        aliases: &[],
        syntax: "[USER port] [EVERY] [INTERNAL] [LPTR]",
        help: "Lists the record and file locks in this account, and the logins that wait for one. RL and RU are shared \
               and update record locks; FS, IX and FX are shared, intent and exclusive file locks. INTERNAL gives \
               values, for a program to read.",
        examples: &["LIST.READU"],
        run: lock_list::list,
    },
    Verb {
        name: "UNLOCK",
        aliases: &[],
        syntax: "[USER port] [PID pid] [FILE file] [RECORD id] ALL|READULOCK|READLLOCK|FILELOCK",
        help: "Frees locks that any login holds in the account's own files. A write that rested on one then fails, so \
               no update is lost. DEVICE and INODE name a file as LIST.READU does; SEMAPHORE n frees a task lock.",
        examples: &["UNLOCK USER 3 ALL", "UNLOCK FILE VOC RECORD LOGIN READULOCK"],
        run: unlock,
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
        run: clear_locks,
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
        run: set_sql,
    },
];

fn clear_locks(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let name = arguments.optional().map(|word| task_name(session, word)).transpose()?;
    arguments.finish()?;
    Ok(name.map_or_else(|| session.store.release_tasks(), |name| session.store.release_named(&name))?)
}

fn set_sql(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let level = arguments.value_of("ISOLATION")?.ok_or_else(|| arguments.lacks("ISOLATION and a level"))?;
    arguments.finish()?;
    Ok(session.store.set_default_isolation(whole_number(level, "The level", 0..=crate::store::SERIALIZABLE.into())?)?)
}

/// A task lock's number or, in Caché, any name.
fn task_name(session: &Session, word: &[u8]) -> Result<Vec<u8>> {
    match whole_number::<usize>(word, "A task lock", 0..=TASK_LOCKS as u64 - 1) {
        Err(_) if session.rules().files.task_locks == TaskLocks::Named => Ok(word.to_vec()),
        number => Ok(number?.to_string().into_bytes()),
    }
}

fn unlock(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    if let Some(task) = arguments.value_of("SEMAPHORE")? {
        return arguments.finish().and_then(|()| free_tasks(session, Some(task)));
    }
    let mut number = |name: &str| -> Result<Option<u64>> {
        arguments.value_of(name)?.map(|text| whole_number(text, name, 0..=u64::MAX)).transpose()
    };
    let [port, pid, device, inode] = [number("USER")?, number("PID")?, number("DEVICE")?, number("INODE")?];
    let file = arguments.value_of("FILE")?.map(|name| session.files().open(Part::Data, name)).transpose()?;
    let id = arguments.value_of("RECORD")?;
    let kinds = LOCK_KINDS.iter().filter(|(name, _)| arguments.keyword(session, name));
    let modes: Vec<Mode> = kinds.flat_map(|(_, modes)| *modes).copied().collect();
    arguments.finish()?;
    if modes.is_empty() {
        return Err(arguments.lacks("ALL, READULOCK, READLLOCK or FILELOCK"));
    }
    let file = file.map(|file| lock_list::device_and_inode(file.path()));
    let freed = session.store.free_locks(|lock| {
        let place = lock_list::place_of(&session.account, lock);
        let numbers =
            [(port, lock.holder.port.into()), (pid, lock.holder.pid.into()), (device, place.0), (inode, place.1)];
        !lock.file.is_empty()
            && modes.contains(&lock.holder.mode)
            && numbers.iter().all(|(wanted, own)| wanted.is_none_or(|wanted| wanted == *own))
            && file.is_none_or(|file| file == place)
            && id.is_none_or(|id| id == lock.id)
    })?;
    session.terminal.write_line(format!("{} freed.", counted(freed, "lock")))
}

/// Frees one task lock, or all of them, whoever the holder is.
pub fn free_tasks(session: &mut Session, chosen: Option<&[u8]>) -> Result<()> {
    let name = chosen.map(|word| task_name(session, word)).transpose()?;
    let is_chosen = |lock: &Listed| lock.file.is_empty() && name.as_ref().is_none_or(|name| *name == lock.id);
    let freed = session.store.free_locks(is_chosen)?;
    session.terminal.write_line(format!("{} freed.", counted(freed, "task lock")))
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
