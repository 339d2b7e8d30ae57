//! The manual pages, written from the same declarations as HELP.

use std::fmt::Write;
use std::path::PathBuf;

use clap::CommandFactory;

use crate::basic;
use crate::error::{Error, Result};
use crate::flavor::{Flavor, Switch};
use crate::session::Outcome;
use crate::tcl::verbs;

/// The date that the pages carry.
const REVISED: &str = "2026-12-21";
const WIDTH: usize = 72;

/// Write the manual pages into a folder
#[derive(clap::Args)]
pub struct Arguments {
    folder: PathBuf,
    /// Also write BASIC's examples and the table of flavors
    #[arg(long)]
    extras: bool,
}

struct Page(String);

impl Page {
    fn new(name: &str, section: u8, purpose: &str) -> Page {
        Page(format!(
            ".TH {} {section} {REVISED} \"uvsh {}\"\n.SH NAME\n{name} \\- {purpose}\n",
            name.to_uppercase(),
            env!("CARGO_PKG_VERSION")
        ))
    }

    fn section(&mut self, title: &str) -> &mut Page {
        _ = writeln!(self.0, ".SH \"{}\"", escaped(&title.to_uppercase()));
        self
    }

    fn text(&mut self, text: &str) -> &mut Page {
        let options = textwrap::Options::new(WIDTH - 12)
            .word_splitter(textwrap::WordSplitter::NoHyphenation)
            .word_separator(textwrap::WordSeparator::AsciiSpace)
            .break_words(false);
        textwrap::wrap(text, options)
            .iter()
            .filter(|line| !line.is_empty())
            .for_each(|line| _ = writeln!(self.0, "{}", escaped(line.trim())));
        self
    }

    fn verbatim(&mut self, text: &str) -> &mut Page {
        _ = writeln!(
            self.0,
            ".nf\n{}\n.fi",
            text.trim_end().lines().map(|line| escaped(line.trim_end())).collect::<Vec<String>>().join("\n")
        );
        self
    }

    fn item(&mut self, term: &str, meaning: &str) -> &mut Page {
        _ = writeln!(self.0, ".TP\n.B \"{}\"", escaped(&term.trim().replace('\n', " ... ")).replace('"', "\\(dq"));
        self.text(meaning)
    }
}

fn escaped(text: &str) -> String {
    let spelled = |letter: char| match letter {
        '\\' => "\\e".into(),
        ' '..='~' => letter.to_string(),
        _ => format!("\\[u{:04X}]", u32::from(letter)),
    };
    let text: String = text.chars().map(spelled).collect();
    if text.starts_with(['.', '\'']) { format!("\\&{text}") } else { text }
}

fn with_others(help: &str, others: &[&str]) -> String {
    if others.is_empty() { help.into() } else { format!("{help} Also: {}.", others.join(", ")) }
}

fn command_page() -> Page {
    let mut command = super::Arguments::command().disable_help_subcommand(true);
    command.build();
    let mut page = Page::new("uvsh", 1, "a Pick/UniVerse shell");
    let describe = |page: &mut Page, command: &clap::Command| {
        for argument in
            command.get_arguments().filter(|argument| !argument.is_hide_set() && argument.get_id() != "help")
        {
            argument.get_help().into_iter().for_each(|help| _ = page.item(&argument.to_string(), &help.to_string()));
        }
    };
    page.section("Synopsis")
        .verbatim("uvsh [--account NAME|DIR] [--plain] [-c SENTENCE]...\nuvsh COMMAND [ARGUMENT]...");
    page.section("Description").text(
        "On a terminal, uvsh opens the full screen. With piped input, it runs that as \
                                      TCL. The account is the one named, else the current folder, else DEMO.",
    );
    describe(page.section("Options"), &command);
    for subcommand in command.get_subcommands().filter(|subcommand| !subcommand.is_hide_set()) {
        let usage = subcommand.clone().render_usage().to_string().replace("Usage: ", "");
        page.section(&format!("uvsh {}", subcommand.get_name()))
            .verbatim(&usage)
            .text(&subcommand.get_about().map(ToString::to_string).unwrap_or_default());
        describe(&mut page, subcommand);
    }
    page.section("Environment").item(
        "UVSH_HOME",
        "The folder of the account registry, DEMO and the global catalog. The default is the user's data folder.",
    );
    page.item("UVSH_PASSWORD", "The account's password, for scripts.").item("NO_COLOR", "Turns colors off.");
    page.section("Exit status").text("0 if every sentence worked, 1 if any failed, and 2 for a usage error.");
    page.section("See also").text(
        "uvsh-account(5), uvsh-tcl(7), uvsh-basic(7), uvsh-flavors(7), uvsh-retrieve(7), uvsh-proc(7), \
               uvsh-ed(7), uvsh-vsi(7)",
    );
    page
}

fn tcl_page() -> Page {
    let mut page = Page::new("uvsh-tcl", 7, "the verbs of the command level, and of queries");
    for family in verbs::families() {
        page.section(family.title);
        family.verbs.iter().for_each(|verb| {
            _ = page.item(&format!("{} {}", verb.name, verb.syntax), &with_others(verb.help, verb.aliases))
        });
    }
    page.section("Queries").verbatim(&crate::retrieve::keywords::summary());
    crate::tcl::help::guides().for_each(|(name, text)| _ = page.section(name).verbatim(text));
    page
}

fn basic_page() -> Page {
    let mut page = Page::new("uvsh-basic", 7, "the statements, functions and variables of MultiValue BASIC");
    let topics: Vec<basic::help::Topic> = basic::help::topics().collect();
    for family in topics.chunk_by(|left, right| left.family == right.family) {
        page.section(family[0].family);
        family.iter().for_each(|topic| _ = page.item(&topic.syntax, &with_others(topic.help, &topic.names[1..])));
    }
    page
}

fn vsi_page() -> Page {
    let mut page = Page::new("uvsh-vsi", 7, "the statements, functions and directives of VSI BASIC");
    for (title, topics) in crate::vsi::help::families() {
        page.section(title);
        for topic in topics {
            page.item(topic.syntax, &with_others(topic.help, &topic.each_name().skip(1).collect::<Vec<&str>>()));
        }
    }
    page
}

fn flavors_page() -> Page {
    let mut page = Page::new("uvsh-flavors", 7, "the switches that make one dialect differ from another");
    page.section("Description").text(
        "A flavor is a set of switches. $OPTIONS takes a flavor, or a switch to turn on, \
                                      or one with a minus sign to turn off.",
    );
    page.section("Switches");
    for switch in Switch::ALL {
        page.item(switch.name(), &format!("{}. On in: {}.", switch.meaning(), flavors_with(*switch)));
    }
    page
}

fn flavors_with(switch: Switch) -> String {
    let flavors: Vec<&str> = Flavor::all().filter(|flavor| switch.is_preset_in(*flavor)).map(Flavor::name).collect();
    if flavors.is_empty() { "no flavor".into() } else { flavors.join(", ") }
}

/// The end of docs/compatibility.md.
fn flavors_table() -> String {
    let row = |switch: &Switch| {
        format!(
            "| `{}` | {} | {} |\n",
            switch.name(),
            switch.meaning().replace('|', r"\|").replace('<', r"\<"),
            flavors_with(*switch)
        )
    };
    format!("| Switch | Meaning | On in |\n|---|---|---|\n{}", Switch::ALL.iter().map(row).collect::<String>())
}

fn summary_page(name: &str, section: u8, purpose: &str, text: &str) -> Page {
    let mut page = Page::new(name, section, purpose);
    page.section("Description").verbatim(text);
    page
}

pub fn run(arguments: Arguments) -> Result<Outcome> {
    let mut files = vec![
        ("uvsh.1", command_page().0),
        (
            "uvsh-account.5",
            summary_page("uvsh-account", 5, "an account on disk", include_str!("../../assets/account-format.txt")).0,
        ),
        ("uvsh-tcl.7", tcl_page().0),
        ("uvsh-basic.7", basic_page().0),
        ("uvsh-vsi.7", vsi_page().0),
        ("uvsh-flavors.7", flavors_page().0),
        (
            "uvsh-retrieve.7",
            summary_page("uvsh-retrieve", 7, "the keywords of RetrieVe", &crate::retrieve::keywords::summary()).0,
        ),
        ("uvsh-proc.7", summary_page("uvsh-proc", 7, "the commands of ProVerb", &crate::proverb::summary()).0),
        ("uvsh-ed.7", summary_page("uvsh-ed", 7, "the commands of the line editor", &crate::ed::summary()).0),
    ];
    if arguments.extras {
        files.push(("flavors.md", flavors_table()));
        let examples: Vec<basic::help::Example> = basic::help::topics().filter_map(|topic| topic.example()).collect();
        let sentences = verbs::all().flat_map(|verb| verb.examples).map(|example| format!("{example}\n"));
        files.push(("sentences.txt", sentences.collect()));
        files.push(("examples.json", serde_json::to_string(&examples).expect("examples always serialize")));
    }
    for (name, text) in files {
        let path = arguments.folder.join(name);
        std::fs::write(&path, text).map_err(|cause| Error::io("write", &path, &cause))?;
    }
    Ok(Outcome::Done)
}
