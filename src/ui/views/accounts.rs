//! The login list: the user's accounts, and a way to create or adopt another.

use std::path::PathBuf;
use std::time::SystemTime;

use crossterm::event::KeyCode;
use ratatui::layout::{Constraint, Flex, Layout, Rect};
use ratatui::text::{Line, Span};

use super::{shown_path, time_ago, typed_path};
use crate::account::config::Config;
use crate::account::init::Adoption;
use crate::account::{Account, init, registry};
use crate::error::{Result, failure};
use crate::flavor::Flavor;
use crate::tcl::demo;
use crate::ui::input::Input;
use crate::ui::view::{Context, Hints, Request, View};
use crate::ui::widgets::{Canvas, Column, Dialog, List, Picker, count_of, row};
use crate::value::display::visible;

const LOGO: [&str; 5] = [
    "                        ██     ",
    "██   ██ ██   ██ ▄█████▀ ██████▄",
    "██   ██ ██   ██ ██▄▄▄▄  ██   ██",
    "██   ██ ▀█▄ ▄█▀  ▀▀▀▀██ ██   ██",
    "▀██████   ▀█▀   ▄█████▀ ██   ██",
];

struct Entry {
    name: String,
    folder: PathBuf,
    account: Result<Account>,
    last_use: Option<SystemTime>,
}

#[derive(Default)]
pub struct Accounts {
    entries: Vec<Entry>,
    list: List,
}

impl Accounts {
    fn read(&mut self) -> Result<()> {
        let entry = |(name, folder): (String, PathBuf)| Entry {
            name: visible(name.as_bytes()),
            account: Account::open(&folder),
            last_use: std::fs::read_dir(folder.join(".uvsh/history"))
                .ok()
                .and_then(|files| files.flatten().filter_map(|file| file.metadata().ok()?.modified().ok()).max()),
            folder,
        };
        self.entries = registry::list()?.into_iter().map(entry).collect();
        self.entries.sort_by_key(|entry| std::cmp::Reverse(entry.last_use));
        Ok(())
    }

    fn add(&mut self, folder: &str, context: &mut Context) -> Result<()> {
        let folder = typed_path(folder);
        if Account::is_at(&folder) {
            let account = Account::open(&folder)?;
            registry::register(&account)?;
            return self.select(&account);
        }
        let flavors: Vec<&str> = Flavor::all().map(Flavor::name).collect();
        let question = format!("Which dialect do its programs speak?\n{}", flavors.join(", "));
        context.ask(
            Dialog::text("Flavor", question, init::noted_flavor(&folder).unwrap_or_default().name()),
            move |accounts: &mut Accounts, flavor, context| {
                let config = Config::new(flavor.trim().parse().map_err(|why| failure!(Invalid, "{why}"))?, false);
                let (account, adoption) = init::adopt(&folder, &config)?;
                context.say(format!(
                    "{} is ready, with {} adopted.",
                    account.name,
                    count_of(adoption.files.len(), "file")
                ));
                accounts.select(&account)?;
                show_report(&account, &adoption, context)
            },
        );
        Ok(())
    }

    fn select(&mut self, account: &Account) -> Result<()> {
        self.read()?;
        self.list.selected = self.entries.iter().position(|entry| entry.folder == account.path).unwrap_or(0);
        Ok(())
    }
}

impl View for Accounts {
    fn draw(&mut self, canvas: &mut Canvas, area: Rect) {
        let theme = canvas.theme;
        let logo_rows = if area.height >= 17 { LOGO.len() as u16 + 3 } else { 0 };
        let list_rows = (self.entries.len().clamp(3, 20) as u16 + 3).min(area.height - logo_rows);
        let [logo, list] = Layout::vertical([logo_rows, list_rows]).flex(Flex::Center).areas(area);
        for (index, line) in LOGO.into_iter().enumerate() {
            canvas.put(row(logo, index), Line::from(Span::styled(line, theme.accent)).centered());
        }
        let motto = format!("A Pick/UniVerse shell · {}", env!("CARGO_PKG_VERSION"));
        canvas.put(row(logo, LOGO.len() + 1), Line::from(Span::styled(motto, theme.faint)).centered());

        let width = (area.width - 4).min(96);
        let inside = canvas.panel(list.centered_horizontally(Constraint::Length(width)), "Accounts", true);
        let columns = [
            Column::left("Name", 14),
            Column::left("Flavor", 11),
            Column::left("Last used", 14),
            Column::left("Folder", 0),
        ];
        self.list.draw(canvas, inside, &columns, self.entries.len(), |index| {
            let entry = &self.entries[index];
            let flavor = match &entry.account {
                Ok(account) => account.config.flavor.name().into(),
                Err(_) => Span::styled("unreadable", theme.error),
            };
            let last_use =
                entry.last_use.map_or("never".into(), |time| time_ago(time.elapsed().unwrap_or_default().as_secs()));
            let folder = Span::styled(shown_path(&entry.folder), theme.faint);
            vec![Span::styled(entry.name.clone(), theme.accent).into(), flavor.into(), last_use.into(), folder.into()]
        });
    }

    fn handle(&mut self, input: &Input, context: &mut Context) -> Result<()> {
        let was_selected = self.list.selected;
        let moved = self.list.handle(input, self.entries.len());
        let is_second_click = moved && matches!(input, Input::Click(_)) && was_selected == self.list.selected;
        match input {
            _ if is_second_click || *input == Input::Key(KeyCode::Enter) => {
                if let Some(entry) = self.entries.get(self.list.selected) {
                    context.request(Request::LogIn(entry.account.clone()?.path, None));
                }
            }
            Input::Ctrl('n') => {
                let question = "Name a folder. A new one is created. In one that exists, each subfolder becomes a \
                                      file, and nothing is changed.";
                context.ask(Dialog::text("Create or adopt an account", question, ""), Accounts::add);
            }
            Input::Char(letter) => {
                let starts =
                    |index: &usize| self.entries[*index].name.to_lowercase().starts_with(letter.to_ascii_lowercase());
                let mut following = (was_selected + 1..self.entries.len()).chain(0..was_selected);
                self.list.selected = following.find(starts).unwrap_or(was_selected);
            }
            Input::Key(KeyCode::Esc) => context.request(Request::Back),
            _ => {}
        }
        Ok(())
    }

    fn hints(&self) -> Hints {
        vec![("Enter", "log in"), ("↑↓", "choose"), ("^N", "create or adopt an account")]
    }

    fn position(&self) -> String {
        count_of(self.entries.len(), "account")
    }

    fn enter(&mut self, _: &mut Context) -> Result<()> {
        let demo = demo::account();
        self.read().and(demo.map(drop))
    }
}

/// A folder with nothing in it has nothing to report.
fn show_report(account: &Account, adoption: &Adoption, context: &mut Context) -> Result<()> {
    let report = crate::tcl::adoption::report(account, adoption)?;
    if adoption.files.is_empty() && adoption.hashed_files.is_empty() {
        return Ok(());
    }
    let imports = !adoption.hashed_files.is_empty();
    let lines = report.iter().flat_map(|paragraph| textwrap::wrap(paragraph, 70)).map(|line| visible(line.as_bytes()));
    let title = format!("{} is an account of flavor {}", account.name, account.config.flavor.name());
    let picker = Picker::of_lines(title, if imports { "log in and import the hashed files" } else { "log in" }, lines);
    let folder = account.path.clone();
    context.choose(picker, move |_: &mut Accounts, _, context| {
        context.request(Request::LogIn(folder, imports.then(|| b"IMPORT.HASHED\r".to_vec())));
        Ok(())
    });
    Ok(())
}
