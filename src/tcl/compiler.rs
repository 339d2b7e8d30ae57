//! Gives a source to the compiler of its language: MultiValue BASIC or VSI BASIC.

use std::path::Path;

use crate::basic::{self, Settings, library, script};
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::flavor::Switches;
use crate::session::Session;
use crate::store::File;
use crate::vsi;

pub enum Source<'a> {
    /// A file of the operating system, and the switches of the account that it is in.
    Path(&'a Path, Switches),
    Record(&'a mut Session, Record<'a>),
}

pub struct Record<'a> {
    pub file: &'a File,
    pub file_name: &'a [u8],
    pub id: &'a [u8],
    /// What the program is to be called.
    pub name: &'a [u8],
    pub text: &'a [u8],
}

pub enum Compiled {
    MultiValue(Box<basic::Compiled>),
    Vsi(vsi::Compiled),
}

/// The settings concern MultiValue BASIC alone.
pub fn compile(source: Source, settings: &Settings) -> Result<Compiled> {
    Ok(match source {
        Source::Path(path, switches) if vsi::is_source(path.as_os_str().as_encoded_bytes(), switches) => {
            Compiled::Vsi(vsi::library::compile_path(path)?)
        }
        Source::Path(path, _) => Compiled::MultiValue(script::compile(path, settings)?.into()),
        Source::Record(session, Record { file, file_name, id, text, .. })
            if vsi::is_source(id, session.account.switches) =>
        {
            Compiled::Vsi(vsi::library::compile_record(&session.account, file, file_name, id, text, &mut |logical| {
                session.environment_variable(logical)
            }))
        }
        Source::Record(session, Record { file_name, id, name, text, .. }) => {
            let source = basic::Source { id: name.to_vec(), ..basic::Source::new(file_name, id, text) };
            Compiled::MultiValue(library::compile(&session.files(), source, settings).into())
        }
    })
}

impl Compiled {
    pub fn diagnostics(&self) -> &[Diagnostic] {
        match self {
            Compiled::MultiValue(compiled) => &compiled.diagnostics,
            Compiled::Vsi(compiled) => &compiled.diagnostics,
        }
    }

    /// The object record, unless there were errors.
    pub fn object(&self) -> Option<Vec<u8>> {
        match self {
            Compiled::MultiValue(compiled) => compiled.object(),
            Compiled::Vsi(compiled) => compiled.object(),
        }
    }
}
