//! What a CI server reads: JUnit's XML, and lcov's count of the lines that ran.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

use super::Test;
use crate::basic::Compiled;
use crate::value::display::visible;

pub fn junit(suite: &str, tests: &[Test]) -> String {
    let failures = tests.iter().filter(|test| !test.failure.is_empty()).count();
    let time: f64 = tests.iter().map(|test| test.time.as_secs_f64()).sum();
    let totals = format!("tests=\"{}\" failures=\"{failures}\" errors=\"0\" time=\"{time:.3}\"", tests.len());
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    let _ = writeln!(xml, "<testsuites {totals}>\n  <testsuite name=\"{}\" {totals}>", escaped(suite));
    for Test { address, failure, output, time } in tests {
        let [class, name, path] =
            [visible(&address.file), visible(&address.id), address.path()].map(|text| escaped(&text));
        let time = time.as_secs_f64();
        let _ =
            writeln!(xml, "    <testcase classname=\"{class}\" name=\"{name}\" file=\"{path}\" time=\"{time:.3}\">");
        if let Some(first) = failure.lines().next() {
            let _ = writeln!(xml, "      <failure message=\"{}\">{}</failure>", escaped(first), escaped(failure));
        }
        if !output.is_empty() {
            let _ = writeln!(xml, "      <system-out>{}</system-out>", escaped(output));
        }
        xml += "    </testcase>\n";
    }
    xml + "  </testsuite>\n</testsuites>\n"
}

/// XML cannot hold control codes at all, so they become signs.
fn escaped(text: &str) -> String {
    let text = text.split('\n').map(|line| visible(line.as_bytes())).collect::<Vec<_>>().join("\n");
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(['\u{FFFE}', '\u{FFFF}'], "?")
}

/// How often each line ran, by `FILE/ID`.
#[derive(Default)]
pub struct Coverage(BTreeMap<String, BTreeMap<usize, u64>>);

impl Coverage {
    pub(super) fn add_program(&mut self, compiled: &Compiled) {
        for (source, line) in compiled.lines_with_code() {
            self.0.entry(compiled.sources()[source].path.clone()).or_default().entry(line).or_default();
        }
    }

    /// Reads lines of `count line FILE/ID`.
    pub(super) fn add_counts(&mut self, report: &str) {
        let mut add = |row: &str| {
            let mut words = row.splitn(3, ' ');
            let (count, line) = (words.next()?.parse::<u64>().ok()?, words.next()?.parse().ok()?);
            self.0.get_mut(words.next()?)?.get_mut(&line).map(|total| *total += count)
        };
        report.lines().for_each(|row| _ = add(row));
    }

    /// The lines that ran, and those that could.
    pub fn totals(&self) -> (usize, usize) {
        let counts = || self.0.values().flat_map(BTreeMap::values);
        (counts().filter(|count| **count > 0).count(), counts().count())
    }

    /// Its paths start with `account`.
    pub fn lcov(&self, account: &Path) -> String {
        let mut text = String::new();
        for (path, lines) in &self.0 {
            let _ = writeln!(text, "TN:\nSF:{}", account.join(path).display());
            lines.iter().for_each(|(line, count)| _ = writeln!(text, "DA:{line},{count}"));
            let hit = lines.values().filter(|count| **count > 0).count();
            let _ = writeln!(text, "LF:{}\nLH:{hit}\nend_of_record", lines.len());
        }
        text
    }
}
