//! Saved lists: records of `&SAVEDLISTS&`, an entry a field.

use super::Session;
use super::lists::SelectList;
use crate::error::Result;
use crate::source;
use crate::store::File;

impl Session {
    pub fn saved_lists(&self) -> Result<File> {
        self.files().open_or_create(b"&SAVEDLISTS&")
    }

    /// Stores the list's unread entries, replacing any list of that name.
    pub fn save_list(&self, name: &[u8], list: &SelectList) -> Result<()> {
        Ok(self.saved_lists()?.write(name, list.unread())?)
    }

    /// Lists are often typed elsewhere, so any line ends are accepted.
    pub fn saved_list(&self, name: &[u8]) -> Result<Option<SelectList>> {
        Ok(self.saved_lists()?.read(name)?.map(|record| SelectList::from_fields(source::clean(&record).0.into_owned())))
    }

    /// Says whether the list existed.
    pub fn delete_saved_list(&self, name: &[u8]) -> Result<bool> {
        Ok(self.saved_lists()?.delete(name)?)
    }
}
