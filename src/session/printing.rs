//! Printing to the screen or a print unit, in pages.
//!
//! PRINTER ON and the screen's heading last for one sentence; a sentence that it executes starts without them.

use super::Session;
use super::units::Unit;
use crate::error::{Result, fail};
use crate::flavor::{Switch, Switches};
use crate::spool::layout::{Layout, PageSize, Paper, Template};
use crate::terminal::Terminal;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Channel {
    Screen,
    Unit(u8),
}

/// What one sentence has set.
#[derive(Debug, Default)]
pub(super) struct SentencePrinting {
    printer_on: bool,
    /// Boxed and made on first use, since most sentences need none.
    screen: Option<Box<Layout>>,
    /// Lines printed on the screen outside any page.
    plain_lines: usize,
}

struct Screen<'a>(&'a mut Terminal);

impl Paper for Screen<'_> {
    /// The last line is kept for "Press any key".
    fn size(&self) -> PageSize {
        PageSize { width: self.0.width, depth: self.0.depth, top: 0, bottom: 1 }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.0.write(bytes)
    }

    fn turn(&mut self) -> Result<()> {
        self.0.new_page()
    }
}

/// Runs the body with the channel's layout and paper, which differ in type between the screen and a unit.
macro_rules! on_paper {
    ($session:expr, $channel:expr, |$layout:ident, $paper:ident| $body:expr) => {
        match $channel {
            Channel::Screen => {
                let $layout: &mut Layout = $session.printing.screen.get_or_insert_default();
                let $paper = &mut Screen(&mut $session.terminal);
                $body
            }
            Channel::Unit(number) => {
                let ($layout, mut paper) = $session.unit_paper(number);
                let $paper = &mut paper;
                $body
            }
        }
    };
}

impl Session {
    pub fn is_printer_on(&self) -> bool {
        self.printing.printer_on
    }

    /// PRINTER ON and OFF, and the keyword LPTR.
    pub fn set_printer(&mut self, on: bool) {
        self.printing.printer_on = on;
        let passed = self.printing.screen.as_ref().and_then(|screen| screen.heading.clone());
        if let Some(heading) = passed.filter(|_| on && self.has(Switch::HeadingPassesToPrinter)) {
            self.layout(Channel::Unit(0)).heading.get_or_insert(heading);
        }
    }

    /// Where a plain PRINT goes.
    #[inline]
    pub fn print_channel(&self) -> Channel {
        if self.printing.printer_on { Channel::Unit(0) } else { Channel::Screen }
    }

    /// Where `PRINT ON number` goes.
    pub fn channel(&self, number: i64, switches: Switches) -> Result<Channel> {
        match u8::try_from(number) {
            Ok(0) => Ok(self.print_channel()),
            Ok(_) if !self.printing.printer_on && switches.has(Switch::UnitsNeedPrinterOn) => Ok(Channel::Screen),
            Ok(unit) => Ok(Channel::Unit(unit)),
            Err(_) if number == -1 => Ok(Channel::Screen),
            Err(_) => fail!(NotFound, "There is no print channel {number}: they run from -1 to 255."),
        }
    }

    /// Prints text as it is; a line feed ends a line.
    #[inline]
    pub fn print(&mut self, channel: Channel, text: &[u8]) -> Result<()> {
        if channel == Channel::Screen && self.printing.screen.as_deref().is_none_or(Layout::is_plain) {
            self.printing.plain_lines += usize::from(text.last() == Some(&b'\n'));
            return self.terminal.write(text);
        }
        on_paper!(self, channel, |layout, paper| layout.write(paper, text))
    }

    pub fn print_line(&mut self, channel: Channel, text: impl AsRef<[u8]>) -> Result<()> {
        self.print(channel, text.as_ref())?;
        self.print(channel, b"\n")
    }

    /// How many columns the unfinished line has.
    pub fn column(&mut self, channel: Channel) -> usize {
        match channel {
            Channel::Screen => self.terminal.column(),
            Channel::Unit(_) => self.layout(channel).column(),
        }
    }

    /// The channel's page and line counters, heading and footing, to read or change.
    pub fn layout(&mut self, channel: Channel) -> &mut Layout {
        match channel {
            Channel::Screen => {
                let layout = self.printing.screen.get_or_insert_default();
                let lines = std::mem::take(&mut self.printing.plain_lines);
                if layout.is_plain() {
                    layout.line = (layout.line + lines) % self.terminal.depth.max(1);
                }
                layout
            }
            Channel::Unit(number) => self.unit_paper(number).0,
        }
    }

    pub fn page_size(&mut self, channel: Channel) -> PageSize {
        match channel {
            Channel::Screen => Screen(&mut self.terminal).size(),
            Channel::Unit(number) => self.unit_settings(number).size,
        }
    }

    pub fn lines_left(&mut self, channel: Channel) -> usize {
        let size = self.page_size(channel);
        self.layout(channel).lines_left(size)
    }

    /// HEADING. For HEADINGE and HEADINGN, pass `switches` with `HeadingEjects` on or off.
    pub fn set_heading(&mut self, channel: Channel, text: &[u8], switches: Switches) -> Result<()> {
        let heading = self.template(channel, text, switches);
        on_paper!(self, channel, |layout, paper| {
            let is_first = layout.heading.is_none() && heading.is_some();
            if switches.has(Switch::HeadingEjects) || is_first {
                layout.end_page(paper)?;
            }
            layout.heading = heading;
            // On paper nobody sees the wait, and a PAGE that follows then wastes no sheet.
            let is_new =
                is_first || switches.rules().screen.headings_start_pages && switches.has(Switch::HeadingEjects);
            let at_once = is_new && channel == Channel::Screen && switches.has(Switch::HeadingAtOnce);
            if at_once { layout.start_page(paper) } else { Ok(()) }
        })
    }

    pub fn set_footing(&mut self, channel: Channel, text: &[u8], switches: Switches) {
        self.layout(channel).footing = self.template(channel, text, switches);
    }

    fn template(&mut self, channel: Channel, text: &[u8], switches: Switches) -> Option<Template> {
        let template = Template::parse(text, switches)?;
        if template.no_pause && channel == Channel::Screen {
            self.terminal.set_paging(false);
        }
        Some(template)
    }

    /// PAGE: ends the page with its footing and starts the next, which gets `number`.
    pub fn new_page(&mut self, channel: Channel, number: Option<i64>) -> Result<()> {
        on_paper!(self, channel, |layout, paper| {
            layout.new_page(paper, number)?;
            if channel == Channel::Screen { layout.start_page(paper) } else { Ok(()) }
        })
    }

    /// Ends a report: prints the last footing, then forgets the heading, the footing and the counters.
    pub fn end_report(&mut self, channel: Channel) -> Result<()> {
        on_paper!(self, channel, |layout, paper| {
            let needs_ending: bool = layout.footing.is_some() || channel != Channel::Screen;
            let ended: Result<()> = if needs_ending { layout.end_page(paper) } else { Ok(()) };
            *layout = Layout::default();
            ended
        })
    }

    /// Ends what the sentence printed, and gives its caller's printing back.
    pub(super) fn end_sentence_printing(&mut self, outer: SentencePrinting, completed: bool) -> Result<()> {
        let has_report = completed && self.printing.screen.is_some();
        let ended = if has_report { self.end_report(Channel::Screen) } else { Ok(()) };
        self.printing = outer;
        let depth = self.depth;
        self.close_units(|unit: &Unit| unit.ends_with_sentence(depth)).and(ended)
    }
}
