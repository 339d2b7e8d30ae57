//! Locks that hold between hosts: rows on the server, which count only while their connection lives.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use postgres::Row;

use super::server::{LockName, Server, lost_lock};
use crate::store::locks::{Holder, Listed, Locks, Mode};
use crate::store::{Store, StoreResult};

const CLAIM: &str = "SELECT port, pid, mode FROM uvsh.claim($1, $2, $3, $4, $5, $6, $7)";
const LIVING: &str = "SELECT port, pid, mode, name, target, waiting, login, (extract(epoch FROM since) * 1e6)::bigint \
    FROM uvsh.files, LATERAL (SELECT * FROM uvsh.locks WHERE file = key AND epoch = uvsh.epoch_of(key) OFFSET 0) \
    AS own \
    WHERE uvsh.is_alive(login, $1)";
/// A login moves a file's locks to a new epoch after about so many releases, or more if there are many to move.
const RELEASES_IN_EPOCH: i64 = 200;

pub struct ServerLocks {
    pub server: Rc<Server>,
    pub key: Rc<str>,
    releases_left: Cell<i64>,
    /// The target of the wait that others have been told of.
    wait: RefCell<Option<Vec<u8>>>,
}

/// A lock that is held or waited for, with its login and its time in microseconds.
struct Claim {
    listed: Listed,
    is_whole_file: bool,
    login: i64,
    since: i64,
}

impl Claim {
    fn is_kept_waiting_by(&self, other: &Claim) -> bool {
        let overlaps = self.is_whole_file || other.is_whole_file || self.listed.id == other.listed.id;
        let conflicts = overlaps && !self.listed.holder.mode.goes_with(other.listed.holder.mode);
        conflicts && self.login != other.login && self.listed.file == other.listed.file && !other.listed.is_waiting
    }
}

fn holder(row: &Row) -> Holder {
    let [port, pid, mode]: [i64; 3] = [0, 1, 2].map(|column: usize| row.get(column));
    Holder { port: port as u32, pid: pid as u32, mode: Mode::ALL[mode.clamp(1, 5) as usize - 1] }
}

fn claims(server: &Server) -> StoreResult<Vec<Claim>> {
    let claim = |row: &Row| {
        let (target, since): (&[u8], i64) = (row.get(4), row.get(7));
        let id = target.get(1..).unwrap_or_default().to_vec();
        let listed =
            Listed { holder: holder(row), file: row.get(3), id, is_waiting: row.get(5), since: since / 1_000_000 };
        Claim { listed, is_whole_file: target.is_empty(), login: row.get(6), since }
    };
    Ok(server.query(LIVING, &[&server.login()?])?.iter().map(claim).collect())
}

/// The locks of every host on the account's server, if it has one.
pub fn list_locks(store: &Store) -> StoreResult<Vec<Listed>> {
    let all = Server::named_for(store, &store.account).map_or(Ok(Vec::new()), |server| claims(&server))?;
    Ok(all.into_iter().map(|claim| claim.listed).collect())
}

impl ServerLocks {
    pub fn new(server: Rc<Server>, key: &str) -> ServerLocks {
        // By chance, so that logins that each release few locks also do their share.
        let releases_left = Cell::new(fastrand::i64(0..RELEASES_IN_EPOCH));
        ServerLocks { server, key: key.into(), releases_left, wait: RefCell::default() }
    }

    /// A failure means that the connection has gone, and the lock with it.
    fn release(&self, target: &[u8], only_wait: bool) {
        let (server, key, left) = (&self.server, &*self.key, self.releases_left.get() - 1);
        let sql = "SELECT uvsh.release($1, $2, $3, $4)";
        let release = || server.login().and_then(|login| server.execute(sql, &[&key, &target, &login, &only_wait]));
        // The break key may have cancelled it.
        let is_released = release().is_ok() || server.is_connected() && release().is_ok();
        self.releases_left.set(left);
        if is_released && left <= 0 && !server.is_in_transaction() {
            let rows = server.query("SELECT uvsh.next_epoch($1)", &[&key]).unwrap_or_default();
            let moved = rows.first().and_then(|row| row.get::<_, Option<i64>>(0));
            self.releases_left.set(moved.map_or(0, |moved| RELEASES_IN_EPOCH.max(2 * moved)));
        }
    }

    fn name(&self, id: Option<&[u8]>) -> LockName {
        (Rc::clone(&self.key), id.map_or(Vec::new(), |id| [b"r", id].concat()))
    }

    /// Fails if a change to the record would rest on a lock that is gone.
    pub fn check_not_lost(&self, id: &[u8]) -> StoreResult<()> {
        let lost = self.server.lost.borrow();
        let is_lost = !lost.is_empty() && [Some(id), None].into_iter().any(|id| lost.contains(&self.name(id)));
        if is_lost { Err(lost_lock()) } else { Ok(()) }
    }

    fn claim(&self, id: Option<&[u8]>, mode: Mode, takes: bool) -> StoreResult<Option<Holder>> {
        let (port, pid): (i64, i64) = (self.server.caller.port.get().into(), std::process::id().into());
        let (target, login) = (self.name(id).1, self.server.login()?);
        Ok(self
            .server
            .query(CLAIM, &[&&*self.key, &target, &(mode as i64), &login, &port, &pid, &takes])?
            .first()
            .map(holder))
    }
}

impl Locks for ServerLocks {
    fn try_lock(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<Option<Holder>> {
        if self.server.lost.borrow().contains(&self.name(id)) {
            return Err(lost_lock());
        }
        let holder = self.claim(id, mode, true)?;
        self.server.held.borrow_mut().extend(holder.is_none().then(|| self.name(id)));
        Ok(holder)
    }

    fn unlock(&self, id: Option<&[u8]>) {
        let name = self.name(id);
        self.server.lost.borrow_mut().remove(&name);
        if self.server.held.borrow_mut().remove(&name) {
            self.release(&name.1, false);
        }
    }

    fn obstacle(&self, id: Option<&[u8]>, mode: Mode) -> StoreResult<Option<Holder>> {
        self.claim(id, mode, false)
    }

    /// The server wakes nobody, so a waiter asks again, and less often the longer it has waited.
    fn sleep(&self, longest: Duration, waited: Duration) {
        std::thread::sleep((waited / 16).clamp(Duration::from_micros(200), Duration::from_millis(100)).min(longest));
    }

    fn is_deadlocked(&self, id: Option<&[u8]>, mode: Mode, _may_deadlock: bool) -> StoreResult<bool> {
        let (login, port, pid): (i64, i64, i64) =
            (self.server.login()?, self.server.caller.port.get().into(), std::process::id().into());
        let (sql, target) = ("SELECT uvsh.note_wait($1, $2, $3, $4, $5, $6)", self.name(id).1);
        self.server.execute(sql, &[&&*self.key, &target, &(mode as i64), &login, &port, &pid])?;
        self.wait.replace(Some(target));
        let all = claims(&self.server)?;
        let wait_of = |login: i64| all.iter().find(|claim| claim.login == login && claim.listed.is_waiting);
        let Some(own) = wait_of(login) else { return Ok(false) };
        let (mut left, mut seen) = (vec![own], Vec::new());
        while let Some(wait) = left.pop() {
            for other in all.iter().filter(|other| wait.is_kept_waiting_by(other)) {
                if other.login == login {
                    return Ok(true);
                }
                // Only the last to join a circle gives way.
                left.extend(wait_of(other.login).filter(|next| next.since <= own.since && !seen.contains(&next.login)));
                seen.push(other.login);
            }
        }
        Ok(false)
    }

    fn stop_waiting(&self) {
        self.wait.take().inspect(|target| self.release(target, true));
    }

    fn was_lost(&self, id: Option<&[u8]>) -> bool {
        let name = self.name(id);
        if self.server.held.borrow().contains(&name) {
            // This finds out whether the connection is still there.
            self.server.run("SELECT").ok();
        }
        self.server.lost.borrow().contains(&name)
    }
}
