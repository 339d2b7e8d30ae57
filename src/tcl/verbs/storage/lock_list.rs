//! LIST.READU, in the columns and values that programs take apart.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::chosen_channel;
use crate::account::Account;
use crate::conv::calendar::Moment;
use crate::error::Result;
use crate::session::Session;
use crate::store::locks::{Listed, Mode};
use crate::tcl::arguments::{Arguments, whole_number};
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::voc_lists::print_table;
use crate::value::display::visible;
use crate::value::{VM, dynamic};

const SECTIONS: [&str; 3] = ["Active File Locks:", "Active Record Locks:", "Active Read Waiters:"];
/// The device and the inode have ten columns each.
const COLUMN_LIMIT: u64 = 10_000_000_000;

/// The numbers that the STATUS statement gives, cut to the width of their columns.
pub fn device_and_inode(path: &Path) -> (u64, u64) {
    std::fs::metadata(path).map_or((0, 0), |facts| (facts.dev() % COLUMN_LIMIT, facts.ino() % COLUMN_LIMIT))
}

pub fn place_of(account: &Account, lock: &Listed) -> (u64, u64) {
    if lock.file.is_empty() { (0, 0) } else { device_and_inode(&account.path.join(OsStr::from_bytes(&lock.file))) }
}

fn section_of(lock: &Listed) -> usize {
    if lock.is_waiting { 2 } else { usize::from(lock.holder.mode < Mode::FileShared) }
}

pub fn list(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let channel = chosen_channel(session, &mut arguments);
    let is_internal = arguments.keyword(session, "INTERNAL");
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
    listed
        .sort_by(|one, other| (section_of(one), &one.file, &one.id).cmp(&(section_of(other), &other.file, &other.id)));
    let logins = session.logins();
    let user = |lock: &Listed| logins.iter().find(|login| login.pid == lock.holder.pid).map_or("", |login| &login.user);
    if is_internal {
        let mut held = listed.iter().filter(|lock| !lock.is_waiting);
        held.try_for_each(|lock| session.print_line(channel, values(&session.account, lock, user(lock))))?;
        // Programs count the field marks.
        return session.print_line(channel, "");
    }
    if listed.is_empty() {
        return session.print_line(channel, "No locks are held.");
    }
    for section in listed.chunk_by(|one, other| section_of(one) == section_of(other)) {
        let place = format!("{:>10}{:>10}     Port", "Device", "Inode");
        let mut rows = vec![[&place, "Lock", "Pid", "User", "Since", "File", "Record"].map(String::from)];
        rows.extend(section.iter().map(|lock| row(&session.account, lock, user(lock))));
        session.print_line(channel, "")?;
        session.print_line(channel, SECTIONS[section_of(&section[0])])?;
        print_table(session, channel, &rows)?;
    }
    Ok(())
}

fn row(account: &Account, lock: &Listed, user: &str) -> [String; 7] {
    let (device, inode) = place_of(account, lock);
    [
        format!("{device:>10}{inode:>10}{:>9}", lock.holder.port),
        lock.holder.mode.code().into(),
        lock.holder.pid.to_string(),
        user.into(),
        Moment::from_unix(lock.since).to_string()[.."00:00".len()].into(),
        if lock.file.is_empty() { "(task lock)".into() } else { visible(&lock.file) },
        visible(&lock.id),
    ]
}

/// A program tells a file lock by its nine values, and a record lock by its ten.
fn values(account: &Account, lock: &Listed, user: &str) -> Vec<u8> {
    let (device, inode) = place_of(account, lock);
    let numbers = [device, inode, 0, lock.holder.port.into(), 0].map(|number| number.to_string());
    let holder = [lock.holder.mode.code().into(), lock.holder.pid.to_string(), user.into(), visible(&lock.id)];
    let last = (section_of(lock) == 1).then(String::new);
    dynamic::join(numbers.into_iter().chain(holder).chain(last), VM)
}
