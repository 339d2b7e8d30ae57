//! The requests that the server answers.

use serde_json::{Map, Value, json};

use super::Server;
use super::positions::{column_of, line_of, range_in, uri_of};
use crate::analysis::symbols::{Role, Symbol};
use crate::analysis::{Address, Language, Place, Sort, Unit, Workspace, indent};
use crate::catalog::program_name;
use crate::error::{Result, fail};
use crate::value::display::visible;
use crate::value::dynamic;

type Handler = fn(&Question) -> Result<Value>;

pub const HANDLERS: [(&str, Handler); 9] = [
    ("textDocument/completion", complete),
    ("textDocument/hover", hover),
    ("textDocument/signatureHelp", signature),
    ("textDocument/definition", definition),
    ("textDocument/references", references),
    ("textDocument/documentSymbol", document_symbols),
    ("workspace/symbol", workspace_symbols),
    ("textDocument/rename", rename),
    ("textDocument/formatting", format),
];
const MOST_SYMBOLS: usize = 1000;

pub fn capabilities() -> Value {
    json!({
        "textDocumentSync": {"openClose": true, "change": 2, "save": true},
        "completionProvider": {"triggerCharacters": [".", "@"]},
        "hoverProvider": true,
        "signatureHelpProvider": {"triggerCharacters": ["(", ","]},
        "definitionProvider": true,
        "referencesProvider": true,
        "documentSymbolProvider": true,
        "workspaceSymbolProvider": true,
        "renameProvider": true,
        "documentFormattingProvider": true,
    })
}

pub struct Question<'a> {
    pub server: &'a Server,
    pub workspace: &'a Workspace<'a>,
    pub unit: &'a Unit,
    pub uri: &'a str,
    pub params: &'a Value,
}

impl Question<'_> {
    fn cursor(&self) -> (usize, usize) {
        let line = line_of(&self.params["position"]);
        (line, column_of(self.unit.line(line), &self.params["position"]))
    }

    /// An open text keeps the URI that the editor gave it. A record of a hashed file has none.
    fn uri_of(&self, address: &Address) -> Option<String> {
        let mut open = self
            .server
            .documents
            .iter()
            .filter(|(_, open)| open.path.ends_with(&*String::from_utf8_lossy(&address.id)));
        let known = open.find(|(_, open)| self.workspace.address_of(&open.path).as_ref() == Some(address));
        known.map(|(uri, _)| uri.clone()).or_else(|| Some(uri_of(&self.workspace.path_of(address)?)))
    }

    fn location(&self, place: &Place) -> Option<Value> {
        Some(json!({"uri": self.uri_of(&place.address)?, "range": range_in(&place.text, place.line, &place.columns)}))
    }
}

fn complete(question: &Question) -> Result<Value> {
    let (line, column) = question.cursor();
    let (start, completions) = question.workspace.completions(question.unit, line, column);
    let range = range_in(question.unit.line(line), line, &(start..column));
    let items = completions.into_iter().enumerate().map(|(rank, found)| {
        let kind = match found.sort {
            Sort::Subroutine | Sort::Function => 3,
            Sort::Field => 5,
            Sort::Variable => 6,
            Sort::Statement => 14,
            Sort::File | Sort::Record => 17,
            Sort::Label => 18,
            Sort::Equate => 21,
        };
        let edit = json!({"range": range, "newText": found.name});
        let order = format!("{rank:05}");
        json!({"label": found.name, "kind": kind, "detail": found.detail, "sortText": order, "textEdit": edit})
    });
    Ok(json!({"isIncomplete": true, "items": items.collect::<Vec<_>>()}))
}

fn hover(question: &Question) -> Result<Value> {
    let (line, column) = question.cursor();
    let text = question.workspace.explain(question.unit, line, column, 80);
    Ok(text.map_or(Value::Null, |text| json!({"contents": {"kind": "plaintext", "value": text}})))
}

fn signature(question: &Question) -> Result<Value> {
    let (line, column) = question.cursor();
    Ok(question.workspace.signature(question.unit, line, column).map_or(Value::Null, |found| {
        let parameters = found.parameters.iter().map(|name| json!({"label": name}));
        let label = format!("{}({})", found.name, found.parameters.join(", "));
        let signature = json!({"label": label, "parameters": parameters.collect::<Vec<_>>()});
        json!({"signatures": [signature], "activeSignature": 0, "activeParameter": found.active})
    }))
}

fn definition(question: &Question) -> Result<Value> {
    let (line, column) = question.cursor();
    Ok(question.workspace.definition(question.unit, line, column).and_then(|place| question.location(&place)).into())
}

fn references(question: &Question) -> Result<Value> {
    let (line, column) = question.cursor();
    let mut places = question.workspace.references(question.unit, line, column)?;
    if question.params["context"]["includeDeclaration"] == false {
        let declared = question.workspace.definition(question.unit, line, column);
        places.retain(|place| Some(place) != declared.as_ref());
    }
    Ok(places.iter().filter_map(|place| question.location(place)).collect())
}

/// The symbols of a record's outline, each with the protocol's number for its kind.
fn outline(unit: &Unit) -> impl Iterator<Item = (Symbol<'_>, String, u8)> {
    let mut seen = rustc_hash::FxHashSet::default();
    unit.symbols().into_iter().filter_map(move |symbol| {
        let kind = match symbol.role {
            Role::Block => 3,
            Role::Label => 6,
            Role::Routine { .. } | Role::Deffun => 12,
            Role::Common | Role::Parameter | Role::Variable { is_assigned: true } => 13,
            Role::Equate => 14,
            Role::Dimension => 18,
            _ => return None,
        };
        let name = if symbol.name.is_empty() { program_name(&unit.address.id) } else { symbol.name };
        (seen.insert((name, symbol.role.is_variable()))).then(|| (symbol, visible(name), kind))
    })
}

fn information(symbol: &Symbol, name: &str, kind: u8, uri: &str) -> Value {
    let range = range_in(symbol.whole_line, symbol.line, &(symbol.start..symbol.start + symbol.name.len()));
    json!({"name": name, "kind": kind, "location": {"uri": uri, "range": range}})
}

fn document_symbols(question: &Question) -> Result<Value> {
    Ok(outline(question.unit).map(|(symbol, name, kind)| information(&symbol, &name, kind, question.uri)).collect())
}

fn workspace_symbols(question: &Question) -> Result<Value> {
    let (sought, mut found) = (question.params["query"].as_str().unwrap_or_default().as_bytes(), Vec::new());
    let holds = |text: &[u8]| sought.is_empty() || crate::analysis::occurrences(text, sought).next().is_some();
    question.workspace.each_unit(&holds, &mut |unit| {
        if let Some(uri) = question.uri_of(&unit.address).filter(|_| found.len() < MOST_SYMBOLS) {
            let is_shared = |role: Role| !matches!(role, Role::Variable { .. } | Role::Parameter | Role::Dimension);
            let named = outline(&unit).filter(|(symbol, name, _)| is_shared(symbol.role) && holds(name.as_bytes()));
            found.extend(named.map(|(symbol, name, kind)| information(&symbol, &name, kind, &uri)));
        }
        Ok(())
    })?;
    Ok(found.into())
}

fn rename(question: &Question) -> Result<Value> {
    let ((line, column), new) = (question.cursor(), question.params["newName"].as_str().unwrap_or_default());
    let (places, record) = question.workspace.rename(question.unit, line, column, new.as_bytes())?;
    let mut changes = Map::new();
    for place in &places {
        let Some(uri) = question.uri_of(&place.address) else {
            fail!(
                Unsupported,
                "{} uses it too, and is in a hashed file, which this editor cannot change.",
                place.address.title()
            );
        };
        let edit = json!({"range": range_in(&place.text, place.line, &place.columns), "newText": new});
        changes.entry(uri).or_insert(json!([])).as_array_mut().into_iter().for_each(|edits| edits.push(edit.clone()));
    }
    let Some(record) = record else { return Ok(json!({"changes": changes})) };
    let renamed =
        Address { id: [new.as_bytes(), &record.id[program_name(&record.id).len()..]].concat(), ..record.clone() };
    let moved = question.uri_of(&record).zip(question.uri_of(&renamed)).filter(|_| question.server.renames_files);
    let Some((old, new)) = moved else {
        question.server.warn(&format!("Rename {} to {new} too; then compile and catalog it.", record.title()));
        return Ok(json!({"changes": changes}));
    };
    question.server.warn(&format!("Compile and catalog {}, and compile its callers.", renamed.title()));
    let edits =
        changes.into_iter().map(|(uri, edits)| json!({"textDocument": {"uri": uri, "version": null}, "edits": edits}));
    let moved = json!({"kind": "rename", "oldUri": old, "newUri": new});
    Ok(json!({"documentChanges": edits.chain([moved]).collect::<Vec<_>>()}))
}

fn format(question: &Question) -> Result<Value> {
    let Unit { text, language: Language::Basic, .. } = question.unit else { return Ok(Value::Null) };
    let formatted = indent::format(text);
    let changed =
        dynamic::fields(text).zip(dynamic::fields(&formatted)).enumerate().filter(|(_, (old, new))| old != new);
    let edit = |line, old: &[u8], new: &[u8]| {
        Some(json!({"range": range_in(old, line, &(0..old.len())), "newText": str::from_utf8(new).ok()?}))
    };
    Ok(changed.filter_map(|(line, (old, new))| edit(line, old, new)).collect())
}
