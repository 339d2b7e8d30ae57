//! Records out of XML, as an extraction file directs, and XML out of a query. No external entity or DTD is ever loaded.

use std::cell::RefCell;
use std::collections::VecDeque;

use roxmltree::{Document, Node, ParsingOptions};
use rustc_hash::FxHashMap;

use super::state::Outside;
use super::{Coded, Failure, OrCode, handle, read_file, refuse, require};
use crate::basic::builtins::run_sentences;
use crate::basic::builtins::{Family, function};
use crate::basic::{Context, Run};
use crate::limits::{Limit, NESTING};
use crate::terminal::signals;
use crate::value::display::visible;
use crate::value::dynamic::{self, LEVELS};
use crate::value::{FM, Value};

const ERROR: i64 = -1;
const END: i64 = 1;
const BAD_HANDLE: i64 = 2;
/// The parser's own limit.
const DEEPEST_ENTITY: usize = 10;
const ENTITY_TEXT: Limit = Limit { what: "the text of a document's entities", most: 64 << 20, shown: "64 MiB" };
const RECORDS_OF_A_DOCUMENT: Limit = Limit { what: "the records of one document", most: 1 << 30, shown: "1 GiB" };

macro_rules! xml {
    ($work:expr) => {
        |vm, args| answer(vm, args, $work)
    };
}

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "XML", setup: "", builtins: &[
    function("PrepareXML(path, >document)", "Reads and checks an XML file.", "PrepareXML('none.xml', D) => -1",
        xml!(prepare_xml)),
    function("OpenXMLData(?document, extraction, >data)",
        "Finds a document's records, by the paths in an extraction file.",
        "OpenXMLData('no document', 'parts.ext', R) => 2", xml!(open)),
    function("ReadXMLData(?data, >record)", "The next record. After the last it gives 1.",
        "ReadXMLData('no data', R) => 2", xml!(read_xml_data)),
    function("CloseXMLData(!data)", "Gives up the records.", "CloseXMLData('no data') => 2", xml!(release::<Records>)),
    function("ReleaseXML(!document)", "Gives up a document.", "ReleaseXML('no document') => 2",
        xml!(release::<Source>)),
    function("XMLExecute(query, options, >xml, >schema)",
        "A query's report as XML. The options, between field marks, are ELEMENTS, ATTRIBUTES and HIDEROOT. The schema \
         is always empty.", "E = XMLExecute('LIST VOC VOC', 'HIDEROOT', X, S); PRINT X =>~ <VOC ID=", xml!(query)),
    function("XMLError(>message)", "Why the last of these functions to fail did so.",
        "E = PrepareXML('none.xml', D); E = XMLError(M); PRINT M =>~ none.xml", xml!(xml_error)),
]};

fn prepare_xml(vm: &mut Context, args: &mut [Value]) -> Coded {
    let source = load(vm, args[0].bytes())?;
    parse(&source)?;
    args[1] = Value::holding(Source(source));
    Ok(())
}

fn read_xml_data(_: &mut Context, args: &mut [Value]) -> Coded {
    let next = handle::<Records>(&args[0], BAD_HANDLE)?.borrow_mut().pop_front();
    args[1] = next.ok_or("There are no more records.").or_code(END)?.into();
    Ok(())
}

fn xml_error(vm: &mut Context, args: &mut [Value]) -> Coded {
    args[0] = vm.session.state::<Outside>().login.xml_error.as_str().into();
    Ok(())
}

struct Source(String);

type Records = RefCell<VecDeque<Vec<u8>>>;

fn answer(vm: &mut Context, args: &mut [Value], work: fn(&mut Context, &mut [Value]) -> Coded) -> Run<Value> {
    match work(vm, args) {
        Ok(()) => Ok(Value::Int(0)),
        Err(Failure::Status(code, why)) => {
            vm.session.state::<Outside>().login.xml_error = why;
            Ok(Value::Int(code))
        }
        Err(Failure::Fault(fault)) => Err(fault),
    }
}

fn release<T: 'static>(_: &mut Context, args: &mut [Value]) -> Coded {
    handle::<T>(&args[0], BAD_HANDLE)?;
    args[0] = Value::EMPTY;
    Ok(())
}

/// A file's text, in the encoding that its byte order mark or its declaration names.
fn load(vm: &Context, path: &[u8]) -> Coded<String> {
    let bytes = read_file(vm, path, ERROR)?;
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]).into_owned();
    let declared = head
        .strip_prefix("<?xml")
        .and_then(|rest| rest.split("?>").next()?.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let encoding = declared.and_then(|name| encoding_rs::Encoding::for_label(name.as_bytes()));
    let (decoded, used, is_damaged) =
        encoding.map_or(encoding_rs::UTF_8, |named| named.output_encoding()).decode(&bytes);
    require(!is_damaged, ERROR, &format!("The file is not valid {}.", used.name())).map(|()| decoded.into_owned())
}

/// Refuses what would nest too deep for the parser's stack.
fn check_depth(source: &str) -> Coded {
    let (mut rest, mut depth): (&str, usize) = (source, 0);
    while let Some((_, tag)) = rest.split_once('<') {
        let unparsed = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>"), ("!", "")]
            .into_iter()
            .find(|(start, _)| tag.starts_with(start));
        rest = unparsed.map_or(tag, |(_, end)| tag.split_once(end).map_or("", |parts| parts.1));
        if tag.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if unparsed.is_none() && !tag.split('<').next().is_some_and(is_empty_element) {
            depth += 1;
            NESTING.check(depth).or_code(ERROR)?;
        }
    }
    Ok(())
}

/// Refuses a document whose entities would make it huge. The parser limits only how deep they nest.
fn check_entities(source: &str) -> Coded {
    let mut texts = FxHashMap::default();
    for declaration in
        source.split("<!ENTITY").skip(1).map(|rest| rest.trim_start_matches(['%', ' ', '\t', '\r', '\n']))
    {
        let (name, rest) = declaration.split_once(char::is_whitespace).unwrap_or_default();
        let rest = rest.trim_start();
        let text = rest.chars().next().and_then(|quote| rest.split(quote).nth(1)).unwrap_or_default();
        texts.entry(name).or_insert_with(Vec::new).push(text);
    }
    if texts.is_empty() {
        return Ok(());
    }
    let added = |text: &str, sizes: &FxHashMap<&str, usize>| {
        let names = text.split('&').skip(1).filter_map(|rest| Some(rest.split_once(';')?.0));
        names.filter_map(|name| sizes.get(name)).fold(0, |sum: usize, size| sum.saturating_add(*size))
    };
    let mut sizes = FxHashMap::default();
    for _ in 0..DEEPEST_ENTITY {
        let size = |texts: &[&str]| texts.iter().map(|text| text.len().saturating_add(added(text, &sizes))).max();
        sizes = texts.iter().map(|(name, texts)| (*name, size(texts).unwrap_or(0))).collect();
    }
    ENTITY_TEXT.check(added(source, &sizes)).or_code(ERROR)
}

fn is_empty_element(tag: &str) -> bool {
    let mut quote: Option<char> = None;
    let end = tag.find(|letter: char| {
        if matches!(letter, '"' | '\'') && quote.is_none_or(|open| open == letter) {
            quote = quote.xor(Some(letter));
        }
        letter == '>' && quote.is_none()
    });
    end.is_some_and(|end| tag[..end].ends_with('/'))
}

pub(super) fn parse(source: &str) -> Coded<Document<'_>> {
    check_depth(source)?;
    check_entities(source)?;
    Document::parse_with_options(source, ParsingOptions { allow_dtd: true, ..ParsingOptions::default() }).or_code(ERROR)
}

/// An element's text, without that of its children.
pub(super) fn own_text(element: Node) -> String {
    element.children().filter(Node::is_text).filter_map(|text| text.text()).collect()
}

/// One step of a path.
enum Step<'p> {
    Child(&'p str),
    Descendants,
    Parent,
    Attribute(&'p str),
}

fn steps(path: &str) -> Coded<Vec<Step<'_>>> {
    let mut found = Vec::new();
    for (at, word) in path.trim().trim_end_matches('/').split('/').map(str::trim).enumerate() {
        // Prefixes are ignored: names are matched within any namespace.
        let local = word.rsplit([':', '@']).next().unwrap_or_default();
        match word {
            "" if at == 0 => {}
            "." | "text()" => {}
            "" => found.push(Step::Descendants),
            ".." => found.push(Step::Parent),
            _ if word.contains(['[', '(', '|']) => {
                refuse(ERROR, format_args!("The path {path} has more than names, @ and text()."))?
            }
            _ if word.starts_with('@') => found.push(Step::Attribute(local)),
            _ => found.push(Step::Child(local)),
        }
    }
    Ok(found)
}

fn follow<'a, 'i>(start: Node<'a, 'i>, path: &[Step]) -> Vec<Node<'a, 'i>> {
    path.iter().fold(vec![start], |nodes, step| match step {
        Step::Child(name) => {
            let is_named = |node: &Node| node.is_element() && (*name == "*" || node.tag_name().name() == *name);
            nodes.iter().flat_map(Node::children).filter(is_named).collect()
        }
        Step::Descendants => nodes.iter().flat_map(Node::descendants).collect(),
        Step::Parent => nodes.iter().filter_map(Node::parent).collect(),
        Step::Attribute(_) => nodes,
    })
}

/// A field's paths are separated by commas: each match of the first is a value, and of the second a subvalue.
fn extract(start: Node, paths: &[Vec<Step>], level: usize) -> Vec<u8> {
    let Some((path, deeper)) = paths.split_first() else { return Vec::new() };
    let content = |node: Node| match path.last() {
        Some(Step::Attribute(name)) => {
            node.attributes().find(|found| found.name() == *name).map_or("", |found| found.value()).into()
        }
        _ if deeper.is_empty() => own_text(node).into(),
        _ => extract(node, deeper, level + 1),
    };
    dynamic::join::<Vec<u8>>(follow(start, path).into_iter().map(content), LEVELS[level.min(2)])
}

fn open(vm: &mut Context, args: &mut [Value]) -> Coded {
    let Source(source) = handle(&args[0], BAD_HANDLE)?;
    let rules = load(vm, args[1].bytes())?;
    let (document, rules) = (parse(source)?, parse(&rules)?);
    let attributes = |name: &'static str| rules.descendants().filter_map(move |node| node.attribute(name));
    let start = attributes("start").next().ok_or("The extraction file has no start attribute.").or_code(ERROR)?;
    let field =
        |paths| Coded::Ok((str::starts_with(paths, '/'), paths.split(',').take(3).map(steps).collect::<Coded<_>>()?));
    let fields: Vec<(bool, Vec<Vec<Step>>)> =
        attributes("field").chain(attributes("path")).map(field).collect::<Coded<_>>()?;
    // What a field last gave, and from where: one in the document's header is the same for every record.
    let mut latest = vec![(None, Vec::new()); fields.len()];
    let (mut records, mut total) = (VecDeque::new(), 0);
    for node in follow(document.root(), &steps(start)?) {
        signals::check().map_err(|error| Failure::Fault(error.into()))?;
        for ((is_absolute, paths), (source, value)) in fields.iter().zip(&mut latest) {
            let from = if *is_absolute { document.root() } else { node };
            let climbs = paths[0].iter().take_while(|step| matches!(step, Step::Parent)).count();
            let anchor = from.ancestors().nth(climbs).map(|anchor| anchor.id());
            if source.replace(anchor) != Some(anchor) {
                *value = extract(from, paths, 1);
            }
            total += value.len();
        }
        RECORDS_OF_A_DOCUMENT.check(total).or_code(ERROR)?;
        records.push_back(dynamic::join(latest.iter().map(|(_, value)| value), LEVELS[0]));
    }
    args[2] = Value::holding(Records::new(records));
    Ok(())
}

fn query(vm: &mut Context, args: &mut [Value]) -> Coded {
    let (mut style, mut hides_root) = ("", false);
    for option in dynamic::fields(args[1].bytes()) {
        match &option.trim_ascii().to_ascii_uppercase()[..] {
            b"" => {}
            b"ATTRIBUTES" => style = "",
            b"ELEMENTS" => style = " ELEMENTS",
            b"HIDEROOT" => hides_root = true,
            _ => return refuse(ERROR, format!("XMLExecute has no option {}.", visible(option))),
        }
    }
    let mut output = Value::EMPTY;
    run_sentences(vm, &[args[0].bytes(), b" TOXML", style.as_bytes()].concat(), &mut output, false)?;
    // Messages are captured along with the report.
    let (lines, messages): (Vec<&[u8]>, Vec<&[u8]>) =
        dynamic::parts(output.bytes(), FM).partition(|line| line.trim_ascii_start().starts_with(b"<"));
    let [_declaration, b"<ROOT>", records @ .., b"</ROOT>"] = &lines[..] else {
        return refuse(ERROR, visible(bstr::join(" ", messages).trim_ascii()));
    };
    (args[2], args[3]) = (bstr::join("\n", if hides_root { records } else { &lines }).into(), Value::EMPTY);
    Ok(())
}
