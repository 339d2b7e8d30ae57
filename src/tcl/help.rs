//! HELP: the text comes from the tables that declare verbs, ED commands and PROC commands.

use super::sentence::Sentence;
use super::stack;
use super::verbs::{self, Verb};
use crate::basic;
use crate::error::{Result, fail, failure};
use crate::flavor::Switch;
use crate::session::Session;
use crate::suggest::did_you_mean;
use crate::value::display::visible;
use crate::value::dynamic;
use crate::vsi;

/// Subjects that are no verb: their names, and their text.
const GUIDES: &[(&[&str], &str)] = &[
    (&["STACK", ".L", ".X", ".C", ".A", ".R", ".D", ".I", ".S", ".U", ".?"], stack::HELP),
    (&["PARAGRAPHS", "PARAGRAPH", "PA", "IF", "GO", "LOOP", "REPEAT", "*"], include_str!("help/paragraphs.txt")),
    (&["PROMPTS", "<<"], include_str!("help/prompts.txt")),
    (&["SQL"], include_str!("help/sql.txt")),
    (&["VOC", "LOGIN", "ON.ABORT", "ON.EXIT"], include_str!("help/voc.txt")),
];

pub fn guides() -> impl Iterator<Item = (&'static str, &'static str)> {
    GUIDES.iter().map(|(names, text)| (names[0], text.trim_end()))
}

/// Every subject with its text, wrapped to `width`.
pub fn topics(width: usize) -> Vec<(String, String)> {
    let guides = guides().map(|(name, text)| (name.to_owned(), text.to_owned()));
    let languages =
        [("PROC".into(), crate::proverb::summary()), ("RETRIEVE".into(), crate::retrieve::keywords::summary())];
    guides.chain(languages).chain(verbs::all().map(|verb| (verb.name.to_owned(), describe(verb, width)))).collect()
}

fn filled(text: &str, width: usize, first_indent: &str, indent: &str) -> String {
    let options = textwrap::Options::new(width.clamp(20, 100) - 1)
        .initial_indent(first_indent)
        .subsequent_indent(indent)
        .word_splitter(textwrap::WordSplitter::NoHyphenation)
        .word_separator(textwrap::WordSeparator::AsciiSpace);
    textwrap::fill(text, options)
}

fn describe(verb: &Verb, width: usize) -> String {
    let usage = filled(&format!("{} {}", verb.name, verb.syntax), width, "", "    ");
    let mut text = format!("{usage}\n\n{}", filled(verb.help, width, "", ""));
    if !verb.aliases.is_empty() {
        text += &format!("\n\nAlso called {}.", verb.aliases.join(", "));
    }
    if verb.examples.iter().any(|example| *example != verb.name) {
        text += &format!("\n\n    {}", verb.examples.join("\n    "));
    }
    if verb.name == "ED" {
        text += &format!("\n\n{}", crate::ed::summary());
    }
    text
}

fn overview(width: usize) -> String {
    let mut text = String::new();
    for family in verbs::families() {
        let names: Vec<&str> = family.verbs.iter().map(|verb| verb.name).collect();
        text += &format!("{}\n{}\n", family.title, filled(&names.join(" "), width, "    ", "    "));
    }
    text + "\nType HELP and a verb, or HELP STACK, PARAGRAPHS, PROMPTS, VOC, PROC, ED, RETRIEVE, SQL, BASIC or VSI."
}

pub fn run(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let words = sentence.words()?;
    let names: Vec<String> = words.iter().map(|word| visible(word.text).to_uppercase()).collect();
    let width = session.terminal.width;
    let is_vsi = session.has(Switch::VsiBasic);
    let text = match names.iter().map(String::as_str).collect::<Vec<&str>>().as_slice() {
        [] => overview(width),
        ["PROC" | "PROCS" | "PROVERB"] => crate::proverb::summary(),
        ["PROC" | "PROCS" | "PROVERB", name, ..] => crate::proverb::help(name)?,
        ["RETRIEVE" | "QUERIES"] => crate::retrieve::keywords::summary(),
        ["VSI"] => vsi::help::summary(width),
        ["BASIC"] if is_vsi => format!("{}\n\n{}", about(session, "BASIC", width)?, vsi::help::summary(width)),
        [language @ ("VSI" | "BASIC"), rest @ ..] if is_vsi || *language == "VSI" => {
            vsi::help::about(&rest.join(" "), width).ok_or_else(|| {
                let known = vsi::help::topics().flat_map(|topic| topic.each_name());
                failure!(
                    NotFound,
                    "VSI BASIC has nothing called \"{}\".{}",
                    rest.join(" "),
                    did_you_mean(&rest.join(" "), known)
                )
            })?
        }
        [first, ..] if is_vsi && let Some(text) = vsi::help::about(&names.join(" "), width) => {
            match verbs::find(first.as_bytes()) {
                Some(verb) if names.len() == 1 => format!("{}\n\nIn VSI BASIC:\n\n{text}", describe(verb, width)),
                _ => text,
            }
        }
        ["BASIC"] => format!("{}\n\n{}", about(session, "BASIC", width)?, basic::help::summary(width)),
        ["BASIC", name, ..] => basic::help::about(name, width).ok_or_else(|| {
            let known = basic::help::topics().flat_map(|topic| topic.names);
            failure!(NotFound, "BASIC has nothing called \"{name}\".{}", did_you_mean(name, known))
        })?,
        ["ED", name, ..] => crate::ed::help(name)?,
        [name, ..] => about(session, name, width)?,
    };
    session.terminal.write_line(text)
}

fn about(session: &Session, name: &str, width: usize) -> Result<String> {
    if let Some(verb) = verbs::find(name.as_bytes()).or_else(|| verbs::find(name.replace('-', ".").as_bytes())) {
        return Ok(describe(verb, width));
    }
    if let Some((_, text)) = GUIDES.iter().find(|(names, _)| names.contains(&name)) {
        return Ok(text.trim_end().to_owned());
    }
    if let Some(text) = crate::retrieve::keywords::describe(name) {
        return Ok(basic::help::about(name, width).map_or(text.clone(), |more| format!("{text}\n\n{more}")));
    }
    if let Some(entry) = session.files().entry(name.as_bytes())? {
        let heading = visible(dynamic::field(&entry, 1));
        return Ok(format!(
            "{name} is in your VOC as: {heading}\nCT VOC {name} shows it, and HELP VOC explains its type."
        ));
    }
    if let Some(text) = basic::help::about(name, width).or_else(|| vsi::help::about(name, width)) {
        return Ok(text);
    }
    fail!(
        NotFound,
        "There is no help on \"{name}\".{}",
        did_you_mean(name, topics(width).into_iter().map(|(known, _)| known))
    )
}
