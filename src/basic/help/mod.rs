//! HELP BASIC, from the tables that declare the language.

mod codes;

use super::builtins::{self, Entry, Kind};
use super::syntax::FORMS;
use crate::flavor::Switch;

pub struct Topic {
    pub family: &'static str,
    pub names: Vec<&'static str>,
    pub syntax: String,
    pub help: &'static str,
    /// `code => output`; `=>~` means that the output holds more.
    example: &'static str,
    setup: &'static str,
    is_statement: bool,
}

#[derive(serde::Serialize)]
pub struct Example {
    name: &'static str,
    setup: &'static str,
    code: String,
    prints: &'static str,
    is_part: bool,
}

impl Topic {
    pub fn text(&self, width: usize) -> String {
        let filled = |text: &str, indent: &str| {
            textwrap::fill(text, textwrap::Options::new(width.clamp(20, 100) - 1).subsequent_indent(indent))
        };
        let mut text = format!("{}\n\n{}", filled(&self.syntax, "    "), filled(self.help, ""));
        if self.names.len() > 1 {
            text += &format!("\n\n{}", filled(&format!("Also: {}.", self.names[1..].join(", ")), "    "));
        }
        if let Some(Example { code, prints, .. }) = self.example() {
            text += &format!(
                "

{}

prints: {prints}",
                textwrap::indent(&code, "    ")
            );
        }
        text
    }

    pub fn example(&self) -> Option<Example> {
        let (code, output) = self.example.rsplit_once(" =>")?;
        let is_statement = code.contains("PRINT") || self.is_statement;
        let code = if is_statement { code.into() } else { format!("PRINT {code}") };
        let prints = output.trim_start_matches('~');
        Some(Example {
            name: self.names[0],
            setup: self.setup,
            code,
            prints: prints.strip_prefix(' ').unwrap_or(prints),
            is_part: output.starts_with('~'),
        })
    }
}

pub fn topics() -> impl Iterator<Item = Topic> {
    let forms = FORMS.iter().map(|form| Topic {
        family: "Program structure",
        names: form.names.split('|').collect(),
        syntax: form.syntax.into(),
        help: form.help,
        example: form.example,
        setup: "",
        is_statement: true,
    });
    let topic = |entry: &Entry| Topic {
        family: entry.family.title,
        names: entry.names(),
        syntax: entry.grammar().shown(),
        help: entry.builtin.help,
        example: entry.builtin.example,
        setup: entry.family.setup,
        is_statement: matches!(entry.kind(), Kind::Statement | Kind::Subroutine),
    };
    let codes = codes::CODES.iter().map(|&(names, help, example)| Topic {
        family: "Conversion codes",
        names: names.split('|').collect(),
        syntax: format!("The conversion code {}", names.split('|').next().unwrap_or_default()),
        help,
        example,
        setup: "",
        is_statement: false,
    });
    forms.chain(builtins::all().filter(|entry| !matches!(entry.kind(), Kind::Internal)).map(topic)).chain(codes)
}

/// Everything of that name: a statement and a function may share one.
pub fn about(name: &str, width: usize) -> Option<String> {
    // `!ADDS` is the function as a subroutine, and `SEEK(ARG.)` is a form of SEEK.
    let spellings = [name, name.trim_start_matches(['!', '-']), name.split('(').next().unwrap_or(name)];
    let texts = |name: &str| {
        let named = topics().filter(|topic| topic.names.iter().any(|known| known.eq_ignore_ascii_case(name)));
        let switch = Switch::named(name).map(|switch| format!("$OPTIONS {}\n\n{}.", switch.name(), switch.meaning()));
        let commands = super::debug::R83_COMMANDS
            .iter()
            .filter(|(names, ..)| names.split('|').any(|known| known.eq_ignore_ascii_case(name)));
        let commands = commands.map(|(_, syntax, help)| format!("{syntax}, in R83's debugger\n\n{help}"));
        Some(named.map(|topic| topic.text(width)).chain(switch).chain(commands).collect::<Vec<String>>().join("\n\n"))
            .filter(|text| !text.is_empty())
    };
    spellings.into_iter().find_map(texts)
}

pub fn summary(width: usize) -> String {
    let topics: Vec<Topic> = topics().collect();
    let family = |topics: &[Topic]| {
        let mut names: Vec<&str> = topics.iter().map(|topic| topic.names[0]).collect();
        names.dedup();
        format!(
            "{}\n{}\n",
            topics[0].family,
            textwrap::indent(&textwrap::fill(&names.join(" "), width.clamp(20, 100) - 5), "    ")
        )
    };
    topics.chunk_by(|left, right| left.family == right.family).map(family).collect::<String>()
        + "\nType HELP BASIC and a name."
}
