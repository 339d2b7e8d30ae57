//! LIST.ITEM and SORT.ITEM: records as they are stored.

use super::pages::Pages;
use crate::dictionary::Evaluator;
use crate::error::Result;
use crate::retrieve::keywords::Keyword;
use crate::retrieve::query::Query;
use crate::retrieve::selection::Selection;
use crate::value::dynamic;

pub fn print(evaluator: &mut Evaluator, query: &Query, selection: &mut Selection) -> Result<usize> {
    Pages::print(evaluator, query, |evaluator, pages| {
        selection.each(evaluator, &mut |evaluator, row| {
            let mut lines = b"\n".to_vec();
            if !query.clauses.has(Keyword::NoId) {
                lines.extend([b"    ", row.record.id, b"\n"].concat());
            }
            for (field, number) in dynamic::fields(row.record.fields).zip(1..) {
                lines.extend([format!("{number:03} ").as_bytes(), field, b"\n"].concat());
            }
            let lines = evaluator.session().showable(&lines);
            pages.print_record(evaluator.session(), row.record.id, &lines)
        })
    })
}
