//! The full screen. Each tab is a real login in a process of its own; the other views read its account directly.
//!
//! One thread owns all state and draws. Others only send it `Event`s, so an idle screen is asleep.

mod app;
mod background;
mod dictionary;
mod frame;
mod input;
mod listing;
mod login;
mod narrow;
mod syntax;
mod tab;
mod takeover;
mod theme;
mod view;
mod views;
mod widgets;

use std::ffi::OsStr;
use std::io::{self, BufWriter, Stdout};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use app::App;
use crossterm::clipboard::CopyToClipboard;
use crossterm::style::Print;
use crossterm::terminal::{BeginSynchronizedUpdate, EndSynchronizedUpdate};
use crossterm::{execute, queue};
use input::Input;
use login::News;
use narrow::Narrowed;
use ratatui::backend::CrosstermBackend;
use rustix::event::{PollFd, PollFlags, poll};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use takeover::Takeover;

use crate::account::Account;
use crate::error::{Result, cause_of, failure};
use crate::terminal::charset::Charset;

/// Few enough that a key never waits long behind a flood of output.
const QUEUED_EVENTS: usize = 16;
/// More output than this since the last frame is a flood, and is drawn at `FLOOD_FRAME` intervals.
const FLOOD_BYTES: usize = 2048;
const FLOOD_FRAME: Duration = Duration::from_millis(33);
const SHORTEST_FRAME: Duration = Duration::from_millis(3);

type Screen = ratatui::Terminal<CrosstermBackend<Narrowed<BufWriter<Stdout>>>>;

enum Event {
    Input(Input),
    Resized,
    /// From the login of the tab with this key.
    Login(u64, News),
    /// The terminal is gone, or the system asks us to end.
    HangUp,
}

/// Opens the full screen, logged in to `account` when one is named or the current folder is one.
pub fn run(account: Option<&OsStr>) -> Result<()> {
    let first = match account {
        Some(name) => Some(crate::tcl::demo::named_or_default(Some(name))?.path),
        None if Account::is_at(Path::new(".")) => Some(Account::open(Path::new("."))?.path),
        None => None,
    };
    let (sender, events) = mpsc::sync_channel::<Event>(QUEUED_EVENTS);
    let mut app = App::new(sender.clone());
    let shown = Takeover::begin().and_then(|_takeover| {
        let charset = Charset::of_locale();
        if charset != Charset::Utf8 {
            narrow::widen_input()?;
        }
        listen(sender)?;
        let output = Narrowed(charset, BufWriter::with_capacity(1 << 16, io::stdout()));
        let mut screen = Screen::new(CrosstermBackend::new(output))?;
        app.start(screen.size()?, first);
        let shown = show(&mut app, &mut screen, &events);
        // Dropping it would show the cursor, and panic in saying that it cannot if the terminal is gone.
        std::mem::forget(screen);
        shown
    });
    drop(events);
    drop(app);
    shown.map_err(|cause| failure!(Io, "Cannot use the terminal: {}.", cause_of(&cause)))
}

fn show(app: &mut App, screen: &mut Screen, events: &Receiver<Event>) -> io::Result<()> {
    let mut drawn = Instant::now();
    let mut ticked = drawn;
    // The bytes of output since the last frame; `None` while the screen is up to date.
    let mut undrawn = Some(0);
    while !app.has_quit {
        let draw_at = undrawn.map(|bytes| drawn + if bytes > FLOOD_BYTES { FLOOD_FRAME } else { SHORTEST_FRAME });
        let tick_at = app.next_tick().map(|wait| ticked + wait);
        let now = Instant::now();
        if draw_at.is_some_and(|due| due <= now) {
            crate::value::code_page::choose(app.tab().and_then(|tab| tab.code_page.as_ref()));
            queue!(screen.backend_mut(), BeginSynchronizedUpdate)?;
            screen.draw(|frame| frame::draw(app, frame))?;
            execute!(screen.backend_mut(), EndSynchronizedUpdate)?;
            if let Some(text) = app.copied.take() {
                execute!(io::stdout(), CopyToClipboard::to_clipboard_from(text))?;
            }
            if std::mem::take(&mut app.bell) {
                execute!(io::stdout(), Print('\x07'))?;
            }
            (drawn, undrawn) = (Instant::now(), None);
        } else if tick_at.is_some_and(|due| due <= now) {
            app.tick();
            (ticked, undrawn) = (Instant::now(), undrawn.or(Some(0)));
        } else if let Some(event) = match draw_at.into_iter().chain(tick_at).min() {
            Some(due) => events.recv_timeout(due - now).ok(),
            None => events.recv().ok(),
        } {
            let bytes = if let Event::Login(_, News::Output(output)) = &event { output.len() } else { 0 };
            undrawn = Some(undrawn.unwrap_or(0) + bytes);
            app.handle(event);
        }
    }
    Ok(())
}

/// Starts the threads that wait for the user and for signals.
fn listen(sender: SyncSender<Event>) -> io::Result<()> {
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM])?;
    let on_signal = sender.clone();
    thread::spawn(move || signals.forever().try_for_each(|_| on_signal.send(Event::HangUp)));
    let on_close = sender.clone();
    // Under su or sudo no signal may say that the terminal is gone, and crossterm would read its end for ever.
    thread::spawn(move || {
        while poll(&mut [PollFd::new(&io::stdin(), PollFlags::empty())], None) == Err(rustix::io::Errno::INTR) {}
        on_close.send(Event::HangUp)
    });
    thread::spawn(move || {
        while let Ok(event) = crossterm::event::read() {
            let is_resize = event.is_resize();
            if let Some(event) = Input::from_event(event).map(Event::Input).or(is_resize.then_some(Event::Resized)) {
                sender.send(event)?;
            }
        }
        sender.send(Event::HangUp)
    });
    Ok(())
}
