//! Files, locks, transactions and backups, with real processes.

pub mod agent;
mod archives;
mod crowds;
mod damage;
mod faults;
mod identity;
mod logins;
mod releases;
mod simulation;
pub mod suite;

suite::for_file_type!(dynamic, |site, name| drop(site.run(&[&format!("CREATE.FILE {name} 30")]).succeeds()));
suite::for_file_type!(directory, |site, name| drop(site.run(&[&format!("CREATE.FILE {name} 19")]).succeeds()));
