//! ProVerb, the PROC language.
