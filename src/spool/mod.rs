//! Print jobs and their pages.
