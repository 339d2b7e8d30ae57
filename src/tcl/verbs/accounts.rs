//! Verbs that enter, leave, create and tidy accounts.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use super::voc_lists::print_table;
use super::{Family, Verb};
use crate::account::config::Config;
use crate::account::voc::HIDDEN_FOLDER;
use crate::account::{Account, init, registry, user_name};
use crate::error::{Error, Result, Unwind, fail, failure};
use crate::session::Session;
use crate::session::printing::Channel;
use crate::tcl::arguments::{Arguments, counted};
use crate::tcl::sentence::Sentence;
use crate::tcl::{line_editor, login};
use crate::value::display::visible;

pub static FAMILIES: &[Family] = &[Family {
    title: "Accounts",
    verbs: &[
        Verb {
            name: "LOGTO",
            aliases: &[],
            syntax: "account[,password]",
            help: "Moves to another account, named or given as a path, and runs its LOGIN. Named common and printer \
                   settings stay.",
            examples: &["LOGTO DEMO"],
            run: log_to,
        },
        Verb {
            name: "WHO",
            aliases: &[],
            syntax: "",
            help: "Shows your port number, account and login name.",
            examples: &["WHO"],
            run: who,
        },
        Verb {
            name: "QUIT",
            aliases: &["Q", "OFF", "LO", "EXIT", "LOGOFF"],
            syntax: "",
            help: "Runs ON.EXIT and ends the login.",
            examples: &["OFF"],
            run: quit,
        },
        Verb {
            name: "LIST.ACCOUNTS",
            aliases: &[],
            syntax: "",
            help: "Lists the accounts that LOGTO knows by name.",
            examples: &["LIST.ACCOUNTS"],
            run: list_accounts,
        },
        Verb {
            name: "CREATE.ACCOUNT",
            aliases: &[],
            syntax: "name [path] [FLAVOR flavor]",
            help: "Creates an account in the folder path/name: by default beside this one, and of its flavor.",
            examples: &["CREATE.ACCOUNT SALES", "CREATE.ACCOUNT OLD /srv/mv FLAVOR PICK"],
            run: create_account,
        },
        Verb {
            name: "DELETE.ACCOUNT",
            aliases: &[],
            syntax: "account",
            help: "Deletes another account's folder with everything in it, after asking.",
            examples: &["DELETE.ACCOUNT SCRATCH"],
            run: delete_account,
        },
        Verb {
            name: "PASSWORD",
            aliases: &[],
            syntax: "",
            help: "Sets this account's password; an empty one removes it. File permissions are the real boundary.",
            examples: &["PASSWORD"],
            run: set_password,
        },
        Verb {
            name: "UPDATE.ACCOUNT",
            aliases: &[],
            syntax: "",
            help: "Brings back the built-in VOC entries that were deleted. New verbs arrive without it.",
            examples: &["UPDATE.ACCOUNT"],
            run: update_account,
        },
        Verb {
            name: "CLEAN.ACCOUNT",
            aliases: &[],
            syntax: "",
            help: "Offers to empty each of &SAVEDLISTS&, &PH&, &COMO& and &HOLD&.",
            examples: &["CLEAN.ACCOUNT"],
            run: clean_account,
        },
    ],
}];

fn who(session: &mut Session, _: &Sentence) -> Result<()> {
    let line = format!("{} {} From {}", session.port(), session.account.name, user_name());
    session.terminal.write_line(line)
}

fn quit(_: &mut Session, _: &Sentence) -> Result<()> {
    Err(Error::Unwind(Unwind::Logout))
}

fn find_account(session: &Session, name: &[u8]) -> Result<Account> {
    let name = OsStr::from_bytes(name);
    let base = &session.account.path;
    registry::find_from(base, name).or_else(|error| {
        let beside = base.with_file_name(name);
        if Account::is_at(&beside) { Account::open(&beside) } else { Err(error) }
    })
}

fn log_to(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let typed = match sentence.words()?.as_slice() {
        [] => {
            session.terminal.refuse_captive("LOGTO without a name").and_then(|()| session.input(b"Account name ="))?
        }
        [word] => word.text.to_vec(),
        // A path may hold blanks.
        _ => sentence.rest().trim_ascii().to_vec(),
    };
    let (account, given) = match (find_account(session, &typed), bstr::ByteSlice::split_once_str(&typed[..], ",")) {
        (Err(_), Some((name, password))) => (find_account(session, name)?, Some(password.to_vec())),
        (found, _) => (found?, None),
    };
    let given = given.or_else(|| account.has_password().then(|| session.data.pop_front()).flatten());
    let password = login::check_password(&mut session.terminal, &account, given)?;
    session.change_account(account)?;
    session.password = password;
    session.set_up_terminal()?;
    line_editor::report_status(session, false);
    if let Some(entry) = login::login_entry(session)? {
        session.execute(&entry)?;
    }
    Ok(())
}

fn list_accounts(session: &mut Session, _: &Sentence) -> Result<()> {
    let mut rows = vec![["Account", "Flavor", "Folder"].map(String::from)];
    for (name, path) in registry::list()? {
        let flavor = Account::open(&path).map_or("(gone)", |account| account.config.flavor.name());
        rows.push([name, flavor.into(), path.display().to_string()]);
    }
    print_table(session, Channel::Screen, &rows)
}

fn create_account(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let flavor = match arguments.value_of("FLAVOR")? {
        Some(name) => visible(name).parse().map_err(|why: String| failure!(Invalid, "{why}."))?,
        None => session.account.config.flavor,
    };
    let name = arguments.required("a name")?;
    let parent = session.account.path.join(OsStr::from_bytes(arguments.optional().unwrap_or(b"..")));
    arguments.finish()?;
    if let Some(holder) = registry::folder_of(name)?.filter(|holder| Account::is_at(holder)) {
        fail!(Exists, "The account \"{}\" exists already, in {}.", visible(name), holder.display());
    }
    let account =
        init::create(&parent.join(OsStr::from_bytes(name)), &Config::new(flavor, session.account.config.nls))?;
    session.terminal.write_line(format!("Created the account {} in {}.", account.name, account.path.display()))
}

fn delete_account(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let account = find_account(session, arguments.required("an account")?)?;
    arguments.finish()?;
    if session.account.path.starts_with(&account.path) {
        fail!(Refused, "You are in {}. LOGTO another account first.", account.name);
    }
    if registry::home()?.canonicalize().is_ok_and(|home| home.starts_with(&account.path)) {
        fail!(Refused, "{} holds uvsh's own data, so it was left alone.", account.path.display());
    }
    login::check_password(&mut session.terminal, &account, None)?;
    if !session.confirm(&format!("Delete {} and everything in it (Y/N)? ", account.path.display()))? {
        return session.terminal.write_line("Nothing was deleted.");
    }
    std::fs::remove_dir_all(&account.path).map_err(|cause| Error::io("delete", &account.path, &cause))?;
    registry::forget(&account)?;
    session.terminal.write_line(format!("Deleted the account {}.", account.name))
}

fn set_password(session: &mut Session, sentence: &Sentence) -> Result<()> {
    Arguments::new(sentence)?.finish()?;
    let mut ask =
        |prompt: &str| session.data.pop_front().map_or_else(|| login::read_hidden(&mut session.terminal, prompt), Ok);
    let password = ask("New password: ")?;
    if ask("Again: ")? != password {
        fail!(Invalid, "The two differ, so nothing was changed.");
    }
    session.account.set_password(&password)?;
    session.terminal.write_line(if password.is_empty() {
        "The password is removed."
    } else {
        "The password is set."
    })?;
    session.password = Some(password).filter(|password| !password.is_empty());
    Ok(())
}

fn update_account(session: &mut Session, _: &Sentence) -> Result<()> {
    let hidden = session.voc.path().join(HIDDEN_FOLDER);
    let count = std::fs::read_dir(&hidden).map_or(0, Iterator::count);
    if count > 0 {
        std::fs::remove_dir_all(&hidden).map_err(|cause| Error::io("delete", &hidden, &cause))?;
    }
    session.terminal.write_line(format!("The VOC is up to date: {} restored.", counted(count, "record")))
}

fn clean_account(session: &mut Session, _: &Sentence) -> Result<()> {
    for name in ["&SAVEDLISTS&", "&PH&", "&COMO&", "&HOLD&"] {
        let file = session.files().open_or_create(name.as_bytes())?;
        let count = file.ids()?.len();
        if count > 0 && session.confirm(&format!("Delete {} from {name} (Y/N)? ", counted(count, "record")))? {
            file.clear()?;
        }
    }
    session.terminal.write_line("The account is clean.")
}
