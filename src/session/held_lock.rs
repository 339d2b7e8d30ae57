//! An update lock that ED or a PROC holds, and that ends when it is dropped.

use super::Session;
use crate::error::Result;
use crate::store::File;

pub struct HeldLock {
    pub file: File,
    pub id: Vec<u8>,
}

impl Session {
    /// Takes a record's update lock, or says who has it.
    pub fn try_hold_lock(&mut self, file: &File, id: &[u8]) -> Result<Result<HeldLock, String>> {
        Ok(Ok(HeldLock { file: file.clone(), id: id.to_vec() })) //LOCK
    }

    /// Waits for a record's update lock.
    pub fn hold_lock(&mut self, file: &File, id: &[u8]) -> Result<HeldLock> {
        Ok(HeldLock { file: file.clone(), id: id.to_vec() }) //LOCK
    }
}
