//! Who gets a lock in an account's table, who sleeps, and whom a release wakes.
//!
//! A lock that is free goes to the earliest waiter that could have it. A waiter that is still obstructed holds up
//! nobody, so the order of waits never makes a deadlock; nor does one that has stopped waking, as after Ctrl-Z.

use std::rc::{Rc, Weak};
use std::time::Duration;

use smallvec::SmallVec;

use super::table::{AWAKE_AT, BELL, Claim, MAY_DEADLOCK, MODE, ROBBED, SINCE, TARGET, WAITED_BITS, WAITS};
use super::table::{Guard, Table, hash, microseconds};
use super::{Holder, Locks, Mode};
use crate::store::StoreResult;

/// A waiter that has not been awake for this many microseconds is passed over until it is.
const LONGEST_SILENCE: u64 = 1_000_000;

/// The waits to wake once the table has been left.
type Woken = SmallVec<[usize; 4]>;

fn bit(target: u64) -> u64 {
    1 << (target.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58)
}

impl Table {
    #[inline]
    fn may_be_waited_for(&self, claim: Claim) -> bool {
        let bits = if claim.is_whole_file() { u64::MAX } else { bit(claim.target) | bit(claim.file) };
        self.get(WAITED_BITS) & bits != 0
    }

    pub fn remove_wait(&self, node: usize) {
        self.unlink(WAITS, node);
        self.set(WAITED_BITS, self.chain(WAITS).fold(0, |bits, wait| bits | bit(self.get(wait + TARGET))));
    }

    /// The waits that overlap a claim, the earliest first.
    fn waits_near(&self, claim: Claim) -> Vec<usize> {
        let mut waits: Vec<_> = self.chain(WAITS).filter(|wait| self.claim(*wait).overlaps(claim)).collect();
        waits.reverse();
        waits
    }

    /// Whether a waiter is there to take its lock, and could have it now.
    fn is_ready(&self, wait: usize) -> bool {
        let claim = self.claim(wait);
        if !self.is_alive(claim.lease) {
            self.remove_wait(wait);
            return false;
        }
        microseconds().abs_diff(self.get(wait + AWAKE_AT)) < LONGEST_SILENCE && self.obstacles(claim).is_empty()
    }

    /// The earlier waiter to whom a free lock is owed.
    fn owed(&self, claim: Claim) -> Option<usize> {
        let earlier = self.waits_near(claim).into_iter().take_while(|wait| self.claim(*wait).lease != self.lease);
        earlier.filter(|wait| claim.excludes(self.claim(*wait))).find(|wait| self.is_ready(*wait))
    }

    /// The waiters that can go on now that a claim is weaker or gone.
    fn freed_by(&self, claim: Claim) -> Woken {
        let mut woken = Woken::new();
        for wait in if self.may_be_waited_for(claim) { self.waits_near(claim) } else { Vec::new() } {
            if !woken.iter().any(|earlier| self.claim(*earlier).excludes(self.claim(wait))) && self.is_ready(wait) {
                woken.push(wait);
            }
        }
        woken
    }

    /// Leaves the table first, since a waiter that wakes wants to enter it.
    fn leave_and_wake(&self, guard: Guard<'_>, woken: Woken) {
        woken.iter().for_each(|wait| self.set(wait + BELL, self.get(wait + BELL).wrapping_add(1)));
        drop(guard);
        woken.iter().for_each(|wait| self.memory.wake_one(wait + BELL));
    }

    /// Removes one of this login's locks, or with `None` its wait.
    fn remove_own(&self, lock: Option<Claim>) -> Woken {
        let node = lock.map_or_else(|| Some(self.waiting.take()?.0), |claim| self.own_node(claim.target));
        let Some(node) = node else { return Woken::new() };
        let claim = self.claim(node);
        if lock.is_some() {
            self.remove_lock(node)
        } else {
            self.remove_wait(node)
        }
        self.freed_by(claim)
    }

    /// Enters, and does what an interruption left undone.
    #[inline]
    fn enter_tidily(&self) -> StoreResult<Guard<'_>> {
        let guard = self.enter()?;
        self.abandoned.borrow_mut().drain(..).for_each(|lock| drop(self.remove_own(lock)));
        Ok(guard)
    }

    fn give_up(&self, lock: Option<Claim>) {
        match self.enter_tidily() {
            Ok(guard) => self.leave_and_wake(guard, self.remove_own(lock)),
            Err(_) => {
                self.abandoned.borrow_mut().push(lock);
                (self.caller.attendant.get().interrupt_later)();
            }
        }
    }

    fn strongest(&self, wanted: Claim) -> Option<Holder> {
        self.obstacles(wanted).into_iter().map(|node| self.holder(node)).max_by_key(|holder| holder.mode)
    }

    /// Whether this process is the latest to have joined a circle of waits, in the accounts whose locks it uses.
    fn closes_a_circle(&self) -> StoreResult<bool> {
        let Some((own, _)) = self.waiting.get() else { return Ok(false) };
        let mut tables: Vec<_> = self.caller.tables.borrow().iter().filter_map(Weak::upgrade).collect();
        tables.sort_by(|one, other| one.path.cmp(&other.path));
        let _guards = tables.iter().map(|table| table.enter()).collect::<StoreResult<Vec<_>>>()?;
        let (me, began) = (self.caller.pid, self.get(own + SINCE));
        let mut reached = vec![me];
        let mut next = 0;
        while let Some(&waiter) = reached.get(next) {
            next += 1;
            for table in &tables {
                let is_its_wait = |wait: &usize| {
                    table.holder(*wait).pid == waiter
                        && table.get(wait + MAY_DEADLOCK) != 0
                        && (table.get(wait + SINCE), waiter) <= (began, me)
                        && table.is_alive(table.claim(*wait).lease)
                };
                let Some(wait) = table.chain(WAITS).find(is_its_wait) else { continue };
                for holder in table.obstacles(table.claim(wait)).into_iter().map(|node| table.holder(node).pid) {
                    if holder == me {
                        return Ok(waiter != me);
                    } else if !reached.contains(&holder) {
                        reached.push(holder);
                    }
                }
            }
        }
        Ok(false)
    }
}

struct InTable {
    table: Rc<Table>,
    name: Vec<u8>,
    file: u64,
}

/// The locks of a file. Its number tells it from the account's others, and its name is for listing.
pub fn locks_of(table: Rc<Table>, file: u64, name: &[u8]) -> Rc<dyn Locks> {
    Rc::new(InTable { table, name: name.to_vec(), file })
}

impl InTable {
    fn claim(&self, id: Option<&[u8]>, mode: Mode) -> Claim {
        Claim { lease: self.table.lease, file: self.file, target: id.map_or(self.file, |id| hash(self.file, id)), mode }
    }

    fn take(&self, id: Option<&[u8]>, mode: Mode, keeps_order: bool) -> StoreResult<Option<Holder>> {
        let (table, claim) = (&*self.table, self.claim(id, mode));
        let guard = table.enter_tidily()?;
        if let Some((wait, _)) = table.waiting.get() {
            table.set(wait + AWAKE_AT, microseconds());
            table.waiting.set(Some((wait, table.get(wait + BELL))));
        }
        if let holder @ Some(_) = table.strongest(claim) {
            return Ok(holder);
        }
        if let Some(wait) = (keeps_order && table.may_be_waited_for(claim)).then(|| table.owed(claim)).flatten() {
            let holder = table.holder(wait);
            // It has not been woken if the last holder was killed.
            table.leave_and_wake(guard, Woken::from_slice(&[wait]));
            return Ok(Some(holder));
        }
        table.waiting.take().inspect(|(wait, _)| table.remove_wait(*wait));
        match table.own_node(claim.target) {
            Some(node) => {
                table.set(node + MODE, mode as u64);
                table.leave_and_wake(guard, table.freed_by(claim));
            }
            None => table.add_lock(claim, &self.name, id.unwrap_or_default())?,
        }
        Ok(None)
    }
}

impl Locks for InTable {
    fn try_lock(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<Option<Holder>> {
        self.take(id, mode, false)
    }

    fn try_in_turn(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<Option<Holder>> {
        self.take(id, mode, true)
    }

    fn unlock(&self, id: Option<&[u8]>) {
        self.table.give_up(Some(self.claim(id, Mode::Shared)));
    }

    fn obstacle(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<Option<Holder>> {
        let _guard = self.table.enter_tidily()?;
        Ok(self.table.strongest(self.claim(id, mode)))
    }

    fn start_waiting(&self, id: Option<&[u8]>, mode: Mode, may_deadlock: bool) -> StoreResult<()> {
        let (table, claim) = (&*self.table, self.claim(id, mode));
        let _guard = table.enter_tidily()?;
        let wait = table.fill(claim, &self.name, id.unwrap_or_default())?;
        table.set(wait + AWAKE_AT, microseconds());
        table.set(wait + MAY_DEADLOCK, may_deadlock.into());
        table.set(WAITED_BITS, table.get(WAITED_BITS) | bit(claim.target));
        table.link(WAITS, wait);
        table.waiting.set(Some((wait, table.get(wait + BELL))));
        Ok(())
    }

    fn sleep(&self, longest: Duration, _waited: Duration) {
        self.table.waiting.get().inspect(|(wait, seen)| self.table.memory.sleep_on(wait + BELL, *seen, longest));
    }

    fn is_deadlocked(&self, _id: Option<&[u8]>, _mode: Mode, may_deadlock: bool) -> StoreResult<bool> {
        Ok(may_deadlock && self.table.closes_a_circle()?)
    }

    fn stop_waiting(&self) {
        if self.table.waiting.get().is_some() {
            self.table.give_up(None);
        }
    }

    fn may_be_robbed(&self) -> bool {
        self.table.get(ROBBED) != 0
    }

    fn was_lost(&self, id: Option<&[u8]>) -> bool {
        let target = self.claim(id, Mode::Shared).target;
        self.may_be_robbed() && self.table.enter().map_or(true, |_guard| self.table.own_node(target).is_none())
    }
}
