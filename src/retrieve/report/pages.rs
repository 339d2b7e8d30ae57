//! Where a report goes, with its heading, footing and closing count.

use bstr::ByteSlice;

use crate::dictionary::Evaluator;
use crate::error::Result;
use crate::retrieve::keywords::Keyword;
use crate::retrieve::query::{Clauses, Query};
use crate::session::Session;
use crate::session::printing::Channel;
use crate::spool::layout::{Layout, Template};

/// The codes that send a terminal's output to its own printer, and back.
const AUXILIARY_PORT: [&[u8]; 2] = [b"\x1B[5i", b"\x1B[4i"];

pub struct Pages<'q> {
    clauses: &'q Clauses,
    pub channel: Channel,
    pub width: usize,
    /// Whether paging was on before this report turned it off.
    resumes_paging: bool,
    uses_auxiliary_port: bool,
}

impl<'q> Pages<'q> {
    /// Sets the pages up, has `body` fill them and say how many records it listed, and ends them.
    pub fn print<'s>(
        evaluator: &mut Evaluator<'s>,
        query: &'q Query,
        body: impl FnOnce(&mut Evaluator<'s>, &Pages) -> Result<usize>,
    ) -> Result<usize> {
        let pages = Pages::open(evaluator.session(), query)?;
        let listed = body(evaluator, &pages);
        let session = evaluator.session();
        let listed = listed.and_then(|count| pages.close(session, count).map(|()| count));
        if pages.resumes_paging {
            session.terminal.set_paging(true);
        }
        if pages.uses_auxiliary_port {
            session.terminal.write(AUXILIARY_PORT[1])?;
        }
        listed
    }

    fn open(session: &mut Session, query: &'q Query) -> Result<Pages<'q>> {
        let clauses = &query.clauses;
        let channel = clauses.channel();
        session.end_report(channel)?;
        let width = session.page_size(channel).width;
        let usual = (!clauses.has(Keyword::NoHeading)).then(|| usual_heading(query, width));
        let [heading, footing] = [clauses.heading.as_ref().or(usual.as_ref()), clauses.footing.as_ref()]
            .map(|text| Template::parse(text?, session.account.switches));
        let uses_auxiliary_port = clauses.has(Keyword::AuxiliaryPort) && session.terminal.is_interactive();
        let never_waits = clauses.has(Keyword::NoPage)
            || uses_auxiliary_port
            || heading.iter().chain(&footing).any(|text| text.no_pause);
        let resumes_paging = never_waits && session.terminal.set_paging(false);
        let endless = channel == Channel::Screen && !session.terminal.is_paging();
        let layout = session.layout(channel);
        (layout.heading, layout.footing, layout.endless) = (heading, footing, endless);
        layout.labels.file_name = query.file_name.clone();
        if uses_auxiliary_port {
            session.terminal.write(AUXILIARY_PORT[0])?;
        }
        Ok(Pages { clauses, channel, width, resumes_paging, uses_auxiliary_port })
    }

    /// Prints one record's lines.
    pub fn print_record(&self, session: &mut Session, id: &[u8], lines: &[u8]) -> Result<()> {
        let layout = session.layout(self.channel);
        crate::value::display::disarmed(id)[..].clone_into(&mut layout.labels.record_id);
        if self.clauses.has(Keyword::NoSplit) && !layout.endless && layout.line > layout.heading_lines() {
            let is_bounded = session.page_size(self.channel).depth > 0;
            if is_bounded && session.lines_left(self.channel) < lines.lines().count() {
                self.turn(session)?;
            }
        }
        session.print(self.channel, lines)
    }

    /// Ends the page. The next starts when there is something to put on it.
    pub fn turn(&self, session: &mut Session) -> Result<()> {
        session.print(self.channel, &[crate::spool::FORM_FEED])
    }

    fn close(&self, session: &mut Session, count: usize) -> Result<()> {
        if !self.clauses.has(Keyword::NoCount) {
            if count == 0 {
                *session.layout(self.channel) = Layout::default();
            }
            let channel = if count == 0 { Channel::Screen } else { self.channel };
            session.print_line(channel, format!("\n{count} records listed."))?;
        }
        session.end_report(self.channel)
    }
}

/// The sentence, the time and the page number, as a heading's text.
fn usual_heading(Query { sentence, file_name, clauses, .. }: &Query, width: usize) -> Vec<u8> {
    // The usual listing of a dictionary has a heading of its own.
    if clauses.columns.first().is_some_and(|first| first.field.name == b"@NAME") {
        let now = crate::conv::calendar::now().strftime("    %I:%M:%S%P  %d %b %Y  Page ").to_string();
        return [b"'Q'", &file_name.replace("'", "''")[..], now.as_bytes(), b"'PL'"].concat();
    }
    let now = crate::conv::calendar::now().strftime(" %I:%M:%S%P  %d %b %Y  PAGE ").to_string();
    let is_one_line = crate::value::display::width(sentence) + now.len() + "1234".len() < width;
    let (sentence, now) = (sentence.trim_ascii().replace("'", "''"), &now);
    let between: &[u8] = if is_one_line { b"" } else { b"\n" };
    [b"'Q'", &sentence[..], between, if is_one_line { now } else { now.trim_start() }.as_bytes(), b"'P'"].concat()
}
