//! Which built-in verb a VOC entry means. An entry brought from UniVerse names one of UniVerse's processors.

use super::verbs::{self, Verb};
use crate::account::voc::Kind;
use crate::catalog;
use crate::value::dynamic;

/// UniVerse's processors and programs whose names are not their verbs'.
#[rustfmt::skip]
const PROCESSORS: &[(&str, &str)] = &[
    ("nbasic", "BASIC"), ("cdict", "CD"), ("del.catalog", "DELETE.CATALOG"), ("list_readu", "LIST.READU"),
    ("fpath", "UNIX.PATH"), ("updaccount", "UPDATE.ACCOUNT"), ("claccount", "CLEAN.ACCOUNT"), ("SETSQL", "SET.SQL"),
    ("conf.file", "CONFIGURE.FILE"), ("listuser", "LISTU"), ("ED.B", "ED"), ("COPY.B", "COPY"), ("FORMAT.B", "FORMAT"),
    ("REVISE.B", "REVISE"), ("COMO_VERB", "COMO"), ("PTERM_VERB", "PTERM"), ("SP_ASSIGN", "SP.ASSIGN"),
    ("SET-FILE", "SET.FILE"), ("SET.TERM.TYP", "SET.TERM.TYPE"), ("GET.TERM.TYP", "GET.TERM.TYPE"), ("PHELP", "HELP"),
];

/// UniVerse's verbs that uvsh lacks, by a word of their names, and why.
#[rustfmt::skip]
const ABSENT: &[(&[&str], &str)] = &[
    (&["ENCRYPTION", "DECRYPTION", "ENCRYPT", "DECRYPT", "REENCRYPT", "WALLET", "FIPS"],
        "uvsh does not encrypt files. Keep the account on an encrypted disk."),
    (&["EDA", "EDAMAP"], "uvsh has no External Database Access. RESIZE file POSTGRES keeps a file on a server."),
    (&["HASH.AID", "HASH.TEST", "HASH.HELP.DETAIL", "HASH.TEST.DETAIL", "GROUP.STAT.DETAIL", "FILE.USAGE",
       "FILE.USAGE.CLEAR", "FILE.USAGE.OFF", "FILE.HELP"], "files size themselves here. FILE.STAT describes one."),
    (&["FIXTOOL", "UVFIXFILE", "RECOVER.FILE"], "\"uvsh verify --repair\" checks and mends an account."),
    (&["ACCOUNT.RESTORE", "D3RESTORE", "FORMAT.CONV", "UDTCONV", "CONVERT.ACCOUNT", "CONVERT.VOC", "DATALOAD", "DC"],
        "IMPORT and IMPORT.HASHED bring records in, and \"uvsh restore\" brings back a backup."),
    (&["REPLICATION", "REPLOGGER"], "uvsh does not replicate files. \"uvsh backup\" copies an account that is in use."),
    (&["TANDEM"], "a terminal multiplexer, such as tmux, shares a screen."),
    (&["EURO"], "text is UTF-8, which has the euro sign."),
    (&["PYTHON", "RUNPY"], "uvsh does not embed Python. Run it with SH."),
    (&["PASSWD", "CHAP", "MAIL", "CHDIR", "CORE", "SET.PRIORITY.LEVEL", "SET.TELNET", "SET.REMOTE.ID", "LOGON"],
        "that is the operating system's work, which SH reaches."),
    (&["P.ATT", "P.DET"], "the spooler shares each printer. ASSIGN gives a print unit a device."),
    (&["MOTIF", "RAID.GUI", "COMMAND.EDITOR"], "the full screen has the editor, the debugger and the sentence stack."),
    (&["MAKE.MENUS", "MAKE.FORMATTED.MENUS", "MENU.DOC", "MENU.PIX", "DISPLAY.MENU", "DISPLAY.MENUS", "PRINT.MENU",
       "PRINT.MENUS", "PRINT.FORMATTED.MENU"], "MENUS makes, changes and shows a menu."),
    (&["DB.TOXML", "XML.TODB", "PREPARE.XML", "RELEASE.XML", "XMLSETOPTIONS", "XMLGETOPTIONS", "XMLGETOPTIONVALUE"],
        "a query's TOXML writes XML, and BASIC's PrepareXML reads it."),
    (&["DEMO", "SQLBCIDEMO"], "LOGTO DEMO shows the sample account."),
];

/// Why a verb that UniVerse has is not here.
pub fn why_absent(name: &str) -> Option<&'static str> {
    let is_meant = |word: &&str| {
        *word == name
            || !word.contains('.') && word.len() > 2 && name.contains('.') && name.split('.').any(|part| part == *word)
    };
    ABSENT.iter().find(|(words, _)| words.iter().any(is_meant)).map(|(_, why)| *why)
}

fn verb_of(processor: &[u8]) -> Option<&'static Verb> {
    let known = PROCESSORS.iter().find(|(known, _)| known.as_bytes() == processor);
    verbs::find(&known.map_or_else(|| processor.to_ascii_uppercase(), |(_, verb)| verb.as_bytes().to_vec()))
}

pub fn built_in_verb(id: &[u8], entry: &[u8]) -> Option<&'static Verb> {
    let [processor, dispatch, mode, option] = [2, 3, 4, 5].map(|field| dynamic::field(entry, field));
    match (Kind::of(entry), dispatch) {
        (Kind::Verb, b"U") => verbs::find(id).filter(|_| id == b"SH" && processor == b"/bin/sh"),
        // The mode U marks a program of UniVerse's own account.
        (Kind::Verb, b"B")
            if mode.contains(&b'U')
                && let Some(program) = processor.strip_prefix(b"BP.O/") =>
        {
            verbs::find(id).or_else(|| verb_of(program))
        }
        (Kind::Verb, b"B") if processor.contains(&b'/') || catalog::is_global(processor) => None,
        // These two stand for several verbs, and field 5 says which.
        (Kind::Verb, _)
            if matches!(processor, b"CATALOG" | b"radix")
                && let Some(verb) = verb_of(option) =>
        {
            Some(verb)
        }
        (Kind::Verb, b"I") => verbs::find(processor).or_else(|| verbs::find(id)),
        (Kind::Verb, b"B") => {
            verbs::find(id).filter(|_| matches!(processor, [b'*' | b'-' | b'$', name @ ..] if name == id))
        }
        (Kind::Verb, _) => verbs::find(id).or_else(|| verb_of(processor)),
        (Kind::Keyword, _) => {
            verbs::find(dispatch.strip_suffix(b".VERB").unwrap_or(dispatch)).or_else(|| verbs::find(id))
        }
        // An adopted folder may share a verb's name, and both stay usable.
        (Kind::File, _) => verbs::find(id),
        _ => None,
    }
}
