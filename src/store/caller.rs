//! Who a connection is to the others, and how it waits for them.
//!
//! Every wait in the store goes through `Waiting`. So each ends at the break key or a hang-up, and each says whom it
//! waits for once it has lasted two seconds.

use std::cell::{Cell, RefCell};
use std::rc::Weak;
use std::time::{Duration, Instant};

use super::locks::table::Table;
use super::{StoreError, StoreResult};
use crate::error::Result;

pub const BEFORE_NOTICE: Duration = Duration::from_secs(2);

/// The ways up to the user, who is otherwise unknown to the store. Any thread may call them.
#[derive(Clone, Copy)]
pub struct Attendant {
    /// Fails when the user wants the work to stop.
    pub interrupt: fn() -> Result<()>,
    /// Undoes that: the next `interrupt` fails again.
    pub interrupt_later: fn(),
    /// Shows a line at once.
    pub notice: fn(&str),
}

impl Attendant {
    pub fn is_interrupted(self) -> bool {
        (self.interrupt)().inspect_err(|_| (self.interrupt_later)()).is_err()
    }
}

pub struct Caller {
    /// From 1; 0 for a connection that is no login.
    pub port: Cell<u32>,
    pub pid: u32,
    pub attendant: Cell<Attendant>,
    /// The lock table of each account in which this connection has used one.
    pub tables: RefCell<Vec<Weak<Table>>>,
}

impl Default for Caller {
    fn default() -> Caller {
        Caller {
            port: Cell::new(0),
            pid: std::process::id(),
            attendant: Cell::new(Attendant { interrupt: || Ok(()), interrupt_later: || {}, notice: |_| {} }),
            tables: RefCell::default(),
        }
    }
}

impl Caller {
    pub fn port_and_pid(&self) -> u64 {
        u64::from(self.port.get()) << 32 | u64::from(self.pid)
    }

    pub fn check(&self) -> StoreResult<()> {
        (self.attendant.get().interrupt)().map_err(StoreError::Stopped)
    }

    pub fn notice(&self, line: &str) {
        (self.attendant.get().notice)(line);
    }

    pub fn start_waiting(&self) -> Waiting<'_> {
        Waiting { caller: self, start: Instant::now(), has_told: false }
    }
}

pub struct Waiting<'a> {
    caller: &'a Caller,
    start: Instant,
    has_told: bool,
}

impl Waiting<'_> {
    pub fn elapsed(&self) -> Duration {
        self.start.elapsed()
    }

    /// Call between two sleeps. `whom` completes "Waiting for".
    pub fn check(&mut self, whom: impl FnOnce() -> String) -> StoreResult<()> {
        self.caller.check()?;
        if !self.has_told && self.elapsed() >= BEFORE_NOTICE {
            self.has_told = true;
            self.caller.notice(&format!("Waiting for {}.", whom()));
        }
        Ok(())
    }
}

/// Words a port for a message. The full screen's editor has none.
pub fn port_name(port: u32) -> String {
    if port == 0 { "an editor".into() } else { format!("port {port}") }
}
