//! Port numbers, the list of logins, and messages between them.
//!
//! A login keeps a locked card, named by its port, in the user's own folder and in its account's. So it is seen from
//! the user's other accounts and by the account's other users, and the kernel frees its port when it dies.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::error::At;
use super::sharing::{self, empty_file, empty_folder, make_like_its_folder};
use super::site::PRIVATE_FOLDER;
use super::{Store, StoreResult};

const MOST_PORTS: u32 = 100_000;
const LONGEST_SENTENCE: usize = 200;

/// A card's first line, as JSON; its second is the sentence. A new field needs a default.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Login {
    pub port: u32,
    pub pid: u32,
    pub user: String,
    pub account: String,
    /// The terminal's device, or `phantom`.
    pub terminal: String,
    /// In Unix time.
    pub since: i64,
    /// What it runs, or ran last.
    #[serde(skip)]
    pub sentence: Vec<u8>,
    #[serde(skip)]
    card: PathBuf,
}

pub(super) struct Presence {
    login: Login,
    home: Option<PathBuf>,
    /// The user's card first, if there is one.
    cards: Vec<(PathBuf, File)>,
    first_line: Vec<u8>,
}

fn cards_in(place: &Path) -> PathBuf {
    place.join(PRIVATE_FOLDER).join("logins")
}

/// `Ok(None)` when another login has the port.
fn take_card(place: &Path, port: u32) -> io::Result<Option<(PathBuf, File)>> {
    let path = cards_in(place).join(port.to_string());
    let open = || File::options().write(true).open(&path);
    let card = open().or_else(|_| {
        [place.join(PRIVATE_FOLDER), cards_in(place)]
            .iter()
            .try_for_each(|folder| make_like_its_folder(folder, empty_folder))?;
        make_like_its_folder(&path, empty_file).and_then(|()| open())
    })?;
    if card.try_lock().is_err() {
        return Ok(None);
    }
    let _ = fs::remove_file(path.with_extension("messages"));
    Ok(Some((path, card)))
}

impl Store {
    /// This login's number, from 1; 0 for a connection that is no login.
    pub fn port(&self) -> u32 {
        self.caller().port.get()
    }

    pub(super) fn home(&self) -> Option<PathBuf> {
        self.connection.presence.borrow().as_ref()?.home.clone()
    }

    pub fn own_login(&self) -> Option<Login> {
        Some(self.connection.presence.borrow().as_ref()?.login.clone())
    }

    /// Takes the lowest port that is free in both places. One that cannot be written is passed over.
    pub fn register(&self, home: Option<&Path>, account: Option<&Path>, mut login: Login) {
        let account = account.filter(|account| Some(*account) != home);
        let take_all = |port: u32| {
            let cards = home.into_iter().chain(account).filter_map(|place| take_card(place, port).ok());
            Some((port, cards.collect::<Option<Vec<(PathBuf, File)>>>()?))
        };
        let (port, cards) = (1..MOST_PORTS).find_map(take_all).unwrap_or_default();
        (login.port, login.pid) = (port, self.caller().pid);
        self.caller().port.set(port);
        let mut presence = Presence { login, home: home.map(Path::to_owned), cards, first_line: Vec::new() };
        presence.write_first_line();
        self.connection.presence.replace(Some(presence));
    }

    /// Tells others that the login is now in the store's account, which has this name.
    pub fn announce_account(&self, name: &str) {
        let Some(presence) = &mut *self.connection.presence.borrow_mut() else { return };
        let is_at_home = |path: &Path| presence.home.as_deref().is_some_and(|home| path.starts_with(cards_in(home)));
        presence.cards.retain(|(path, _)| is_at_home(path));
        presence.cards.extend(take_card(&self.account, presence.login.port).ok().flatten());
        presence.login.account = name.to_owned();
        presence.write_first_line();
    }

    /// Records what this login is running, for PORT.STATUS.
    pub fn set_sentence(&self, sentence: &[u8]) {
        let Some(Presence { cards, first_line, .. }) = &*self.connection.presence.borrow() else { return };
        let line = [&sentence[..sentence.len().min(LONGEST_SENTENCE)], b"\n"].concat();
        cards.iter().for_each(|(_, card)| drop(card.write_all_at(&line, first_line.len() as u64 - 1)));
    }

    /// The lines that others have sent since the last call.
    pub fn take_messages(&self) -> Vec<u8> {
        let take = |(card, _): &(PathBuf, File)| {
            let taken = card.with_extension("reading");
            let text = fs::rename(card.with_extension("messages"), &taken).and_then(|()| fs::read(&taken)).ok()?;
            fs::remove_file(&taken).ok().map(|()| text)
        };
        let presence = self.connection.presence.borrow();
        presence.iter().flat_map(|presence| &presence.cards).filter_map(take).flatten().collect()
    }
}

impl Presence {
    fn write_first_line(&mut self) {
        self.first_line = serde_json::to_vec(&self.login).unwrap_or_default();
        self.first_line.extend_from_slice(b"\n\n");
        self.cards.iter().for_each(|(_, card)| drop(card.write_all_at(&self.first_line, 0)));
    }
}

fn read_card(path: PathBuf) -> Option<Login> {
    let is_held = path.extension().is_none() && File::open(&path).ok()?.try_lock_shared().is_err();
    let text = fs::read(is_held.then_some(&path)?).ok()?;
    let mut lines = text.split(|byte| *byte == b'\n');
    let login = serde_json::from_slice(lines.next()?).ok()?;
    Some(Login { sentence: lines.next()?.to_vec(), card: path, ..login })
}

/// The logins with a card in any of these folders, the user's own or accounts, by port.
pub fn list(places: &[&Path]) -> Vec<Login> {
    let cards = places.iter().filter_map(|place| fs::read_dir(cards_in(place)).ok()).flatten().flatten();
    let mut logins: Vec<Login> = cards.filter_map(|card| read_card(card.path())).collect();
    logins.sort_by_key(|login| (login.port, login.pid));
    logins.dedup_by_key(|login| login.pid);
    logins
}

impl Login {
    pub fn new(user: String, account: String, terminal: String, since: i64) -> Login {
        Login { user, account, terminal, since, ..Login::default() }
    }

    /// Leaves a line that the login shows before its next prompt.
    pub fn send(&self, line: &[u8]) -> StoreResult<()> {
        let path = self.card.with_extension("messages");
        sharing::open_or_create(File::options().append(true), &path)
            .and_then(|mut file| file.write_all(&[line, b"\n"].concat()))
            .at("write", &path)
    }
}
