//! `uvsh lsp`, over its protocol.

use std::io::BufReader;
use std::process::{Child, ChildStdout, Stdio};

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};

use super::shop;
use crate::support::Site;

struct Client {
    server: Child,
    replies: BufReader<ChildStdout>,
    base: String,
}

impl Client {
    fn start(site: &Site) -> Client {
        let mut server = site.uvsh().arg("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let base = format!("file://{}/", site.account().canonicalize().unwrap().display());
        let mut client = Client { server, replies, base };
        assert_eq!(
            client.request("initialize", json!({"capabilities": {}})).unwrap()["capabilities"]["renameProvider"],
            true
        );
        client.notify("initialized", json!({}));
        client
    }

    fn notify(&mut self, method: &str, parameters: Value) {
        Message::from(Notification::new(method.into(), parameters)).write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn request(&mut self, method: &str, parameters: Value) -> Result<Value, String> {
        Message::from(Request::new(1.into(), method.into(), parameters))
            .write(self.server.stdin.as_mut().unwrap())
            .unwrap();
        loop {
            if let Message::Response(response) = Message::read(&mut self.replies).unwrap().unwrap() {
                return response.response_result.map_err(|error| error.message);
            }
        }
    }

    fn at(&mut self, method: &str, path: &str, [line, character]: [u32; 2], mut more: Value) -> Result<Value, String> {
        more["textDocument"] = json!({"uri": format!("{}{path}", self.base)});
        more["position"] = json!({"line": line, "character": character});
        self.request(&format!("textDocument/{method}"), more)
    }

    fn open(&mut self, path: &str, text: &str) -> Value {
        let document =
            json!({"uri": format!("{}{path}", self.base), "languageId": "mvbasic", "version": 1, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
        self.diagnostics()
    }

    fn diagnostics(&mut self) -> Value {
        let Some(Message::Notification(news)) = Message::read(&mut self.replies).unwrap() else {
            panic!("no diagnostics")
        };
        news.params["diagnostics"].clone()
    }

    /// `FILE/ID line:character` of each location.
    fn places(&self, locations: &Value) -> Vec<String> {
        let place = |location: &Value| {
            let (path, start) =
                (location["uri"].as_str().unwrap().replace(&self.base, ""), &location["range"]["start"]);
            format!("{path} {}:{}", start["line"], start["character"])
        };
        locations.as_array().map_or_else(|| vec![place(locations)], |all| all.iter().map(place).collect())
    }
}

#[test]
fn diagnostics_follow_the_typing_and_the_server_ends_when_told() {
    let site = shop();
    let mut client = Client::start(&site);
    let found = client.open("BP/NEW", "X = '😀' +\r\n");
    assert_eq!((&found[0]["severity"], &found[0]["range"]["start"]), (&json!(1), &json!({"line": 0, "character": 10})));
    let range = json!({"start": {"line": 0, "character": 9}, "end": {"line": 1, "character": 0}});
    let document = json!({"uri": format!("{}BP/NEW", client.base), "version": 2});
    let changes = json!([{"range": range, "text": "\r\nCALL ADD.TAX(X)\r\n"}]);
    client.notify("textDocument/didChange", json!({"textDocument": document, "contentChanges": changes}));
    assert!(client.diagnostics()[0]["message"].as_str().unwrap().starts_with("ADD.TAX takes 2 arguments"));
    assert!(client.request("textDocument/unheardOf", json!({})).is_err());
    assert_eq!(client.at("hover", "BP/NEW", [900, 900], json!({})), Ok(Value::Null));
    client.request("shutdown", Value::Null).unwrap();
    client.notify("exit", Value::Null);
    assert!(client.server.wait().unwrap().success());
}

#[test]
fn names_lead_across_includes_and_calls() {
    let site = shop();
    let mut client = Client::start(&site);
    let declared = json!({"context": {"includeDeclaration": true}});
    for (method, cursor, expected) in [
        ("definition", [5, 25], &["BP/RATES.H 1:4"][..]),
        ("definition", [1, 6], &["BP/ADD.TAX 0:11"]),
        ("definition", [2, 7], &["BP/MAIN 4:0"]),
        ("definition", [0, 13], &["BP/RATES.H 0:0"]),
        ("references", [5, 25], &["BP/MAIN 5:22", "BP/RATES.H 1:4", "BP/ADD.TAX 3:20"]),
        ("references", [1, 6], &["BP/ADD.TAX 0:11", "BP/MAIN 1:5"]),
    ] {
        let found = client.at(method, "BP/MAIN", cursor, declared.clone()).unwrap();
        assert_eq!(client.places(&found), expected, "{method} at {cursor:?}");
    }
    let mut hover = |cursor| client.at("hover", "BP/MAIN", cursor, json!({})).unwrap()["contents"]["value"].to_string();
    assert!(
        hover([5, 25]).contains("in percent.\\nEQU TAX.RATE TO 20")
            && hover([1, 6]).contains("Adds tax")
            && hover([2, 1]).contains("GOSUB label")
    );
    let symbols = client.at("documentSymbol", "BP/MAIN", [0, 0], json!({})).unwrap();
    assert_eq!(symbols[0]["name"], "SHOW");
    let renamed = client.at("rename", "BP/MAIN", [5, 25], json!({"newName": "VAT"})).unwrap();
    assert_eq!(renamed["changes"].as_object().unwrap().len(), 3);
    assert!(client.at("rename", "BP/MAIN", [5, 25], json!({"newName": "NET"})).unwrap_err().contains("in use already"));
    assert!(client.at("rename", "BP/MAIN", [5, 25], json!({"newName": "1 2"})).is_err());
    assert_eq!(
        client.at("formatting", "BP/MAIN", [0, 0], json!({})).unwrap()[0]["newText"],
        "      CALL ADD.TAX(50, TOTAL)"
    );
}

#[test]
fn completion_and_signatures_fit_the_place_in_a_broken_text() {
    let site = shop();
    site.write("D_BP", "TALLY", "D\n1\n");
    let mut client = Client::start(&site);
    client.open(
        "BP/NEW",
        "$INCLUDE RATES.H\nTAIL: X = TA\nGOSUB TA\nCALL AD\nEXECUTE 'LIST BP TA\nCALL ADD.TAX(X<1,2>, ",
    );
    for (cursor, first) in [([1, 12], "TAX.RATE"), ([2, 8], "TAIL"), ([3, 7], "ADD.TAX"), ([4, 19], "TALLY")] {
        assert_eq!(client.at("completion", "BP/NEW", cursor, json!({})).unwrap()["items"][0]["label"], first);
    }
    let help = client.at("signatureHelp", "BP/NEW", [5, 21], json!({})).unwrap();
    assert_eq!((&help["signatures"][0]["label"], &help["activeParameter"]), (&json!("ADD.TAX(NET, GROSS)"), &json!(1)));
}
