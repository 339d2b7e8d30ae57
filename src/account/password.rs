//! An account's optional password, kept as an argon2 hash in `.uvsh/password`.
//!
//! It keeps honest users out of the wrong account. File permissions are the real boundary.

use std::io::ErrorKind;
use std::path::PathBuf;

use argon2::{Argon2, PasswordHash, PasswordHasher, PasswordVerifier};

use super::Account;
use crate::error::{Error, Result, failure};
use crate::store::write_atomically;

impl Account {
    fn password_path(&self) -> PathBuf {
        self.path.join(".uvsh/password")
    }

    pub fn has_password(&self) -> bool {
        self.password_path().exists()
    }

    pub fn accepts_password(&self, password: &[u8]) -> Result<bool> {
        let path = self.password_path();
        let stored = std::fs::read_to_string(&path).map_err(|cause| Error::io("read", &path, &cause))?;
        let hash = PasswordHash::new(stored.trim())
            .map_err(|_| failure!(Damaged, "{} is damaged: delete it to remove the password.", path.display()))?;
        Ok(Argon2::default().verify_password(password, &hash).is_ok())
    }

    /// The empty password removes it.
    pub fn set_password(&self, password: &[u8]) -> Result<()> {
        let path = self.password_path();
        if password.is_empty() {
            return match std::fs::remove_file(&path) {
                Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::io("delete", &path, &cause)),
                _ => Ok(()),
            };
        }
        self.private_folder("")?;
        let hash = Argon2::default()
            .hash_password(password)
            .map_err(|error| failure!(Io, "Cannot hash the password: {error}."))?;
        Ok(write_atomically(&path, format!("{hash}\n").as_bytes())?)
    }
}
