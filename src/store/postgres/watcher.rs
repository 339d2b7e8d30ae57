//! The thread that lets the break key end a statement, and that says whom a slow one waits for.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Weak};
use std::thread::Thread;
use std::time::{Duration, Instant};

use postgres::CancelToken;

use super::address::Address;
use crate::store::caller::{Attendant, BEFORE_NOTICE};

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

pub struct Watcher {
    /// Rises as each statement starts and ends, so it is odd while one runs.
    steps: Arc<AtomicU64>,
    thread: Option<Thread>,
}

/// What the thread needs to reach one session.
pub struct Watched {
    pub address: Address,
    pub token: CancelToken,
    pub backend: i32,
    pub attendant: Attendant,
}

impl Watcher {
    pub fn start(watched: Watched) -> Watcher {
        let steps = Arc::<AtomicU64>::default();
        let shared = Arc::downgrade(&steps);
        let started = std::thread::Builder::new().name("statements".into()).spawn(move || watched.watch(&shared));
        Watcher { steps, thread: started.ok().map(|handle| handle.thread().clone()) }
    }

    pub fn over<T>(&self, statement: impl FnOnce() -> T) -> T {
        self.steps.fetch_add(1, SeqCst);
        self.thread.iter().for_each(Thread::unpark);
        let outcome = statement();
        self.steps.fetch_add(1, SeqCst);
        outcome
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.thread.iter().for_each(Thread::unpark);
    }
}

impl Watched {
    fn watch(&self, steps: &Weak<AtomicU64>) {
        let look = || steps.upgrade().map(|steps| steps.load(SeqCst));
        while let Some(step) = look() {
            let (start, mut has_told) = (Instant::now(), false);
            std::thread::sleep(BETWEEN_LOOKS);
            while step % 2 == 1 && look() == Some(step) {
                if self.attendant.is_interrupted() {
                    self.address.cancel(&self.token);
                } else if start.elapsed() >= BEFORE_NOTICE && !std::mem::replace(&mut has_told, true) {
                    self.blockers()
                        .inspect(|who| (self.attendant.notice)(&format!("Waiting in PostgreSQL for {who}.")));
                }
                std::thread::sleep(BETWEEN_LOOKS);
            }
            if look() == Some(step) {
                std::thread::park();
            }
        }
    }

    /// `None` if the statement is only slow.
    fn blockers(&self) -> Option<String> {
        let sql = "SELECT string_agg(concat_ws(', ', nullif(application_name, ''), 'process ' || pid), ' and ') \
            FROM pg_stat_activity WHERE pid = ANY (pg_blocking_pids($1))";
        self.address.connect().ok()?.query_one(sql, &[&self.backend]).ok()?.get(0)
    }
}
