//! BASIC and its tools.
