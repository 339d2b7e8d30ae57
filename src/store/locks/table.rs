//! An account's lock table: a hash table in shared memory, so that a lock costs no system call however many are held.
//!
//! Each login that uses it holds a kernel lock on one byte of the file, its lease. A lock whose lease is gone is dead,
//! and whoever meets it removes it. Every change ends with one store, so a login killed midway leaves the table whole.
//! `queue` decides who gets a lock.

use std::cell::{Cell, RefCell};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use nix::fcntl::{FcntlArg, fcntl};
use nix::libc;

use super::{Holder, Listed, Mode};
use crate::store::caller::{Caller, port_name};
use crate::store::error::At;
use crate::store::shared_memory::{SharedMemory, WORD};
use crate::store::suspension::Unsuspended;
use crate::store::{StoreError, StoreResult};

/// The number in the name is the format's version.
const FILE_NAME: &str = "locks-2";
const FORMER_FILE_NAME: &str = "locks-1";

// The words of the header.
/// The lease of the login that is in the table, with its port above `LEASE_BITS`.
const MUTEX: usize = 0;
const LAST_LEASE: usize = 1;
const FIRST_FREE: usize = 2;
const NODES_USED: usize = 3;
const NODES_RESERVED: usize = 4;
/// Starts the chain of waits, the latest first.
pub const WAITS: usize = 5;
/// Has the bit of every target that is waited for, so that other locks need not look at the chain.
pub const WAITED_BITS: usize = 6;
/// Not zero once a login has freed another's locks.
pub const ROBBED: usize = 7;
const BUCKETS: Range<usize> = 8..8 + 8192;
const NODES: usize = BUCKETS.end;
const LEASE_BITS: u32 = 40;

// The words of a node, which is known by the place of its first. 0 is no node.
const NEXT: usize = 0;
const LEASE: usize = 1;
pub const MODE: usize = 2;
const FILE: usize = 3;
/// The hash of the file and the id; for a file lock, the file's own.
pub const TARGET: usize = 4;
const PORT_AND_PID: usize = 5;
pub const SINCE: usize = 6;
// Three words for a wait: what it sleeps on, when it was last awake, and whether it can be part of a deadlock.
pub const BELL: usize = 7;
pub const AWAKE_AT: usize = 8;
pub const MAY_DEADLOCK: usize = 9;
/// Two texts, for listing: each a length and then bytes.
const NAME: Range<usize> = 10..19;
const ID: Range<usize> = 19..52;
const NODE_WORDS: usize = 52;

/// After so many nodes comes a far larger row of buckets, which takes all later locks. Those before stay where they
/// are.
const FEW_NODES: usize = 16384;
const MORE_BUCKETS: Range<usize> = NODES + FEW_NODES * NODE_WORDS..NODES + FEW_NODES * NODE_WORDS + (1 << 19);
const MOST_NODES: usize = 2_000_000;

/// FNV-1a, which is the same in every build.
pub fn hash(seed: u64, bytes: &[u8]) -> u64 {
    let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01B3);
    bytes.iter().fold(seed.rotate_left(29) ^ 0xCBF2_9CE4_8422_2325, step)
}

pub fn microseconds() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_micros() as u64)
}

fn place_of_node(number: usize) -> usize {
    NODES + number * NODE_WORDS + if number >= FEW_NODES { MORE_BUCKETS.len() } else { 0 }
}

fn lease_byte(lease: u64) -> libc::flock {
    libc::flock { l_type: libc::F_WRLCK as _, l_whence: libc::SEEK_SET as _, l_start: lease as _, l_len: 1, l_pid: 0 }
}

fn is_leased(file: &std::fs::File, mut bytes: libc::flock) -> bool {
    fcntl(file, FcntlArg::F_GETLK(&mut bytes)).is_err() || bytes.l_type != libc::F_UNLCK as libc::c_short
}

fn is_in_use(file: &std::fs::File) -> bool {
    is_leased(file, libc::flock { l_len: 0, ..lease_byte(0) })
}

/// A lock that a login has or wants.
#[derive(Clone, Copy)]
pub struct Claim {
    pub lease: u64,
    pub file: u64,
    pub target: u64,
    pub mode: Mode,
}

impl Claim {
    pub fn is_whole_file(self) -> bool {
        self.target == self.file
    }

    pub fn overlaps(self, other: Claim) -> bool {
        self.file == other.file && (self.target == other.target || self.is_whole_file() || other.is_whole_file())
    }

    pub fn excludes(self, other: Claim) -> bool {
        self.overlaps(other) && self.lease != other.lease && !self.mode.goes_with(other.mode)
    }
}

pub struct Table {
    pub path: PathBuf,
    pub caller: Rc<Caller>,
    pub memory: SharedMemory,
    pub lease: u64,
    /// This login's node in the chain of waits, and its bell as it was last seen.
    pub waiting: Cell<Option<(usize, u64)>>,
    /// What this login was interrupted before it could give up: locks, and with `None` its wait.
    pub abandoned: RefCell<Vec<Option<Claim>>>,
}

/// The table's mutex, held until this is dropped.
pub struct Guard<'a>(&'a Table, Unsuspended);

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.0.word(MUTEX).store(0, Release);
    }
}

impl Table {
    pub fn open(folder: &Path, caller: &Rc<Caller>) -> StoreResult<Table> {
        let path = folder.join(FILE_NAME);
        if std::fs::File::open(folder.join(FORMER_FILE_NAME)).is_ok_and(|former| is_in_use(&former)) {
            let why = "Logins of an older uvsh are using this account, and would not see your locks: end them first.";
            return Err(StoreError::Refused(why.into()));
        }
        // Logins join one at a time, under the lock of the folder.
        let door = std::fs::File::open(folder).at("use the locks in", &path)?;
        let mut waiting = caller.start_waiting();
        let _unsuspended = loop {
            let unsuspended = Unsuspended::new();
            if !matches!(door.try_lock(), Err(std::fs::TryLockError::WouldBlock)) {
                break unsuspended;
            }
            drop(unsuspended);
            waiting.check(|| "a login that is opening the account's locks".into())?;
            std::thread::sleep(Duration::from_millis(1));
        };
        let joined = Table::join(&path);
        drop(door);
        let (memory, lease) = joined.at("use the locks in", &path)?;
        let (waiting, abandoned) = Default::default();
        Ok(Table { path, caller: Rc::clone(caller), memory, lease, waiting, abandoned })
    }

    /// A login that is alone starts the table afresh.
    fn join(path: &Path) -> io::Result<(SharedMemory, u64)> {
        let memory = SharedMemory::open(path, place_of_node(MOST_NODES))?;
        if !is_in_use(&memory.file) {
            if memory.file.metadata()?.len() > (NODES * WORD * 4) as u64 {
                memory.file.set_len((NODES * WORD) as u64)?;
            }
            memory.reserve(NODES)?;
            let used = memory.words()[..NODES].iter().filter(|word| word.load(Relaxed) != 0);
            used.for_each(|word| word.store(0, Relaxed));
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
    pub fn word(&self, at: usize) -> &AtomicU64 {
        &self.memory.words()[at]
    }

    #[inline]
    pub fn get(&self, at: usize) -> u64 {
        self.word(at).load(Acquire)
    }

    #[inline]
    pub fn set(&self, at: usize, value: u64) {
        self.word(at).store(value, Release);
    }

    pub fn is_alive(&self, lease: u64) -> bool {
        lease == self.lease || is_leased(&self.memory.file, lease_byte(lease))
    }

    #[inline]
    fn try_enter(&self, expected: u64) -> Result<Guard<'_>, u64> {
        let (unsuspended, own) = (Unsuspended::new(), u64::from(self.caller.port.get()) << LEASE_BITS | self.lease);
        self.word(MUTEX).compare_exchange(expected, own, Acquire, Relaxed).map(|_| Guard(self, unsuspended))
    }

    #[inline]
    pub fn enter(&self) -> StoreResult<Guard<'_>> {
        self.try_enter(0).or_else(|_| self.wait_to_enter())
    }

    #[cold]
    fn wait_to_enter(&self) -> StoreResult<Guard<'_>> {
        let (mut waiting, mut expected, mut tries) = (self.caller.start_waiting(), 0, 0_u64);
        loop {
            let owner = match self.try_enter(expected) {
                Ok(guard) => return Ok(guard),
                Err(owner) => owner,
            };
            tries += 1;
            expected = if tries > 200 && !self.is_alive(owner % (1 << LEASE_BITS)) { owner } else { 0 };
            match tries {
                ..100 => std::hint::spin_loop(),
                100..200 => std::thread::yield_now(),
                _ => std::thread::sleep(Duration::from_micros(tries.min(2000) * tries.min(2000) / 200)),
            }
            if tries > 300 {
                let port = port_name((owner >> LEASE_BITS) as u32);
                waiting.check(|| format!("{port}, which is using the account's locks"))?;
            }
        }
    }

    fn has_more_buckets(&self) -> bool {
        self.get(NODES_USED) as usize > FEW_NODES
    }

    /// The chains in which a target's locks can be. New ones go in the last.
    #[inline]
    fn buckets(&self, target: u64) -> impl Iterator<Item = usize> {
        let spread = (target.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40) as usize;
        let more = self.has_more_buckets().then(|| MORE_BUCKETS.start + spread % MORE_BUCKETS.len());
        std::iter::once(BUCKETS.start + spread % BUCKETS.len()).chain(more)
    }

    fn all_locks(&self) -> impl Iterator<Item = usize> {
        let more = if self.has_more_buckets() { MORE_BUCKETS } else { 0..0 };
        BUCKETS.chain(more).filter(|head| self.get(*head) != 0).flat_map(|head| self.chain(head))
    }

    #[inline]
    pub fn chain(&self, head: usize) -> impl Iterator<Item = usize> {
        let follow = |link: usize| Some(self.get(link) as usize).filter(|node| *node != 0);
        std::iter::successors(follow(head), move |node| follow(node + NEXT))
    }

    pub fn claim(&self, node: usize) -> Claim {
        let mode = Mode::ALL[(self.get(node + MODE) as usize).clamp(1, Mode::ALL.len()) - 1];
        Claim { lease: self.get(node + LEASE), file: self.get(node + FILE), target: self.get(node + TARGET), mode }
    }

    pub fn holder(&self, node: usize) -> Holder {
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
            self.memory.reserve(place_of_node(reserved - 1) + NODE_WORDS).at("write", &self.path)?;
            self.set(NODES_RESERVED, reserved as u64);
        }
        self.set(NODES_USED, used as u64 + 1);
        Ok(place_of_node(used))
    }

    /// Makes a node that is in no chain yet.
    pub fn fill(&self, claim: Claim, name: &[u8], id: &[u8]) -> StoreResult<usize> {
        let node = self.allocate()?;
        let words =
            [claim.lease, claim.mode as u64, claim.file, claim.target, self.caller.port_and_pid(), microseconds()];
        (LEASE..).zip(words).for_each(|(at, word)| self.set(node + at, word));
        for (place, text) in [(NAME, name), (ID, id)] {
            let text = &text[..text.len().min((place.len() - 1) * WORD)];
            self.set(node + place.start, text.len() as u64);
            for (at, chunk) in (place.start + 1..).zip(text.chunks(WORD)) {
                self.set(node + at, chunk.iter().rev().fold(0, |word, byte| word << 8 | u64::from(*byte)));
            }
        }
        Ok(node)
    }

    pub fn link(&self, head: usize, node: usize) {
        self.set(node + NEXT, self.get(head));
        self.set(head, node as u64);
    }

    pub fn add_lock(&self, claim: Claim, name: &[u8], id: &[u8]) -> StoreResult<()> {
        let node = self.fill(claim, name, id)?;
        self.buckets(claim.target).last().inspect(|head| self.link(*head, node));
        Ok(())
    }

    fn text(&self, node: usize, place: Range<usize>) -> Vec<u8> {
        let length = self.get(node + place.start) as usize;
        place.skip(1).flat_map(|at| self.get(node + at).to_le_bytes()).take(length).collect()
    }

    /// Says whether the node was in that chain.
    pub fn unlink(&self, head: usize, node: usize) -> bool {
        let mut links = std::iter::once(head).chain(self.chain(head).map(|earlier| earlier + NEXT));
        let Some(link) = links.find(|link| self.get(*link) as usize == node) else { return false };
        self.set(link, self.get(node + NEXT));
        self.link(FIRST_FREE, node);
        true
    }

    pub fn remove_lock(&self, node: usize) {
        self.buckets(self.get(node + TARGET)).any(|head| self.unlink(head, node));
    }

    pub fn own_node(&self, target: u64) -> Option<usize> {
        let is_own = |node: &usize| self.get(node + TARGET) == target && self.get(node + LEASE) == self.lease;
        self.buckets(target).find_map(|head| self.chain(head).find(is_own))
    }

    /// The living logins' locks that are in the way of a claim. Dead ones are removed.
    pub fn obstacles(&self, wanted: Claim) -> Vec<usize> {
        let is_in_the_way = |node: &usize| self.get(node + FILE) == wanted.file && wanted.excludes(self.claim(*node));
        let mut found = Vec::new();
        if wanted.is_whole_file() {
            found.extend(self.all_locks().filter(is_in_the_way));
        } else {
            for target in [wanted.target, wanted.file] {
                let is_on_target = |node: &usize| self.get(node + TARGET) == target && is_in_the_way(node);
                self.buckets(target).for_each(|head| found.extend(self.chain(head).filter(is_on_target)));
            }
        }
        self.without_dead(found, |node| self.remove_lock(node))
    }

    fn without_dead(&self, mut nodes: Vec<usize>, remove: impl Fn(usize)) -> Vec<usize> {
        let mut last: Option<(u64, bool)> = None;
        nodes.retain(|&node| {
            let lease = self.get(node + LEASE);
            let is_alive = last.filter(|last| last.0 == lease).map_or_else(|| self.is_alive(lease), |last| last.1);
            last = Some((lease, is_alive));
            if !is_alive {
                remove(node);
            }
            is_alive
        });
        nodes
    }

    pub fn list(&self) -> StoreResult<Vec<Listed>> {
        let _guard = self.enter()?;
        let held = self.without_dead(self.all_locks().collect(), |node| self.remove_lock(node));
        let waits = self.without_dead(self.chain(WAITS).collect(), |node| self.remove_wait(node));
        let nodes = held.into_iter().map(|node| (node, false)).chain(waits.into_iter().rev().map(|node| (node, true)));
        Ok(nodes.map(|(node, is_waiting)| self.listed(node, is_waiting)).collect())
    }

    fn listed(&self, node: usize, is_waiting: bool) -> Listed {
        let (file, id, since) = (self.text(node, NAME), self.text(node, ID), self.get(node + SINCE) / 1_000_000);
        Listed { holder: self.holder(node), file, id, is_waiting, since: since as i64 }
    }

    pub fn free(&self, is_chosen: impl Fn(&Listed) -> bool) -> StoreResult<usize> {
        let _guard = self.enter()?;
        let nodes: Vec<_> = self.all_locks().filter(|node| is_chosen(&self.listed(*node, false))).collect();
        self.set(ROBBED, 1);
        nodes.iter().for_each(|node| self.remove_lock(*node));
        Ok(nodes.len())
    }
}
