//! An account's lock table: a hash table in shared memory, so that a lock costs no system call however many are held.
//!
//! Each login that uses it holds a kernel lock on one byte of the file, its lease. A lock whose lease is gone is dead,
//! and whoever meets it removes it. Every change ends with one store, so a login killed midway leaves the table whole.

use std::cell::Cell;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;

use super::{Holder, Listed, Locks, Mode};
use crate::store::error::At;
use crate::store::shared_memory::{SharedMemory, WORD};
use crate::store::site::Site;
use crate::store::{StoreError, StoreResult, logins};

/// The number in the name is the format's version.
const FILE_NAME: &str = "locks-1";

// The words of the header.
const MUTEX: usize = 0;
const LAST_LEASE: usize = 1;
const FIRST_FREE: usize = 2;
const NODES_USED: usize = 3;
const NODES_RESERVED: usize = 4;
/// Starts the chain of waits.
const WAITS: usize = 5;
const BUCKETS: usize = 8;
const BUCKET_COUNT: usize = 8192;
const NODES: usize = BUCKETS + BUCKET_COUNT;

// The words of a node, which is known by the place of its first. 0 is no node.
const NEXT: usize = 0;
const LEASE: usize = 1;
const MODE: usize = 2;
const FILE: usize = 3;
/// The hash of the file and the id; for a file lock, the file's own.
const TARGET: usize = 4;
const PORT_AND_PID: usize = 5;
const SINCE: usize = 6;
/// Two texts, for listing: each a length and then bytes.
const NAME: std::ops::Range<usize> = 7..16;
const ID: std::ops::Range<usize> = 16..49;
const NODE_WORDS: usize = 49;

const MOST_NODES: usize = 2_000_000;

/// FNV-1a, which is the same in every build.
pub fn hash(seed: u64, bytes: &[u8]) -> u64 {
    let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01B3);
    bytes.iter().fold(seed.rotate_left(29) ^ 0xCBF2_9CE4_8422_2325, step)
}

fn lease_byte(lease: u64) -> libc::flock {
    libc::flock { l_type: libc::F_WRLCK as _, l_whence: libc::SEEK_SET as _, l_start: lease as _, l_len: 1, l_pid: 0 }
}

/// A lock that a login has or wants.
#[derive(Clone, Copy)]
struct Claim {
    lease: u64,
    file: u64,
    target: u64,
    mode: Mode,
}

impl Claim {
    fn excludes(self, other: Claim) -> bool {
        let overlaps = self.target == other.target || self.target == self.file || other.target == other.file;
        self.file == other.file && overlaps && self.lease != other.lease && !self.mode.goes_with(other.mode)
    }
}

pub struct Table {
    path: PathBuf,
    memory: SharedMemory,
    lease: u64,
    /// This login's node in the chain of waits.
    waiting: Cell<Option<usize>>,
}

/// The table's mutex, held until this is dropped.
struct Guard<'a>(&'a Table);

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.0.word(MUTEX).store(0, Release);
    }
}

impl Table {
    pub fn open(folder: &Path) -> StoreResult<Table> {
        let path = folder.join(FILE_NAME);
        let (memory, lease) = Table::join(&path).at("use the locks in", &path)?;
        Ok(Table { path, memory, lease, waiting: Cell::new(None) })
    }

    fn join(path: &Path) -> io::Result<(SharedMemory, u64)> {
        let memory = SharedMemory::open(path, NODES + MOST_NODES * NODE_WORDS)?;
        // Logins join one at a time, under the lock of the folder. One that is alone starts the table afresh.
        let door = std::fs::File::open(path.parent().unwrap_or(path))?;
        door.lock()?;
        let mut anyone = libc::flock { l_len: 0, ..lease_byte(0) };
        fcntl(&memory.file, FcntlArg::F_GETLK(&mut anyone))?;
        if anyone.l_type == libc::F_UNLCK as libc::c_short {
            if memory.file.metadata()?.len() > (NODES * WORD * 4) as u64 {
                memory.file.set_len((NODES * WORD) as u64)?;
            }
            memory.reserve(NODES)?;
            memory.words()[..NODES]
                .iter()
                .filter(|word| word.load(Relaxed) != 0)
                .for_each(|word| word.store(0, Relaxed));
        }
        let lease = memory.words()[LAST_LEASE].fetch_add(1, Relaxed) + 1;
        // Elsewhere than on Linux, closing any descriptor of the file in this process would end the lease.
        #[cfg(target_os = "linux")]
        fcntl(&memory.file, FcntlArg::F_OFD_SETLK(&lease_byte(lease)))?;
        #[cfg(not(target_os = "linux"))]
        fcntl(&memory.file, FcntlArg::F_SETLK(&lease_byte(lease)))?;
        Ok((memory, lease))
    }

    #[inline]
    fn word(&self, at: usize) -> &AtomicU64 {
        &self.memory.words()[at]
    }

    #[inline]
    fn get(&self, at: usize) -> u64 {
        self.word(at).load(Acquire)
    }

    #[inline]
    fn set(&self, at: usize, value: u64) {
        self.word(at).store(value, Release);
    }

    fn is_alive(&self, lease: u64) -> bool {
        let mut probe = lease_byte(lease);
        lease == self.lease
            || fcntl(&self.memory.file, FcntlArg::F_GETLK(&mut probe)).is_err()
            || probe.l_type != libc::F_UNLCK as libc::c_short
    }

    fn enter(&self) -> Guard<'_> {
        let (mut expected, mut tries): (u64, u32) = (0, 0);
        while let Err(owner) = self.word(MUTEX).compare_exchange(expected, self.lease, Acquire, Relaxed) {
            tries = tries.saturating_add(1);
            expected = if tries > 200 && !self.is_alive(owner) { owner } else { 0 };
            match tries {
                ..100 => std::hint::spin_loop(),
                100..200 => std::thread::yield_now(),
                _ => std::thread::sleep(Duration::from_micros(200)),
            }
        }
        Guard(self)
    }

    fn bucket(target: u64) -> usize {
        BUCKETS + (target ^ target >> 32) as usize % BUCKET_COUNT
    }

    fn chain(&self, head: usize) -> impl Iterator<Item = usize> {
        let follow = |link: usize| Some(self.get(link) as usize).filter(|node| *node != 0);
        std::iter::successors(follow(head), move |node| follow(node + NEXT))
    }

    fn claim(&self, node: usize) -> Claim {
        let mode = Mode::ALL[(self.get(node + MODE) as usize).clamp(1, Mode::ALL.len()) - 1];
        Claim { lease: self.get(node + LEASE), file: self.get(node + FILE), target: self.get(node + TARGET), mode }
    }

    fn holder(&self, node: usize) -> Holder {
        let both = self.get(node + PORT_AND_PID);
        Holder { port: (both >> 32) as u32, pid: both as u32, mode: self.claim(node).mode }
    }

    fn allocate(&self) -> StoreResult<usize> {
        if let Some(node) = self.chain(FIRST_FREE).next() {
            self.set(FIRST_FREE, self.get(node + NEXT));
            return Ok(node);
        }
        let used = self.get(NODES_USED) as usize;
        if used == MOST_NODES {
            return Err(StoreError::Refused("The limit on locks in one account is 2 million.".into()));
        }
        if used == self.get(NODES_RESERVED) as usize {
            let reserved = (used + used.clamp(32, 4096)).min(MOST_NODES);
            self.memory.reserve(NODES + reserved * NODE_WORDS).at("write", &self.path)?;
            self.set(NODES_RESERVED, reserved as u64);
        }
        self.set(NODES_USED, used as u64 + 1);
        Ok(NODES + used * NODE_WORDS)
    }

    fn insert(&self, head: usize, claim: Claim, name: &[u8], id: &[u8]) -> StoreResult<usize> {
        let node = self.allocate()?;
        let since = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_micros() as u64);
        let words =
            [self.get(head), claim.lease, claim.mode as u64, claim.file, claim.target, logins::port_and_pid(), since];
        words.into_iter().enumerate().for_each(|(at, word)| self.set(node + at, word));
        for (place, text) in [(NAME, name), (ID, id)] {
            let text = &text[..text.len().min((place.len() - 1) * WORD)];
            self.set(node + place.start, text.len() as u64);
            for (at, chunk) in text.chunks(WORD).enumerate() {
                self.set(
                    node + place.start + 1 + at,
                    chunk.iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte)),
                );
            }
        }
        self.set(head, node as u64);
        Ok(node)
    }

    fn text(&self, node: usize, place: std::ops::Range<usize>) -> Vec<u8> {
        let length = self.get(node + place.start) as usize;
        place.skip(1).flat_map(|at| self.get(node + at).to_le_bytes()).take(length).collect()
    }

    fn remove(&self, head: usize, node: usize) {
        let mut links = std::iter::once(head).chain(self.chain(head).map(|earlier| earlier + NEXT));
        if let Some(link) = links.find(|link| self.get(*link) as usize == node) {
            self.set(link, self.get(node + NEXT));
            self.set(node + NEXT, self.get(FIRST_FREE));
            self.set(FIRST_FREE, node as u64);
        }
    }

    fn own_node(&self, target: u64) -> Option<usize> {
        self.chain(Table::bucket(target))
            .find(|node| self.get(node + TARGET) == target && self.get(node + LEASE) == self.lease)
    }

    /// The living logins' locks that are in the way of a claim. Dead ones are removed.
    fn obstacles(&self, wanted: Claim) -> Vec<usize> {
        let is_whole_file = wanted.target == wanted.file;
        let mut found = Vec::new();
        let mut search = |head: usize| {
            let in_file = self.chain(head).filter(|node| self.get(node + FILE) == wanted.file);
            found.extend(in_file.filter(|node| wanted.excludes(self.claim(*node))));
        };
        if is_whole_file {
            (BUCKETS..NODES).for_each(search);
        } else {
            search(Table::bucket(wanted.target));
            search(Table::bucket(wanted.file));
        }
        self.without_dead(found, |node| Table::bucket(self.get(node + TARGET)))
    }

    fn without_dead(&self, mut nodes: Vec<usize>, head_of: impl Fn(usize) -> usize) -> Vec<usize> {
        let mut last: Option<(u64, bool)> = None;
        nodes.retain(|&node| {
            let lease = self.get(node + LEASE);
            let is_alive = last.filter(|last| last.0 == lease).map_or_else(|| self.is_alive(lease), |last| last.1);
            last = Some((lease, is_alive));
            if !is_alive {
                self.remove(head_of(node), node);
            }
            is_alive
        });
        nodes
    }

    fn strongest(&self, wanted: Claim) -> Option<Holder> {
        self.obstacles(wanted).into_iter().map(|node| self.holder(node)).max_by_key(|holder| holder.mode)
    }

    fn waits(&self) -> Vec<usize> {
        self.without_dead(self.chain(WAITS).collect(), |_| WAITS)
    }

    pub fn list(&self) -> Vec<Listed> {
        let _guard = self.enter();
        let all: Vec<usize> = (BUCKETS..NODES).flat_map(|head| self.chain(head)).collect();
        let held = self.without_dead(all, |node| Table::bucket(self.get(node + TARGET)));
        let nodes = held.into_iter().map(|node| (node, false)).chain(self.waits().into_iter().map(|node| (node, true)));
        let listed = |(node, is_waiting): (usize, bool)| {
            let since = (self.get(node + SINCE) / 1_000_000) as i64;
            Listed {
                holder: self.holder(node),
                file: self.text(node, NAME),
                id: self.text(node, ID),
                is_waiting,
                since,
            }
        };
        nodes.map(listed).collect()
    }
}

/// Whether this process is the latest to have joined a circle of waits, in the accounts whose locks it uses.
fn closes_a_circle() -> bool {
    let mut edges = Vec::new();
    let mut tables = Site::open_lock_tables();
    tables.sort_by(|one, other| one.path.cmp(&other.path));
    let guards: Vec<Guard<'_>> = tables.iter().map(|table| table.enter()).collect();
    for table in &tables {
        for wait in table.waits() {
            let edge = |node: usize| (table.holder(wait).pid, table.get(wait + SINCE), table.holder(node).pid);
            edges.extend(table.obstacles(table.claim(wait)).into_iter().map(edge));
        }
    }
    drop(guards);
    let me = std::process::id();
    let Some(&(_, began, _)) = edges.iter().find(|edge| edge.0 == me) else { return false };
    edges.retain(|&(waiter, since, _)| (since, waiter) <= (began, me));
    let mut reached = vec![me];
    while let Some(waiter) = reached.pop() {
        reached.extend(edges.extract_if(.., |edge| edge.0 == waiter).map(|edge| edge.2));
        if reached.contains(&me) {
            return true;
        }
    }
    false
}

struct InTable {
    table: Rc<Table>,
    name: Vec<u8>,
    file: u64,
}

/// The locks of the file that has this path from the account.
pub fn locks_of(table: Rc<Table>, name: &[u8]) -> Rc<dyn Locks> {
    Rc::new(InTable { table, name: name.to_vec(), file: hash(0, name) })
}

impl InTable {
    fn claim(&self, id: Option<&[u8]>, mode: Mode) -> Claim {
        Claim { lease: self.table.lease, file: self.file, target: id.map_or(self.file, |id| hash(self.file, id)), mode }
    }
}

impl Locks for InTable {
    fn try_lock(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<Option<Holder>> {
        let (table, claim) = (&self.table, self.claim(id, mode));
        let _guard = table.enter();
        let holder = table.strongest(claim);
        match table.own_node(claim.target) {
            _ if holder.is_some() => {}
            Some(node) => table.set(node + MODE, mode as u64),
            None => _ = table.insert(Table::bucket(claim.target), claim, &self.name, id.unwrap_or_default())?,
        }
        Ok(holder)
    }

    fn unlock(&self, id: Option<&[u8]>) {
        let target = self.claim(id, Mode::Shared).target;
        let _guard = self.table.enter();
        self.table.own_node(target).inspect(|node| self.table.remove(Table::bucket(target), *node));
    }

    fn obstacle(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<Option<Holder>> {
        let _guard = self.table.enter();
        Ok(self.table.strongest(self.claim(id, mode)))
    }

    fn is_deadlocked(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<bool> {
        if self.table.waiting.get().is_none() {
            let _guard = self.table.enter();
            self.table.waiting.set(Some(self.table.insert(
                WAITS,
                self.claim(id, mode),
                &self.name,
                id.unwrap_or_default(),
            )?));
        }
        Ok(closes_a_circle())
    }

    fn is_owed(&self, id: Option<&[u8]>, mode: Mode) -> bool {
        if self.table.get(WAITS) == 0 {
            return false;
        }
        let (table, own) = (&self.table, self.claim(id, mode));
        let _guard = table.enter();
        table
            .waits()
            .into_iter()
            .map(|node| table.claim(node))
            .any(|other| own.excludes(other) && table.obstacles(other).is_empty())
    }

    fn stop_waiting(&self) {
        if let Some(node) = self.table.waiting.take() {
            let _guard = self.table.enter();
            self.table.remove(WAITS, node);
        }
    }
}
