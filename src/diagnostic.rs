//! A compiler's complaint about one place in a source, and how it is shown.

use std::fmt;

use serde::Serialize;

use crate::value::display;

/// A longer line is shown only around the column.
const SHOWN_BYTES: usize = 160;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Debug, Clone, Serialize)]
pub struct Diagnostic {
    pub path: String,
    /// Counts from 1.
    pub line: usize,
    /// Counts bytes, from 1.
    pub column: usize,
    pub severity: Severity,
    pub message: String,
    #[serde(skip)]
    pub source_line: Vec<u8>,
}

impl Diagnostic {
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// `path:line:column: error: message`, then the source line, then a caret under the column.
impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Diagnostic { path, line, column, message, .. } = self;
        write!(out, "{path}:{line}:{column}: {}: {message}", if self.is_error() { "error" } else { "warning" })?;
        if self.source_line.is_empty() {
            return Ok(());
        }
        let at: usize = column.saturating_sub(1).min(self.source_line.len());
        let start: usize = at.saturating_sub(SHOWN_BYTES / 2 + SHOWN_BYTES / 4);
        let shown = |bytes: &[u8]| display::visible(&bstr::ByteSlice::replace(bytes, "\t", "    "));
        let text: String = shown(&self.source_line[start..self.source_line.len().min(start + SHOWN_BYTES)]);
        let indent: usize = display::width(shown(&self.source_line[start..at]).as_bytes());
        write!(out, "\n{line:>5} | {text}\n{:>5} | {:indent$}^", "", "")
    }
}
