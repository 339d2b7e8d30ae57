//! Files, locks and transactions.
