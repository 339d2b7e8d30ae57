//! What a PROC names outright, for tools that read it without running it.

use super::parse::parse;
use super::syntax::{Op, Operand, Place, Target};

pub enum Mention {
    /// The line starts with a label.
    Label,
    Jump(Vec<u8>),
    /// Text that H adds to a sentence.
    Built(Vec<u8>),
    /// The sentence is run or dropped, so the next text starts another.
    Runs,
    /// A file, and perhaps a record of it.
    Place(Vec<u8>, Option<Vec<u8>>),
}

/// Each with its line, from 1.
pub fn mentions(source: &[u8]) -> Vec<(usize, Mention)> {
    let proc = parse(source);
    let labelled: rustc_hash::FxHashSet<_> = proc.labels.values().collect();
    let mut all = Vec::new();
    for (index, statement) in proc.statements.iter().enumerate() {
        let mut found = Vec::from_iter(labelled.contains(&index).then_some(Mention::Label));
        gather(&statement.op, &mut found);
        all.extend(found.into_iter().map(|mention| (statement.line, mention)));
    }
    all
}

fn gather(op: &Op, found: &mut Vec<Mention>) {
    match op {
        Op::If(_, commands) => commands.iter().for_each(|command| gather(command, found)),
        Op::Go(Target::Label(label)) | Op::Gosub(label) => found.extend(literal(label).map(Mention::Jump)),
        Op::Append(_, text) => found.extend(literal(text).map(Mention::Built)),
        Op::Process(_) | Op::ResetOutput | Op::UseStack(_) => found.push(Mention::Runs),
        Op::Link { place, .. } | Op::Open(_, place) | Op::ReadFast { place, .. } => {
            let Place { file, id, .. } = place;
            found.extend(
                file.as_ref().and_then(literal).map(|file| Mention::Place(file, id.as_ref().and_then(literal))),
            );
        }
        _ => {}
    }
}

fn literal(operand: &Operand) -> Option<Vec<u8>> {
    if let Operand::Text(text) = operand { Some(text.clone()) } else { None }
}
