//! HELP for VSI BASIC, from the tables of statements, functions, directives and library routines.

use super::builtins::{self, library};
use super::syntax::{directives::DIRECTIVES, statements::STATEMENTS};

#[derive(Clone, Copy)]
pub struct Topic {
    /// Between bars.
    pub names: &'static str,
    pub syntax: &'static str,
    pub help: &'static str,
}

impl Topic {
    pub fn each_name(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.names.split('|')
    }

    pub fn name(&self) -> &'static str {
        self.each_name().next().unwrap_or_default()
    }

    pub fn is_called(&self, name: &str) -> bool {
        self.each_name().any(|known| known == name)
    }

    pub fn text(&self, width: usize) -> String {
        let others: Vec<&str> = self.each_name().skip(1).collect();
        let also = if others.is_empty() { String::new() } else { format!("\n\nAlso covers {}.", others.join(", ")) };
        textwrap::fill(&format!("{}\n\n{}{also}", self.syntax, self.help), width.clamp(20, 100) - 1)
    }
}

pub fn families() -> [(&'static str, Vec<Topic>); 5] {
    [
        ("Statements", STATEMENTS.iter().map(|(topic, _)| *topic).collect()),
        ("Functions", builtins::all().map(|builtin| builtin.topic).collect()),
        ("Directives", DIRECTIVES.iter().map(|(topic, _)| *topic).collect()),
        ("Library routines", library::routines().map(|(topic, _)| *topic).collect()),
        ("Screen routines", super::smg::routines().map(|(topic, _)| *topic).collect()),
    ]
}

pub fn topics() -> impl Iterator<Item = Topic> {
    families().into_iter().flat_map(|(_, topics)| topics)
}

/// The name is in capitals. One that is both a statement and a function gets both texts.
pub fn about(name: &str, width: usize) -> Option<String> {
    let texts: Vec<String> = topics().filter(|topic| topic.is_called(name)).map(|topic| topic.text(width)).collect();
    (!texts.is_empty()).then(|| texts.join("\n\n"))
}

pub fn summary(width: usize) -> String {
    let options = textwrap::Options::new(width.clamp(20, 100) - 1).initial_indent("    ").subsequent_indent("    ");
    let listed = families().map(|(title, topics)| {
        let mut names: Vec<&str> = topics.iter().map(Topic::name).collect();
        names.sort_unstable();
        format!("{title}\n{}\n", textwrap::fill(&names.join(", "), &options))
    });
    format!(
        "VSI BASIC is the language of a VSI account, and of any source whose name ends in .BAS.\n\n{}\nType HELP VSI \
         and a name.",
        listed.concat()
    )
}
