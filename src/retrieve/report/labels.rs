//! LIST.LABEL and SORT.LABEL: a label for each record, with a line for each column.

use bstr::ByteSlice;

use super::cells::Lines;
use super::pages::Pages;
use crate::dictionary::Evaluator;
use crate::error::{Result, fail};
use crate::retrieve::ordering::leaves;
use crate::retrieve::query::Query;
use crate::retrieve::selection::Selection;
use crate::session::Session;
use crate::value::display::{truncate, visible};

const QUESTION: &str = "COUNT,ROWS,SKIP,INDENT,SIZE,SPACE{,C}";
const LARGEST_NUMBER: usize = 1000;

type Label = Vec<Vec<u8>>;

struct Sheet {
    across: usize,
    height: usize,
    skip: usize,
    indent: usize,
    width: usize,
    gap: usize,
    closes_up: bool,
    /// What stands in the indent, for each line.
    captions: Vec<Vec<u8>>,
}

impl Sheet {
    fn ask(session: &mut Session) -> Result<Sheet> {
        let answer = session.input(format!("{QUESTION} ? ").as_bytes())?;
        let mut parts: Vec<&[u8]> = answer.split_str(",").map(<[u8]>::trim_ascii).collect();
        let closes_up = parts.pop_if(|last| last.eq_ignore_ascii_case(b"C")).is_some();
        let number = |part: &&[u8]| part.to_str().ok()?.parse().ok().filter(|number| *number <= LARGEST_NUMBER);
        let numbers: Option<Vec<usize>> = parts.iter().map(number).collect();
        let Some(&[across @ (1..), height @ (1..), skip, indent, width @ (1..), gap]) = numbers.as_deref() else {
            fail!(Invalid, "Labels need {QUESTION}, such as 3,4,1,0,24,2, not \"{}\".", visible(&answer));
        };
        let lines = (1..=height).filter(|_| indent > 0);
        let captions =
            lines.map(|line| session.input(format!("Row {line} header: ").as_bytes())).collect::<Result<_>>()?;
        Ok(Sheet { across, height, skip, indent, width, gap, closes_up, captions })
    }

    /// Prints a row of labels, and forgets them.
    fn print(&self, session: &mut Session, pages: &Pages, labels: &mut Vec<Label>) -> Result<()> {
        let mut lines = Lines::default();
        for line in 0..self.height + self.skip {
            lines.place(truncate(self.captions.get(line).map_or(b"", Vec::as_slice), self.indent), 0, 0, false);
            for (at, label) in labels.iter().enumerate().filter(|_| line < self.height) {
                let text = truncate(label.get(line).map_or(b"", Vec::as_slice), self.width);
                lines.place(text, self.indent + at * (self.width + self.gap), 0, false);
            }
            lines.end_line();
        }
        labels.clear();
        session.print(pages.channel, &lines.bytes)
    }
}

pub fn print(evaluator: &mut Evaluator, query: &Query, selection: &mut Selection) -> Result<usize> {
    let sheet = Sheet::ask(evaluator.session())?;
    let columns = query.columns_with_id();
    Pages::print(evaluator, query, |evaluator, pages| {
        let mut labels = Vec::new();
        let count = selection.each(evaluator, &mut |evaluator, row| {
            let mut label = Vec::new();
            for column in &columns {
                let values = row.shown(evaluator, &column.field)?;
                let mut converted = evaluator.converted(&column.field, row.record, &values)?.to_vec();
                super::cells::disarm(evaluator, &column.field, row.record, &mut converted);
                label.extend(leaves(&converted).filter(|line| !(sheet.closes_up && line.is_empty())).map(Vec::from));
            }
            labels.push(label);
            if labels.len() == sheet.across { sheet.print(evaluator.session(), pages, &mut labels) } else { Ok(()) }
        })?;
        if !labels.is_empty() {
            sheet.print(evaluator.session(), pages, &mut labels)?;
        }
        Ok(count)
    })
}
