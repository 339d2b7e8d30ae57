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
    /// R83's number for it: 103 is its message B103.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub number: Option<u16>,
    pub message: String,
    #[serde(skip)]
    pub source_line: Vec<u8>,
}

impl Diagnostic {
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The name or number that the column points at.
    pub fn subject(&self) -> &[u8] {
        let rest = self.source_line.get(self.column.saturating_sub(1)..).unwrap_or_default();
        &rest[..rest.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b".$%_".contains(byte)).count()]
    }
}

/// `path:line:column: error: message`, then the source line, then a caret under the column.
impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Diagnostic { path, line, column, message, .. } = self;
        let severity = if self.is_error() { "error" } else { "warning" };
        let number = self.number.map(|number| format!("[B{number}] ")).unwrap_or_default();
        write!(out, "{path}:{line}:{column}: {severity}: {number}{message}")?;
        if self.source_line.is_empty() {
            return Ok(());
        }
        let at = column.saturating_sub(1).min(self.source_line.len());
        let start = at.saturating_sub(SHOWN_BYTES / 2 + SHOWN_BYTES / 4);
        let shown = |bytes: &[u8]| display::visible(&bstr::ByteSlice::replace(bytes, "\t", "    "));
        let text = shown(&self.source_line[start..self.source_line.len().min(start + SHOWN_BYTES)]);
        let indent = display::width(shown(&self.source_line[start..at]).as_bytes());
        write!(out, "\n{line:>5} | {text}\n{:>5} | {:indent$}^", "", "")
    }
}
