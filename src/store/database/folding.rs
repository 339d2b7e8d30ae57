//! Moves the log of recent writes into the database, and lets readers do without that when they must.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use rusqlite::Connection;

use super::{Database, WRITER};
use crate::store::error::At;
use crate::store::hashed::Applier;
use crate::store::log::{self, Harm, Position, Survey, Torn};
use crate::store::pending::Changes;
use crate::store::records::{Change, Durability, Engine};
use crate::store::suspension::Unsuspended;
use crate::store::{StoreError, StoreResult, losses};
use crate::value::display::visible;

/// How long a scan tries for the writers' turn, before it reads around the log.
const READERS_PATIENCE: Duration = Duration::from_millis(20);
/// Writes to indexed files that skip the log after a search has had to fold it: the next search may follow at once.
const WRITES_AFTER_SEARCH: u8 = 8;
const MOST_IDS_NAMED: usize = 20;

fn stored_position(link: &Connection) -> rusqlite::Result<Position> {
    link.prepare_cached("SELECT folded FROM journal")?.query_row([], |row| Ok(Position(row.get::<_, i64>(0)? as u64)))
}

impl Database {
    /// Deals with whatever earlier logins left in the log. If another has the turn, that one does.
    pub(super) fn join_log(&self) -> StoreResult<()> {
        if !self.log.join(self.with(stored_position)?) {
            return Ok(());
        }
        // On a full disk the log must stay, and reads still find what is in it.
        match self.try_turn().and_then(|turn| turn.map_or(Ok(()), |_turn| self.fold_now())) {
            Err(damage @ StoreError::Damaged { .. }) => Err(damage),
            _ => Ok(()),
        }
    }

    /// Puts a change to a table in the log, unless the catalog has left that version. Says whether it did.
    pub fn log(&self, version: u64, table: &str, change: Change<'_>, is_indexed: bool) -> StoreResult<bool> {
        if self.catalog_version() != Some(version) || self.depth.get() > 0 || !log::suits(table, change) {
            return Ok(false);
        }
        if is_indexed && self.writes_to_skip.replace(self.writes_to_skip.get().saturating_sub(1)) > 0 {
            return Ok(false);
        }
        let _turn = self.take_turn()?;
        // The first fold makes sure that the log's positions lie beyond the database's.
        if self.log.is_full(is_indexed) || !self.has_logged.get() || self.must_fold.get() {
            self.fold_now()?;
            self.log.prepare_to_append(std::fs::metadata(&self.path).map_or(0, |database| database.len()));
            self.has_logged.set(true);
        }
        if self.catalog_version() != Some(version) {
            return Ok(false);
        }
        self.log.append(table, change).at("write beside", &self.path).map(|()| true)
    }

    /// Empties the log, so that a commit comes after all that is in it.
    pub fn fold(&self) -> StoreResult<()> {
        let _turn = self.take_turn()?;
        if self.depth.get() == 0 && (!self.log.is_empty() || self.must_fold.get()) { self.fold_now() } else { Ok(()) }
    }

    /// What the log holds and the database lacks. The caller has the turn.
    /// Damage is first dealt with by a fold, so that it is reported.
    pub fn survey_loudly(&self) -> StoreResult<Survey<'_>> {
        if self.describe(&self.survey()?.harm).is_some() {
            self.fold_now()?;
        }
        self.survey()
    }

    fn survey(&self) -> StoreResult<Survey<'_>> {
        Ok(self.log.survey(self.with(stored_position)?))
    }

    fn fold_now(&self) -> StoreResult<()> {
        self.must_fold.set(true);
        let survey = self.survey()?;
        let finding = self.describe(&survey.harm);
        if let Some(finding) = &finding {
            losses::record(&self.path.with_file_name(""), finding, Some((log::FILE_NAME, &self.log.bytes())))?;
        }
        self.start(Durability::Process)?;
        let apply = |link: &Connection| {
            let mut applier = Applier::new(link);
            survey.replay(|table, change| applier.apply(table, change))?;
            link.prepare_cached("UPDATE journal SET folded = ?1")?.execute([survey.folded.0 as i64])
        };
        self.with(apply).inspect_err(|_| self.roll_back())?;
        self.commit()?;
        self.log.restart_after(&survey);
        self.must_fold.set(false);
        finding.filter(|_| !survey.harm.is_by_power).inspect(|finding| self.caller.notice(&finding.text));
        Ok(())
    }

    fn describe(&self, harm: &Harm) -> Option<losses::Finding> {
        let log = || self.path.with_file_name(log::FILE_NAME).display().to_string();
        let name = |(key, id): &(String, Vec<u8>)| {
            let sql = "SELECT path FROM files WHERE key = ?1";
            let file = self.with(|link| link.query_row(sql, [key], |row| row.get::<_, Vec<u8>>(0)));
            format!("\"{}\" in {}", visible(id), file.map_or(key.clone(), |file| visible(&file)))
        };
        let text = match harm.lost_bytes {
            0 if !harm.has_bad_header => return None,
            0 => format!("The header of {} was damaged. Every whole write in it was kept.", log()),
            bytes if harm.is_by_power => format!("The machine stopped before it had stored {bytes} bytes of writes."),
            bytes => {
                let named: Vec<_> = harm.lost_ids.iter().take(MOST_IDS_NAMED).map(name).collect();
                let among = if named.is_empty() { String::new() } else { format!(", among them {}", named.join(", ")) };
                format!(
                    "{} was damaged, and {bytes} bytes of recent writes were lost{among}. The rest was kept.",
                    log()
                )
            }
        };
        Some(losses::Finding { is_loss: harm.lost_bytes > 0 && !harm.is_by_power, text })
    }

    /// Reads the log. If it is torn, a fold keeps what it can, and the log is read again.
    #[inline]
    fn read_log<T>(&self, read: impl Fn() -> Result<T, Torn>) -> StoreResult<T> {
        read().or_else(|Torn| {
            self.fold()?;
            read().map_err(|Torn| StoreError::Damaged { path: self.path.clone(), why: "its log is torn".into() })
        })
    }

    /// `None` if the log has nothing on the record, and `Some(None)` if it has its deletion.
    #[inline]
    pub fn logged(&self, table: &str, id: &[u8]) -> StoreResult<Option<Option<Vec<u8>>>> {
        self.read_log(|| self.log.find(table, id))
    }

    /// Like `unfolded`, for a search of an index. Those are many and small, so they leave other tables' writes alone.
    #[inline]
    pub fn unindexed(&self, table: &str) -> StoreResult<Changes> {
        if !self.read_log(|| self.log.may_concern(table))? {
            return Ok(Changes::new());
        }
        self.writes_to_skip.set(WRITES_AFTER_SEARCH);
        self.unfolded(table)
    }

    /// Folds the log for a scan. If that would mean a wait, or the disk is full, it gives the table's part of the log.
    #[inline]
    pub fn unfolded(&self, table: &str) -> StoreResult<Changes> {
        if self.log.is_empty() || self.depth.get() > 0 {
            return Ok(Changes::new());
        }
        let state = Some((self.log.end(), self.word(WRITER).load(SeqCst)));
        let patience = if self.stuck_at.get() == state { Duration::ZERO } else { READERS_PATIENCE };
        match self.turn_within(patience).and_then(|turn| turn.map(|_turn| self.fold()).transpose()) {
            Ok(Some(())) => Ok(Changes::new()),
            Err(error @ (StoreError::Stopped(_) | StoreError::Damaged { .. })) => Err(error),
            _ => {
                self.stuck_at.set(state);
                self.read_log(|| self.log.changes_to(table))
            }
        }
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if self.has_logged.get() && !self.log.is_empty() {
            let _ = self.try_turn().map(|turn| turn.map(|_turn| self.fold()));
        }
        // Closing the connection, which comes next, may keep other logins out for a moment.
        self.unsuspended.set(Some(Unsuspended::new()));
        self.keeper.get().into_iter().flatten().for_each(std::thread::Thread::unpark);
    }
}
