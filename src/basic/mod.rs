//! MultiValue BASIC.
