//! `uvsh lsp`: the analysis, served to any editor by the Language Server Protocol.
//!
//! Only this module knows the protocol. It keeps the texts that are open, and reads everything else afresh for each
//! request.

mod positions;
mod requests;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use positions::{path_of, range_in};
use serde_json::{Value, json};

use crate::account::Account;
use crate::analysis::{Language, Project, Unit, Workspace};
use crate::error::{Result, fail, failure};
use crate::flavor::Flavor;
use crate::session::Outcome;

const ERROR: u8 = 1;
const WARNING: u8 = 2;

/// A text that the editor has open.
struct Document {
    path: PathBuf,
    text: String,
    version: Value,
    /// Whether the editor says that it is some kind of BASIC.
    is_basic: bool,
}

struct Server {
    connection: Connection,
    /// By URI.
    documents: BTreeMap<String, Document>,
    root: Option<PathBuf>,
    /// For files that are in no account.
    flavor: Flavor,
    renames_files: bool,
}

pub fn run(flavor: Flavor) -> Result<Outcome> {
    let (connection, threads) = Connection::stdio();
    let broken = |error: &dyn std::fmt::Display| failure!(Io, "The editor broke the protocol: {error}.");
    let (id, start) = connection.initialize_start().map_err(|error| broken(&error))?;
    let about = json!({"name": "uvsh", "version": env!("CARGO_PKG_VERSION")});
    let operations =
        start.pointer("/capabilities/workspace/workspaceEdit/resourceOperations").and_then(Value::as_array);
    let mut server = Server {
        connection,
        documents: BTreeMap::new(),
        root: start["rootUri"].as_str().and_then(path_of),
        flavor,
        renames_files: operations.is_some_and(|operations| operations.contains(&json!("rename"))),
    };
    server.send(Response::new_ok(id, json!({"capabilities": requests::capabilities(), "serverInfo": about})));
    let was_shut_down = server.serve();
    drop(server);
    threads.join().map_err(|error| broken(&error))?;
    Ok(if was_shut_down { Outcome::Done } else { Outcome::Failed })
}

impl Server {
    fn send(&self, message: impl Into<Message>) {
        // When the editor is gone, the loop ends for want of messages.
        let _ = self.connection.sender.send(message.into());
    }

    fn notify(&self, method: &str, parameters: Value) {
        self.send(Notification::new(method.into(), parameters));
    }

    /// Says whether the editor asked for the end before it came.
    fn serve(&mut self) -> bool {
        let (mut is_shut_down, mut is_stale) = (false, false);
        while let Ok(message) = self.connection.receiver.recv() {
            let is_change = matches!(&message, Message::Notification(news) if news.method.ends_with("didChange"));
            match message {
                Message::Request(Request { id, method, .. }) if method == "shutdown" => {
                    is_shut_down = true;
                    self.send(Response::new_ok(id, ()));
                }
                Message::Request(request) => self.send(self.answer(request)),
                Message::Notification(news) if news.method == "exit" => break,
                Message::Notification(news) => is_stale |= self.note(&news.method, &news.params).is_some(),
                Message::Response(_) => {}
            }
            // A burst of keys is analyzed once. All that is open is, since one text may include or call another.
            let is_typing = is_change && !self.connection.receiver.is_empty();
            if is_stale && !is_typing {
                is_stale = false;
                self.documents.keys().for_each(|uri| self.publish(uri));
            }
        }
        is_shut_down
    }

    fn answer(&self, Request { id, method, params }: Request) -> Response {
        let refuse = |code: ErrorCode, why: String| Response::new_err(id.clone(), code as i32, why);
        let Some((_, handler)) = requests::HANDLERS.iter().find(|(known, _)| *known == method) else {
            return refuse(ErrorCode::MethodNotFound, format!("uvsh does not answer {method}."));
        };
        // A request of the whole workspace is answered for the account of any open text, or else of the root.
        let root = self.root.as_ref().map(|root| positions::uri_of(&root.join(crate::account::config::FILE_NAME)));
        let uri = params["textDocument"]["uri"].as_str().or(self
            .documents
            .keys()
            .next()
            .or(root.as_ref())
            .map(String::as_str));
        let asked = |workspace: &Workspace, unit: &Unit| {
            handler(&requests::Question {
                server: self,
                workspace,
                unit,
                uri: uri.unwrap_or_default(),
                params: &params,
            })
        };
        match self.with_unit(uri.unwrap_or_default(), asked) {
            Ok(result) => Response::new_ok(id, result),
            Err(error) => refuse(ErrorCode::RequestFailed, error.to_string()),
        }
    }

    /// Gives `None` unless diagnostics may have changed.
    fn note(&mut self, method: &str, parameters: &Value) -> Option<()> {
        let named = &parameters["textDocument"];
        let uri = named["uri"].as_str()?;
        match method {
            "textDocument/didOpen" => {
                let is_basic = named["languageId"].as_str().is_some_and(|language| language.contains("basic"));
                let (text, version) = (named["text"].as_str()?.into(), named["version"].clone());
                self.documents.insert(uri.into(), Document { path: path_of(uri)?, text, version, is_basic });
            }
            "textDocument/didChange" => {
                let document = self.documents.get_mut(uri)?;
                document.version = named["version"].clone();
                parameters["contentChanges"]
                    .as_array()?
                    .iter()
                    .for_each(|change| positions::apply(&mut document.text, change));
            }
            "textDocument/didClose" => {
                self.documents.remove(uri);
                self.notify("textDocument/publishDiagnostics", json!({"uri": uri, "diagnostics": []}));
            }
            "textDocument/didSave" => {
                let remarks = self.with_unit(uri, |workspace, unit| {
                    let found = workspace.consequences(unit)?;
                    Ok([found.about_calls(), found.about_catalog(), found.about_users(&unit.address)])
                });
                remarks.into_iter().flatten().flatten().for_each(|remark| self.warn(&remark));
            }
            _ => return None,
        }
        Some(())
    }

    fn warn(&self, message: &str) {
        self.notify("window/showMessage", json!({"type": WARNING, "message": message}));
    }

    fn publish(&self, uri: &str) {
        let found = self.with_unit(uri, |workspace, unit| {
            let diagnostics = workspace.problems(unit)?.into_iter().map(|problem| {
                let range = range_in(unit.line(problem.line), problem.line, &problem.columns);
                let severity = if problem.is_error { ERROR } else { WARNING };
                json!({"range": range, "severity": severity, "source": "uvsh", "message": problem.message})
            });
            Ok(diagnostics.collect::<Vec<_>>())
        });
        let version = &self.documents[uri].version;
        match found {
            Ok(all) => self
                .notify("textDocument/publishDiagnostics", json!({"uri": uri, "version": version, "diagnostics": all})),
            Err(error) => self.warn(&error.to_string()),
        }
    }

    fn project_around(&self, path: &Path) -> Result<Project> {
        let folder = crate::source::folder_of(path);
        if let Some(account) = folder.ancestors().find(|folder| Account::is_at(folder)) {
            return Project::of_account(Account::open(account)?);
        }
        let root = self.root.as_deref().filter(|root| Some(*root) == folder.parent());
        Ok(Project::of_folder(root.unwrap_or(folder), self.flavor))
    }

    /// Works on a record as the editor has it or, if it is not open, as it is saved.
    fn with_unit<T>(&self, uri: &str, work: impl FnOnce(&Workspace, &Unit) -> Result<T>) -> Result<T> {
        let Some(path) = path_of(uri) else { fail!(Invalid, "\"{uri}\" is not a file's URI.") };
        let project = self.project_around(&path)?;
        let mut workspace = project.workspace();
        for document in self.documents.values() {
            if let Some(address) = workspace.address_of(&document.path) {
                workspace.overlay(address, positions::lines_of(&document.text));
            }
        }
        let address = workspace.address_of(&path).ok_or_else(|| failure!(NotFound, "There is no folder for {uri}."))?;
        let mut unit = workspace.unit(address, &std::fs::read(&path).unwrap_or_default());
        if unit.language == Language::Data && self.documents.get(uri).is_some_and(|document| document.is_basic) {
            unit.language = Language::Basic;
        }
        work(&workspace, &unit)
    }
}
