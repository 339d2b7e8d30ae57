//! Turns ODBC's spelling of a statement into PostgreSQL's: `?` markers, and escapes in braces.

use super::sql_statement::{Sql, problem};
use crate::limits::NESTING;

/// ODBC's scalar functions that PostgreSQL lacks, with `@` and a digit for each argument.
#[rustfmt::skip]
const FUNCTIONS: &[(&str, &str)] = &[
    ("ucase", "upper(@1)"), ("lcase", "lower(@1)"), ("ifnull", "coalesce(@1, @2)"), ("char", "chr(@1)"),
    ("concat", "(@1 || @2)"), ("locate", "position(@1 IN @2)"), ("space", "repeat(' ', @1)"),
    ("length", "length(rtrim(@1))"), ("truncate", "trunc((@1)::numeric, @2)"), ("rand", "random()"), ("log", "ln(@1)"),
    ("curdate", "current_date"), ("curtime", "localtime(0)"), ("now", "localtimestamp"), ("user", "current_user"),
    ("current_date", "current_date"), ("database", "current_database()"),
    ("year", "extract(year FROM @1)::int"), ("quarter", "extract(quarter FROM @1)::int"),
    ("month", "extract(month FROM @1)::int"), ("week", "extract(week FROM @1)::int"),
    ("dayofmonth", "extract(day FROM @1)::int"), ("dayofyear", "extract(doy FROM @1)::int"),
    ("dayofweek", "(extract(dow FROM @1)::int + 1)"), ("hour", "extract(hour FROM @1)::int"),
    ("minute", "extract(minute FROM @1)::int"), ("second", "floor(extract(second FROM @1))::int"),
    ("dayname", "to_char(@1, 'FMDay')"), ("monthname", "to_char(@1, 'FMMonth')"),
];

pub fn translated(sql: &str) -> Sql<String> {
    Translation { rest: sql, markers: 0 }.until(None, 0)
}

struct Translation<'a> {
    rest: &'a str,
    markers: usize,
}

impl Translation<'_> {
    fn until(&mut self, closer: Option<&str>, depth: usize) -> Sql<String> {
        NESTING.check(depth).map_err(|limit| problem("42000", limit.to_string()))?;
        let mut out = String::new();
        while !self.rest.is_empty() {
            let piece;
            (piece, self.rest) = self.rest.split_at(piece_length(self.rest));
            match piece {
                _ if Some(piece) == closer => return Ok(out),
                "?" => {
                    self.markers += 1;
                    out += &format!("${}", self.markers);
                }
                "{" => out += &unescaped(self.until(Some("}"), depth + 1)?.trim())?,
                _ => out += piece,
            }
        }
        if closer.is_none() { Ok(out) } else { Err(problem("42000", "An escape has no closing brace.")) }
    }
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The length of the string, quoted name, comment, word or sign that the text starts with.
fn piece_length(text: &str) -> usize {
    let through =
        |start: usize, close: &str| text[start..].find(close).map_or(text.len(), |at| start + at + close.len());
    let word =
        |text: &str, extra: char| text.find(|letter| !is_in_word(letter) && letter != extra).unwrap_or(text.len());
    match text.as_bytes() {
        [b'\'' | b'"', ..] => through(1, &text[..1]),
        [b'-', b'-', ..] => through(2, "\n"),
        [b'/', b'*', ..] => comment_length(text.as_bytes()),
        [b'E' | b'e', b'\'', rest @ ..] => 2 + escaped_string_length(rest),
        [b'$', next, ..] if !next.is_ascii_digit() && text[1 + word(&text[1..], '_')..].starts_with('$') => {
            let tag = &text[..2 + word(&text[1..], '_')];
            through(tag.len(), tag)
        }
        _ if text.starts_with(is_in_word) => word(text, '$'),
        _ => text.chars().next().map_or(0, char::len_utf8),
    }
}

/// PostgreSQL's comments nest.
fn comment_length(text: &[u8]) -> usize {
    let (mut depth, mut at) = (0, 0);
    while let Some(pair) = text.get(at..at + 2) {
        depth += i32::from(pair == b"/*") - i32::from(pair == b"*/");
        at += if pair == b"/*" || pair == b"*/" { 2 } else { 1 };
        if depth == 0 {
            return at;
        }
    }
    text.len()
}

fn escaped_string_length(text: &[u8]) -> usize {
    let mut at = 0;
    loop {
        match text.get(at..).unwrap_or_default() {
            [] => return text.len(),
            [b'\\', ..] | [b'\'', b'\'', ..] => at += 2,
            [b'\'', ..] => return at + 1,
            _ => at += 1,
        }
    }
}

/// What stands for the inside of a pair of braces.
fn unescaped(inside: &str) -> Sql<String> {
    let (kind, rest) = inside.split_at(inside.find(|letter| !is_in_word(letter)).unwrap_or(inside.len()));
    let rest = rest.trim();
    Ok(match kind.to_ascii_lowercase().as_str() {
        "d" => format!("DATE {rest}"),
        "t" => format!("TIME {rest}"),
        "ts" => format!("TIMESTAMP {rest}"),
        "escape" => format!("ESCAPE {rest}"),
        "oj" => rest.into(),
        "call" => format!("CALL {rest}{}", if rest.ends_with(')') { "" } else { "()" }),
        "fn" => function(rest),
        "" if rest.starts_with('$') => return Err(problem("S1C00", "Only input parameters are supported.")),
        _ => return Err(problem("42000", format!("{{{kind} ...}} is not one of ODBC's escapes."))),
    })
}

fn function(call: &str) -> String {
    let Some((name, list)) = call.strip_suffix(')').and_then(|call| call.split_once('(')) else { return call.into() };
    let Some((_, meaning)) = FUNCTIONS.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim())) else {
        return call.into();
    };
    let arguments = split_arguments(list);
    let mut parts = meaning.split('@');
    let start = parts.next().unwrap_or_default().to_owned();
    let filled = parts.zip(&arguments).fold(start, |text, (part, argument)| text + argument.trim() + &part[1..]);
    // The server words the complaint about any other number of arguments.
    if arguments.len() == meaning.matches('@').count() { filled } else { call.into() }
}

fn split_arguments(list: &str) -> Vec<&str> {
    let (mut arguments, mut start, mut at, mut depth) = (Vec::new(), 0, 0, 0);
    while at < list.len() {
        match list.as_bytes()[at] {
            b'(' => depth += 1,
            b')' => depth -= 1,
            b',' if depth == 0 => arguments.push(&list[std::mem::replace(&mut start, at + 1)..at]),
            _ => {}
        }
        at += piece_length(&list[at..]);
    }
    arguments.extend(Some(&list[start..]).filter(|last| !last.trim().is_empty()));
    arguments
}

#[cfg(test)]
mod tests {
    #[test]
    fn markers_and_escapes_count_only_outside_quotes_and_comments() {
        for (odbc, expected) in [
            (
                "? '?{' \"?\" $a$ ? $$ ? $a$ $$?$$ E'\\'?' /* /* ? */ ? */ ? -- ?",
                "$1 '?{' \"?\" $a$ ? $$ ? $a$ $$?$$ E'\\'?' /* /* ? */ ? */ $2 -- ?",
            ),
            ("a$b$ = ?", "a$b$ = $1"),
            ("{call post(?, {d '2020-01-02'})}", "CALL post($1, DATE '2020-01-02')"),
            ("{ CALL tidy }", "CALL tidy()"),
            ("{fn UCASE({fn concat(f(a, b), ',')})} {fn abs(é)}", "upper((f(a, b) || ',')) abs(é)"),
            ("{fn curdate()}", "current_date"),
        ] {
            assert_eq!(super::translated(odbc).ok().as_deref(), Some(expected));
        }
        assert!(["{d '1'", "{what}", "{? = call f()}"].iter().all(|odbc| super::translated(odbc).is_err()));
    }
}
