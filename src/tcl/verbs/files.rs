//! Verbs that create, delete, rename and point at files.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;

use super::storage::distributed::renew_part_list;
use super::{Family, Verb};
use crate::account::Account;
use crate::account::files::{Files, PART_NAMES, PART_PATHS, Part, folder_name};
use crate::account::voc::{self, Kind};
use crate::error::{Result, fail};
use crate::flavor::Switch;
use crate::session::Session;
use crate::store::{FileType, PATIENCE, Shape};
use crate::tcl::arguments::{Arguments, NamedFile, whole_number};
use crate::tcl::sentence::Sentence;
use crate::value::display::visible;
use crate::value::{FM, VM, dynamic};

/// The hashed type that Pick's form of CREATE.FILE makes when it names none.
const PICK_TYPE: &[u8] = b"18";
const PICK_QUESTIONS: [&str; 7] = [
    "Dictionary modulo =",
    "Dictionary separation =",
    "Dictionary type =",
    "Data modulo =",
    "Data separation =",
    "Data type =",
    "File description =",
];
/// What UniVerse reports of a new dictionary, which programs look for. Here a dictionary is a folder of text.
const USUAL_DICTIONARY: Shape = Shape { file_type: FileType(3), modulo: 1, separation: 2 };

pub static FAMILIES: &[Family] = &[Family {
    title: "Files",
    verbs: &[
        Verb {
            name: "CREATE.FILE",
            aliases: &[],
            syntax: "[DICT|DATA] name[,part] [type [modulo [separation]]]",
            help: "Creates a file, its dictionary and its VOC entry. Types 1 and 19 are folders of text; 2 to 18, 25 \
                   and 30 (DYNAMIC) are hashed, and size themselves. Pick's form, with two modulos, works too.",
            examples: &["CREATE.FILE ORDERS 30", "CREATE.FILE PROCS 19", "CREATE-FILE PARTS 1,1 7,2"],
            run: create_file,
        },
        Verb {
            name: "DELETE.FILE",
            aliases: &[],
            syntax: "[DICT|DATA] file[,part] [FORCE]",
            help: "Deletes a file's records, dictionary and VOC entry, or one part. It asks first if the entry points \
                   somewhere other than the file's own place. Of a Q-pointer, only the pointer goes.",
            examples: &["DELETE.FILE WORK"],
            run: delete_file,
        },
        Verb {
            name: "CLEAR.FILE",
            aliases: &[],
            syntax: "[DICT|DATA] file",
            help: "Deletes every record of a file, or of its dictionary.",
            examples: &["CLEAR.FILE WORK"],
            run: clear_file,
        },
        Verb {
            name: "CNAME",
            aliases: &[],
            syntax: "old,new | file old,new ...",
            help: "Renames a file, or records of a file. TO may replace the comma.",
            examples: &["CNAME WORK,ORDERS", "CNAME BP TEST TO INVOICE"],
            run: change_name,
        },
        Verb {
            name: "SET.FILE",
            aliases: &[],
            syntax: "account name [pointer]",
            help: "Writes a Q-pointer, by default QFILE, to a file of another account.",
            examples: &["SET.FILE SALES ORDERS SALES.ORDERS"],
            run: set_pointer,
        },
        Verb {
            name: "SETFILE",
            aliases: &[],
            syntax: "path name [OVERWRITING]",
            help: "Writes a VOC entry for the file or folder at a path.",
            examples: &["SETFILE /srv/incoming INBOX"],
            run: set_file,
        },
    ],
}];

fn only_part(arguments: &mut Arguments) -> Option<Part> {
    if arguments.next_is("DICT") { Some(Part::Dictionary) } else { arguments.next_is("DATA").then_some(Part::Data) }
}

fn split_member(name: &[u8]) -> (&[u8], Option<&[u8]>) {
    name.split_once_str(",").map_or((name, None), |(file, member)| (file, Some(member)))
}

fn create_file(session: &mut Session, sentence: &Sentence) -> Result<()> {
    // Pick allows brackets around the arguments.
    let text = [sentence.verb(), b" ", sentence.rest().trim_with(|sign| "() ".contains(sign))].concat();
    let mut arguments = Arguments::new(&Sentence::new(&text))?;
    let only = only_part(&mut arguments);
    let name = arguments.optional().map_or_else(|| session.input(b"File name ="), |name| Ok(name.to_vec()))?;
    // With fewer answers waiting, a script written for the one question about the type keeps working.
    let asks_all = only.is_none()
        && arguments.words.is_empty()
        && session.has(Switch::PickVerbs)
        && session.data.len() >= PICK_QUESTIONS.len() - 1;
    let (shape, description) = match only {
        _ if asks_all => answered_shape(session)?,
        Some(Part::Dictionary) => (FileType::DIRECTORY.into(), Vec::new()),
        _ => (chosen_shape(session, &arguments)?, Vec::new()),
    };
    let files = session.files();
    let had_dictionary = files.locate(Part::Dictionary, split_member(&name).0, 0)?.is_ok_and(|path| path.exists());
    match (only, split_member(&name)) {
        (None, (name, None)) => drop(files.create(name, shape)?),
        (Some(Part::Dictionary), (name, None)) => add_part(&files, name, Part::Dictionary, shape)?,
        (_, (name, None)) => add_part(&files, name, Part::Data, shape)?,
        (_, (name, Some(member))) if member == name => add_part(&files, name, Part::Data, shape)?,
        (_, (name, Some(member))) => add_member(&files, name, member, shape)?,
    }
    if let Some(mut entry) = files.entry(&name)?.filter(|_| !description.is_empty()) {
        dynamic::replace(&mut entry, [1, 0, 0], &[b"F ", &description[..]].concat())?;
        files.voc.write(&name, &entry)?;
    }
    let base = split_member(&name).0;
    let has_new_dictionary = !had_dictionary && files.find(Part::Dictionary, base)?.is_some();
    if only != Some(Part::Dictionary) {
        session.terminal.write_line(creating(&visible(&name), shape))?;
    }
    if has_new_dictionary {
        let dictionary = format!("D_{}", visible(base));
        session.terminal.write_line(creating(&dictionary, USUAL_DICTIONARY))?;
        session.terminal.write_line(format!("Added \"@ID\", the default record for RetrieVe, to \"{dictionary}\"."))?;
    }
    Ok(())
}

fn creating(name: &str, Shape { file_type, modulo, separation }: Shape) -> String {
    let is_static = !file_type.is_directory() && ![FileType::DYNAMIC, FileType::B_TREE].contains(&file_type);
    let size = if is_static { format!(", Modulo {modulo}, Separation {separation}") } else { String::new() };
    format!("Creating file \"{name}\" as Type {}{size}.", file_type.0)
}

/// The data's shape and the description, from the answers to Pick's questions. A dictionary needs no shape here.
fn answered_shape(session: &mut Session) -> Result<(Shape, Vec<u8>)> {
    let mut answers = Vec::new();
    for question in PICK_QUESTIONS {
        let is_asked = !session.data.is_empty() || session.terminal.is_interactive();
        answers.push(if is_asked { session.input(question.as_bytes())?.trim_ascii().to_vec() } else { Vec::new() });
    }
    let kind = if answers[5].is_empty() { PICK_TYPE } else { &answers[5] };
    Ok((shape_of([kind, &answers[3], &answers[4]])?, answers.swap_remove(6)))
}

/// UniVerse's `type modulo separation`, or Pick's `modulo,separation,type` for the dictionary and then the data.
fn chosen_shape(session: &mut Session, arguments: &Arguments) -> Result<Shape> {
    let words: Vec<&[u8]> = arguments.words.iter().map(|word| word.text).collect();
    let has_pick_commas = words.len() == 2 && words.iter().any(|word| word.contains(&b','));
    let answer: Vec<u8>;
    shape_of(match words[..] {
        [] if session.terminal.is_interactive() || !session.data.is_empty() => {
            answer = session.input(b"File type (19 for text, 30 for data) =")?;
            [answer.trim_ascii(), b"", b""]
        }
        [only @ (b"19" | b"30")] => [only, b"", b""],
        [.., last] if last.eq_ignore_ascii_case(b"DIR") => [last, b"", b""],
        [[b'0'..=b'9', ..], .., data @ [b'0'..=b'9', ..]] | [data @ [b'0'..=b'9', ..]]
            if has_pick_commas || session.has(Switch::PickVerbs) =>
        {
            let [modulo, separation, kind] = [1, 2, 3].map(|at| dynamic::part(data, b',', at));
            [if kind.is_empty() { PICK_TYPE } else { kind }, modulo, separation]
        }
        _ => {
            let mut numbers = words.iter().flat_map(|word| word.split_str(",")).filter(|word| !word.is_empty());
            std::array::from_fn(|_| numbers.next().unwrap_or_default())
        }
    })
}

fn shape_of([kind, modulo, separation]: [&[u8]; 3]) -> Result<Shape> {
    let Some(file_type) = (if kind.is_empty() { Some(FileType::DYNAMIC) } else { FileType::named(kind) }) else {
        fail!(
            Invalid,
            "\"{}\" is not a file type: use 1 or 19 for text, or 2 to 18, 25 or 30 for data.",
            visible(kind)
        );
    };
    let usual: Shape = file_type.into();
    // A dynamic file's tuning keywords, such as MINIMUM.MODULUS, change nothing here.
    if file_type.is_directory() || !modulo.first().is_some_and(u8::is_ascii_digit) {
        return Ok(usual);
    }
    let size = |text: &[u8], what: &str| whole_number::<u32>(text, what, 1..=u64::from(u32::MAX));
    let has_separation = separation.first().is_some_and(u8::is_ascii_digit);
    let separation = if has_separation { size(separation, "The separation")? } else { usual.separation };
    Ok(Shape { file_type, modulo: size(modulo, "The modulo")?, separation })
}

/// The `F` entry of that name, or a new one with no parts.
fn entry_to_extend(files: &Files, name: &[u8]) -> Result<Vec<u8>> {
    match files.entry(name)?.filter(|entry| Kind::of(entry) == Kind::File || files.is_taken(name).unwrap_or(true)) {
        Some(entry) if Kind::of(&entry) != Kind::File => {
            fail!(Invalid, "\"{}\" is in your VOC, and not as a file.", visible(name))
        }
        entry => Ok(entry.unwrap_or_else(|| dynamic::join(["F", "", ""], FM))),
    }
}

fn path_field(part: Part) -> usize {
    if part == Part::Data { 2 } else { 3 }
}

fn add_part(files: &Files, name: &[u8], part: Part, shape: Shape) -> Result<()> {
    let mut entry = entry_to_extend(files, name)?;
    if files.find(part, name)?.is_some() {
        fail!(Exists, "\"{}\" has that part already.", visible(name));
    }
    let own_name = [if part == Part::Data { &b""[..] } else { b"D_" }, name].concat();
    match part {
        Part::Data => files.store.create(&files.new_path(&own_name)?, shape)?,
        Part::Dictionary => files.create_dictionary(&files.new_path(&own_name)?, name)?,
    };
    dynamic::replace(&mut entry, [path_field(part), 0, 0], &folder_name(&own_name))?;
    Ok(files.voc.write(name, &entry)?)
}

fn add_member(files: &Files, name: &[u8], member: &[u8], shape: Shape) -> Result<()> {
    let own_name = [name, b",", member].concat();
    let path = files.new_path(&own_name)?;
    if files.find(Part::Data, &own_name)?.is_some() || member.is_empty() {
        fail!(Exists, "\"{}\" exists already.", visible(&own_name));
    }
    if files.entry(name)?.is_none() {
        add_part(files, name, Part::Dictionary, FileType::DIRECTORY.into())?;
    }
    let mut entry = entry_to_extend(files, name)?;
    files.store.create(&path, shape)?;
    let position = dynamic::count(dynamic::field(&entry, PART_NAMES), VM) + 1;
    dynamic::replace(&mut entry, [4, 0, 0], b"M")?;
    dynamic::replace(&mut entry, [PART_NAMES, position, 0], member)?;
    dynamic::replace(&mut entry, [PART_PATHS, position, 0], &[b"./", &folder_name(&own_name)[..]].concat())?;
    Ok(files.voc.write(name, &entry)?)
}

fn delete_file(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let only = only_part(&mut arguments);
    let (name, member) = split_member(arguments.required("a file name")?);
    let is_forced = arguments.keyword(session, "FORCE");
    arguments.finish()?;
    let Some(mut entry) = session.files().entry(name)?.filter(|entry| Kind::of(entry) == Kind::File) else {
        if session.files().entry(name)?.is_none_or(|entry| Kind::of(&entry) != Kind::FilePointer) || only.is_some() {
            fail!(Invalid, "\"{}\" is not a file of this account.", visible(name));
        }
        session.voc.delete(name)?;
        return session
            .terminal
            .write_line(format!("DELETEd the Q-pointer \"{}\"; its file is untouched.", visible(name)));
    };
    let doomed = paths_to_delete(&session.files(), &entry, name, only, member)?;
    for path in &doomed {
        let own_name = folder_name(name);
        let base: &[u8] = path.file_name().map_or(b"", OsStrExt::as_bytes);
        let is_own = path.parent() == Some(&session.account.path)
            && split_member(base.strip_prefix(b"D_").unwrap_or(base)).0 == own_name;
        let question = format!("\"{}\" points at {}. Delete that (Y/N)? ", visible(name), path.display());
        if !is_own && !is_forced && !session.confirm(&question)? {
            return session.terminal.write_line("Nothing was deleted.");
        }
    }
    for path in doomed {
        match session.store.remove(&path) {
            Err(_) if !path.exists() => {}
            removed => removed?,
        }
        session.terminal.write_line(format!(
            "DELETEd file \"{}\".",
            path.strip_prefix(&session.account.path).unwrap_or(&path).display()
        ))?;
    }
    renew_part_list(&session.files())?;
    forget_parts(&mut entry, name, only, member)?;
    if [2, 3, PART_NAMES].iter().any(|field| !dynamic::field(&entry, *field).is_empty()) {
        return Ok(session.voc.write(name, &entry)?);
    }
    session.voc.delete(name)?;
    session.terminal.write_line(format!("DELETEd file definition record \"{}\" in the VOC file.", visible(name)))
}

fn paths_to_delete(
    files: &Files,
    entry: &[u8],
    name: &[u8],
    only: Option<Part>,
    member: Option<&[u8]>,
) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    if member.is_some() {
        match files.path_in_entry(entry, Part::Data, name, member) {
            Ok(path) => paths.push(path),
            Err(why) => fail!(Io, "Cannot delete that part of \"{}\": {why}", visible(name)),
        }
    } else {
        if only != Some(Part::Dictionary) {
            let members = dynamic::parts(dynamic::field(entry, PART_NAMES), VM).map(Some).chain([None]);
            paths.extend(members.filter_map(|member| files.path_in_entry(entry, Part::Data, name, member).ok()));
        }
        if only != Some(Part::Data) {
            paths.extend(files.path_in_entry(entry, Part::Dictionary, name, None));
        }
    }
    paths.dedup();
    paths.iter().try_for_each(|path| refuse_account(files, path))?;
    Ok(paths)
}

/// No file verb may destroy an account or a VOC.
fn refuse_account(files: &Files, path: &Path) -> Result<()> {
    let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let is_voc =
        crate::account::foreign::usual_path(&real).ends_with("VOC") && real.parent().is_some_and(Account::is_at);
    if is_voc || Account::is_at(&real) || files.account.path.starts_with(&real) {
        fail!(Refused, "{} holds an account or its VOC, so it was left alone.", real.display());
    }
    Ok(())
}

fn forget_parts(entry: &mut Vec<u8>, name: &[u8], only: Option<Part>, member: Option<&[u8]>) -> Result<()> {
    let listed =
        |member: &[u8]| dynamic::parts(dynamic::field(entry, PART_NAMES), VM).position(|known| known == member);
    if let Some(gone) = member.and_then(listed) {
        for field in [PART_NAMES, PART_PATHS] {
            let kept = dynamic::parts(dynamic::field(entry, field), VM).enumerate().filter(|(at, _)| *at != gone);
            let kept = dynamic::join(kept.map(|(_, value)| value), VM);
            dynamic::replace(entry, [field, 0, 0], &kept)?;
        }
        return Ok(());
    }
    let emptied: &[usize] = match only {
        _ if member == Some(name) => &[2],
        Some(Part::Dictionary) => &[3],
        Some(Part::Data) => &[2, 4, PART_NAMES, PART_PATHS],
        None => &[2, 3, PART_NAMES],
    };
    for &field in emptied.iter().filter(|field| **field <= dynamic::count(entry, FM)).collect::<Vec<&usize>>() {
        dynamic::replace(entry, [field, 0, 0], b"")?;
    }
    Ok(())
}

fn clear_file(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let named = arguments.file(session)?;
    arguments.finish()?;
    refuse_account(&session.files(), named.file.path())?;
    named.file.clear()?;
    session.terminal.write_line(format!("File \"{}\" has been cleared.", visible(&named.name)))
}

fn change_name(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::with_commas(sentence)?;
    let prefix: &[u8] = if arguments.next_is("DICT") { b"DICT " } else { b"" };
    let names = arguments.words.iter().filter(|word| !word.is("TO") && !word.is(","));
    let names: Vec<_> = names.map(|word| word.text).collect();
    match names.as_slice() {
        [old, new] if prefix.is_empty() => rename_file(session, old, new),
        [file, pairs @ ..] if !pairs.is_empty() && pairs.len() % 2 == 0 => {
            let named = NamedFile::open(session, [prefix, file].concat())?;
            pairs.chunks(2).try_for_each(|pair| rename_record(session, &named, pair[0], pair[1]))
        }
        _ => Err(arguments.lacks("an old name and a new one")),
    }
}

fn rename_record(session: &mut Session, named: &NamedFile, old: &[u8], new: &[u8]) -> Result<()> {
    named.read(old)?;
    if named.file.read(new)?.is_some() {
        fail!(Exists, "\"{}\" is in {} already.", visible(new), visible(&named.name));
    }
    named.file.rename_record(old, new)?;
    session.terminal.write_line(format!("Changed \"{}\" to \"{}\".", visible(old), visible(new)))
}

fn rename_file(session: &mut Session, old: &[u8], new: &[u8]) -> Result<()> {
    let files = session.files();
    let Some(mut entry) = files.entry(old)?.filter(|entry| matches!(Kind::of(entry), Kind::File | Kind::FilePointer))
    else {
        fail!(NotFound, "\"{}\" is not a file in your VOC.", visible(old));
    };
    let mut claims = files.voc.claims();
    [old, new].into_iter().try_for_each(|name| claims.insist(name))?;
    if files.is_taken(new)? {
        fail!(Exists, "\"{}\" is already in your VOC.", visible(new));
    }
    let mut moves = Vec::new();
    for (part, prefix) in [(Part::Data, &b""[..]), (Part::Dictionary, b"D_")] {
        let (from, to) = ([prefix, old].concat(), [prefix, new].concat());
        // A part that lies elsewhere may have other pointers, so it stays where it is.
        if Kind::of(&entry) == Kind::File
            && dynamic::field(&entry, path_field(part)) == folder_name(&from)
            && files.find(part, old)?.is_some()
        {
            refuse_account(&files, &files.new_path(&from)?)?;
            moves.push((files.new_path(&from)?, files.new_path(&to)?));
            dynamic::replace(&mut entry, [path_field(part), 0, 0], &folder_name(&to))?;
        }
    }
    if let Some((_, taken)) = moves.iter().find(|(_, to)| to.exists()) {
        fail!(Exists, "{} exists already.", taken.display());
    }
    let rename_entry = || files.voc.put(new, Some(&entry), PATIENCE).and_then(|_| files.voc.put(old, None, PATIENCE));
    files.store.rename(&moves, || rename_entry().map(drop))?;
    renew_part_list(&files)?;
    session.terminal.write_line(format!("Changed the file \"{}\" to \"{}\".", visible(old), visible(new)))
}

fn set_pointer(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let (account, file) = (arguments.required("an account")?, arguments.required("a file name")?);
    let pointer = arguments.optional().unwrap_or(b"QFILE");
    arguments.finish()?;
    let files = session.files();
    if files.is_taken(pointer)? && files.entry(pointer)?.is_some_and(|entry| Kind::of(&entry) != Kind::FilePointer) {
        fail!(Exists, "\"{}\" is in your VOC already, and not as a Q-pointer.", visible(pointer));
    }
    session.voc.write(pointer, &dynamic::join([b"Q", account, file], FM))?;
    session.terminal.write_line(format!("Q-pointer \"{}\" written to the VOC.", visible(pointer)))
}

fn set_file(session: &mut Session, sentence: &Sentence) -> Result<()> {
    let mut arguments = Arguments::new(sentence)?;
    let overwrites = arguments.keyword(session, "OVERWRITING");
    let (path, name) = (arguments.required("a path")?, arguments.required("a name")?);
    arguments.finish()?;
    let files = session.files();
    files.store.open(&files.path_of(path))?;
    if !overwrites && files.is_taken(name)? && files.voc.read(name)? != voc::standard_file_entry(name) {
        fail!(Exists, "\"{}\" is in your VOC already. Add OVERWRITING to replace it.", visible(name));
    }
    let path = path.strip_suffix(b"/").filter(|path| !path.is_empty()).unwrap_or(path);
    let (folder, base) = path.split_at(path.rfind_byte(b'/').map_or(0, |slash| slash + 1));
    let beside = [folder, b"D_", base].concat();
    let dictionary: &[u8] = if files.path_of(&beside).exists() { &beside } else { b"D_VOC" };
    files.voc.write(name, &dynamic::join([b"F", path, dictionary], FM))?;
    session.terminal.write_line(format!("\"{}\" now points at {}.", visible(name), visible(path)))
}
