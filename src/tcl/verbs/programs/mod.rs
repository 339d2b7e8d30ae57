//! Verbs that compile, catalog, run and debug programs.

mod catalog;
mod compiling;
mod national;
mod r83;
mod running;
mod tape;

pub use running::{run_cataloged, run_line};

use super::{Family, Verb};
pub use crate::catalog::is_global as is_cataloged_globally;
use crate::error::Result;
use crate::session::Session;
use crate::tcl::arguments::{Arguments, NamedFile};
use crate::tcl::sentence::Sentence;

#[rustfmt::skip]
pub static FAMILIES: &[Family] = &[
    Family { title: "Programs", verbs: &[
        Verb { name: "BASIC", aliases: &["COMPILE"],
            syntax: "file [ids | *] [+$option] [-$option] [-LIST] [-XREF] [-SPOOL] [-T] [-I] [(letters)]",
            help: "Compiles programs into the file's object file, such as BP.O. -LIST and -XREF put a listing and a \
             cross-reference in BP.L, and -SPOOL prints them. -T leaves lines and names out of messages, and -I \
             forbids RAID and VLIST. A program with errors keeps its last object code. R83's options are (A) list the \
             code, (C) no line numbers, (E) list the bad lines, (L) list all lines, (M) maps, (P) to the printer, (S) \
             no symbols for the debugger and (X) a cross-reference in BSYM.",
            examples: &["BASIC BP HELLO", "BASIC BP *"], run: compiling::basic },
        Verb { name: "RUN", aliases: &[], syntax: "[file] id [NO.WARN] [NO.PAGE] [LPTR] [KEEP.COMMON] [TRAP] [PROFILE]",
            help: "Runs a compiled program, from BP unless a file is named. LPTR prints its output, TRAP enters the \
             debugger at a warning, and PROFILE reports its costliest lines. Pick's options are (A) no debugger, (D) \
             debug, (E) trap, (I) keep common, (N) no pages, (P) print and (S) no warnings. A line that starts with ; \
             is run as BASIC.", examples: &["RUN BP HELLO"], run: run_verb },
        Verb { name: "RAID", aliases: &[], syntax: "[file] id",
            help: "Runs a program in the debugger. Type ? at its :: prompt for the commands.",
            examples: &["RAID BP HELLO"], run: raid },
        Verb { name: "CATALOG", aliases: &["ICATALOG"], syntax: "[file [[name] id | *] [LOCAL] [FORCE] [NOXREF]]",
            help: "Makes a program a verb, and callable by name. A LOCAL entry follows recompiling; any other is a \
             copy. A name that starts with *, !, - or $ is global: every account has it. In Pick flavors every entry \
             is local, and several ids may be given. Alone, it asks.",
            examples: &["CATALOG BP HELLO LOCAL", "CATALOG BP *GREET HELLO"], run: catalog::catalog },
        Verb { name: "VCATALOG", aliases: &[], syntax: "file [name] id",
            help: "Checks that the catalog has a program's latest object code.", examples: &["VCATALOG BP HELLO"],
            run: catalog::verify },
        Verb { name: "DECATALOG", aliases: &[], syntax: "file [ids | *]",
            help: "Deletes programs' local entries and their object code.", examples: &["DECATALOG BP HELLO"],
            run: catalog::decatalog },
        Verb { name: "DELETE.CATALOG", aliases: &[], syntax: "name...", help: "Deletes catalog entries of any kind.",
            examples: &["DELETE.CATALOG *GREET"], run: catalog::delete },
        Verb { name: "MAP", aliases: &[], syntax: "",
            help: "Lists the programs cataloged in this account and globally.", examples: &["MAP"], run: catalog::map },
        Verb { name: "VLIST", aliases: &[], syntax: "[file] id [R]",
            help: "Shows each line of a compiled program with its instructions. R numbers variables and constants \
             instead of naming them.", examples: &["VLIST BP HELLO"], run: running::list_code },
        Verb { name: "FORMAT", aliases: &["FANCY.FORMAT"], syntax: "file [ids | *] [-LIST]",
            help: "Indents programs by their blocks. With -LIST, and in flavor R83, it shows the result and changes \
             nothing.", examples: &["FORMAT BP HELLO"], run: compiling::format },
        Verb { name: "CLEARCOMMON", aliases: &["CLEAR.COMMON", "DELETE.COMMON"], syntax: "[name | ALL]",
            help: "Forgets a named common block, or all of them.", examples: &["CLEARCOMMON"],
            run: running::clear_common },
        Verb { name: "CEMU", aliases: &[], syntax: "[flavor]",
            help: "Shows the flavor, or makes the account emulate another from now on. Programs compiled before stay \
             as they are.", examples: &["CEMU D3"], run: compiling::emulate },
        Verb { name: ":TASKINIT", aliases: &[], syntax: "[workspaces][,levels]",
            help: "Limits how deep this account's R83 programs may nest EXECUTE. The workspaces are ignored: EXECUTE \
             needs no memory set aside.", examples: &[":TASKINIT 5,3"], run: compiling::prepare_workspaces },
        Verb { name: "CREATE.PFILE", aliases: &["CREATE-PFILE"], syntax: "name",
            help: "Creates a file for programs. Sizes after the name are ignored.",
            examples: &["CREATE.PFILE UTILITIES"], run: compiling::create_file },
        Verb { name: "PRINT.ERR", aliases: &["PRINT-ERR"], syntax: "file [ids | *]",
            help: "Shows messages from a file such as ERRMSG, with A, B and C for their values.",
            examples: &["PRINT.ERR ERRMSG 201"], run: running::print_messages },
    ]},
    tape::FAMILY,
    national::FAMILY,
];

fn run_verb(session: &mut Session, sentence: &Sentence) -> Result<()> {
    running::run(session, sentence, false)
}

fn raid(session: &mut Session, sentence: &Sentence) -> Result<()> {
    running::run(session, sentence, true)
}

/// The file and the programs that a sentence names. A lone word that is no file is a program in BP.
fn file_and_ids(session: &mut Session, arguments: &mut Arguments) -> Result<(NamedFile, Vec<Vec<u8>>)> {
    let is_lone_program = arguments.words.len() == 1
        && session.files().find(crate::account::files::Part::Data, arguments.words[0].text)?.is_none();
    let file = if is_lone_program { NamedFile::open(session, b"BP".to_vec())? } else { arguments.file(session)? };
    let mut ids = arguments.required_ids(session, &file.file)?;
    if ids.len() > 1 {
        ids.retain(|id| !id.starts_with(b"."));
    }
    Ok((file, ids))
}
