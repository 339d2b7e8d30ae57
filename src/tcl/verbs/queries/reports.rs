//! The verbs that show or add up what a query selects.

use std::borrow::Cow;

use super::{Order, run_query};
use crate::dictionary::Evaluator;
use crate::error::{Result, fail};
use crate::retrieve::keywords::Keyword;
use crate::retrieve::query::{Purpose, Query, Summary};
use crate::retrieve::report;
use crate::retrieve::selection::Selection;
use crate::retrieve::tally::Tally;
use crate::session::Session;
use crate::tcl::sentence::Sentence;
use crate::tcl::verbs::{Family, Verb};
use crate::value::display::visible;
use crate::value::{VM, dynamic};

pub const FAMILY: Family = Family {
    title: "Reports",
    verbs: &[
        Verb {
            name: "LIST",
            aliases: &[],
            syntax: "file [ids] [WITH tests] [BY keys] [fields] [options]",
            help: "Prints a report of the records named, those in the active select list, or all. TO CSV \"path\", TO \
                   JSON \"path\" and TOXML export it. HELP RETRIEVE lists the keywords.",
            examples: &[
                "LIST ORDERS WITH STATUS = \"OPEN\" CUSTOMER DATE",
                "LIST DICT ORDERS",
                "LIST CUSTOMERS NAME TOWN TO CSV \"customers.csv\"",
            ],
            run: list_as_found,
        },
        Verb {
            name: "SORT",
            aliases: &[],
            syntax: "file [ids] [WITH tests] [BY keys] [fields] [options]",
            help: "As LIST, with the id as the last sort key.",
            examples: &["SORT PRODUCTS BY GROUP BREAK.ON GROUP NAME TOTAL STOCK"],
            run: sort,
        },
        Verb {
            name: "COUNT",
            aliases: &[],
            syntax: "file [ids] [WITH fields]",
            help: "Counts records. @SYSTEM.RETURN.CODE gets the number.",
            examples: &["COUNT ORDERS WITH STATUS = \"OPEN\""],
            run: count_records,
        },
        Verb {
            name: "SUM",
            aliases: &[],
            syntax: "file fields [WITH tests]",
            help: "Adds up every value of each field.",
            examples: &["SUM PRODUCTS STOCK"],
            run: sum,
        },
        Verb {
            name: "STAT",
            aliases: &[],
            syntax: "file fields [WITH tests]",
            help: "Gives each field's total, average and number of values.",
            examples: &["STAT PRODUCTS PRICE"],
            run: stat,
        },
        Verb {
            name: "CHECK.SUM",
            aliases: &[],
            syntax: "file [ids] [WITH tests] [fields]",
            help: "Gives the size and a checksum of the records, or of the fields named. The order of the records \
                   does not change it.",
            examples: &["CHECK.SUM ORDERS"],
            run: show_check_sum,
        },
        Verb {
            name: "LIST.ITEM",
            aliases: &["LIST-ITEM"],
            syntax: "file [ids] [WITH tests] [BY fields]",
            help: "Shows records as they are stored, a field on each line.",
            examples: &["LIST.ITEM ORDERS 5001"],
            run: list_item,
        },
        Verb {
            name: "SORT.ITEM",
            aliases: &["SORT-ITEM"],
            syntax: "file [ids] [WITH tests] [BY fields]",
            help: "As LIST.ITEM, with the id as the last sort key.",
            examples: &["SORT.ITEM DICT ORDERS"],
            run: sort_item,
        },
        Verb {
            name: "LIST.LABEL",
            aliases: &["LIST-LABEL"],
            syntax: "file [ids] [WITH tests] [BY keys] fields",
            help: "Prints labels, a field on each line. It asks for: labels across, lines in each, lines between \
                   rows, indent, width and gap, with commas between, and C to close up empty lines.",
            examples: &["LIST.LABEL CUSTOMERS NAME STREET TOWN ID.SUP"],
            run: list_label,
        },
        Verb {
            name: "SORT.LABEL",
            aliases: &["SORT-LABEL"],
            syntax: "file [ids] [WITH tests] [BY keys] fields",
            help: "As LIST.LABEL, with the id as the last sort key.",
            examples: &["SORT.LABEL CUSTOMERS BY TOWN NAME STREET TOWN ID.SUP"],
            run: sort_label,
        },
    ],
};

fn list_as_found(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::Report, Order::AsFound), list)
}

fn sort(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::Report, Order::ById), list)
}

fn count_records(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::Columns, Order::AsFound), count)
}

fn sum(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::Columns, Order::AsFound), |evaluator, query, selection| {
        statistics(evaluator, query, selection, &[("total", Summary::Total)])
    })
}

fn stat(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let wanted = [("total", Summary::Total), ("average", Summary::Average), ("count", Summary::Count)];
    run_query(session, sentence, (Purpose::Columns, Order::AsFound), |evaluator, query, selection| {
        statistics(evaluator, query, selection, &wanted)
    })
}

fn show_check_sum(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::WholeRecords, Order::AsFound), check_sum)
}

fn list_item(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::WholeRecords, Order::AsFound), report::items::print)
}

fn sort_item(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::WholeRecords, Order::ById), report::items::print)
}

fn list_label(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::Columns, Order::AsFound), report::labels::print)
}

fn sort_label(session: &mut Session, sentence: &Sentence) -> Result<()> {
    run_query(session, sentence, (Purpose::Columns, Order::ById), report::labels::print)
}

fn list(evaluator: &mut Evaluator, query: &Query, selection: &mut Selection) -> Result<usize> {
    report::print(evaluator, query, selection)
}

fn say(evaluator: &mut Evaluator, query: &Query, line: String) -> Result<()> {
    let channel = query.clauses.channel();
    evaluator.session().print_line(channel, line)
}

fn count(evaluator: &mut Evaluator, query: &Query, selection: &mut Selection) -> Result<usize> {
    let count = selection.each(evaluator, &mut |_, _| Ok(()))?;
    evaluator.session().variables.message_numbers = b"407".to_vec();
    if !query.clauses.has(Keyword::NoCount) {
        say(evaluator, query, format!("\n{count} records counted."))?;
    }
    Ok(count)
}

fn statistics(
    evaluator: &mut Evaluator,
    query: &Query,
    selection: &mut Selection,
    wanted: &[(&str, Summary)],
) -> Result<usize> {
    let columns = &query.clauses.columns;
    if columns.is_empty() {
        let hint: String = query.clauses.bare_ids.iter().map(|word| evaluator.dictionary.hint(word)).collect();
        fail!(Invalid, "Name a field of {} to add up.{hint}", visible(&query.file_name));
    }
    let mut tallies = vec![Tally::default(); columns.len()];
    let count = selection.each(evaluator, &mut |evaluator, row| {
        for (column, tally) in columns.iter().zip(&mut tallies) {
            tally.add(&row.shown(evaluator, &column.field)?, Summary::Total, column.skips_empty);
        }
        Ok(())
    })?;
    for (column, tally) in columns.iter().zip(&tallies) {
        let mut parts = Vec::new();
        for &(label, summary) in wanted {
            let mut result = tally.result(summary);
            if summary != Summary::Count {
                result = evaluator.converted(&column.field, Default::default(), &result)?;
            }
            parts.push(format!("{label} = {}", visible(result.trim_ascii())));
        }
        let heading = dynamic::join(dynamic::parts(&column.field.heading, VM), b' ');
        say(evaluator, query, format!("{}: {}", visible(&heading), parts.join("   ")))?;
    }
    if !query.clauses.has(Keyword::NoCount) {
        say(evaluator, query, format!("{count} records summed."))?;
    }
    Ok(count)
}

/// The checksum is the sum of each record's 64-bit FNV-1a hash.
fn check_sum(evaluator: &mut Evaluator, query: &Query, selection: &mut Selection) -> Result<usize> {
    const OFFSET: u64 = 0xCBF2_9CE4_8422_2325;
    const PRIME: u64 = 0x100_0000_01B3;
    let (mut bytes, mut sum): (usize, u64) = (0, 0);
    let count = selection.each(evaluator, &mut |evaluator, row| {
        let shown = query.clauses.columns.iter().map(|column| row.shown(evaluator, &column.field));
        let mut parts: Vec<Cow<[u8]>> = shown.collect::<Result<_>>()?;
        if parts.is_empty() {
            parts = vec![row.record.id.into(), row.record.fields.into()];
        }
        let text = dynamic::join(parts, crate::value::FM);
        bytes += text.len();
        sum = sum.wrapping_add(text.iter().fold(OFFSET, |hash, byte| (hash ^ u64::from(*byte)).wrapping_mul(PRIME)));
        Ok(())
    })?;
    let average = bytes as f64 / count.max(1) as f64;
    say(
        evaluator,
        query,
        format!("Records = {count}   Bytes = {bytes}   Average = {average:.2}   Checksum = {sum:016X}"),
    )?;
    Ok(count)
}
