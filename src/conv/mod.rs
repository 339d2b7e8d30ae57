//! ICONV, OCONV, FMT and pattern matching.
