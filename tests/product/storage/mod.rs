//! Files, locks, transactions and backups, with real processes.

mod agent;
mod archives;
mod faults;
mod logins;
