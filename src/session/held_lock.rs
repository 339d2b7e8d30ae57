//! An update lock that ED or a PROC holds, and that ends when it is dropped.

use super::Session;
use crate::error::Result;
use crate::store::File;
use crate::store::locks::{Holder, Mode, Wait};

pub struct HeldLock {
    file: File,
    id: Vec<u8>,
    /// The program that started ED or the PROC had the lock first, and keeps it.
    is_borrowed: bool,
}

impl HeldLock {
    pub fn is_on(&self, file: &File, id: Option<&[u8]>) -> bool {
        self.file.is(file) && id.is_none_or(|id| id == self.id)
    }
}

impl Drop for HeldLock {
    fn drop(&mut self) {
        if !self.is_borrowed {
            self.file.release_record(&self.id);
        }
    }
}

impl Session {
    /// Takes a record's update lock, or says who has it.
    pub fn hold_lock(&mut self, file: &File, id: &[u8], wait: Wait) -> Result<Result<HeldLock, String>> {
        let is_borrowed = file.own_lock(Some(id))?.is_some();
        self.terminal.flush()?;
        Ok(match file.lock_record(id, Mode::Update, wait)? {
            None => Ok(HeldLock { file: file.clone(), id: id.to_vec(), is_borrowed }),
            Some(holder) => Err(self.name_of(holder)),
        })
    }

    /// Words a lock's holder for a message.
    pub fn name_of(&self, holder: Holder) -> String {
        match self.logins().into_iter().find(|login| login.pid == holder.pid) {
            Some(login) => format!("{} on port {}", login.user, holder.port),
            None => holder.to_string(),
        }
    }
}
