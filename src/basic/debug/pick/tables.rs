//! What R83's debugger keeps for each program: its symbols, its breaks and its traces.

use bstr::ByteSlice;

use crate::basic::debug::{Variable, WITHOUT_SYMBOLS, has_lines, unquoted, whole};
use crate::basic::syntax::tokens::{is_comment, is_name_byte, split_word, string};
use crate::basic::vm::{Machine, Program};
use crate::value::{dynamic, number};

const MOST_BREAKS: usize = 4;
const MOST_TRACED: usize = 6;

/// The error is the debugger's reply.
pub type Answer<T> = Result<T, String>;

pub const NOT_UNDERSTOOD: &str = "CMND?";
pub const NO_SUCH_LINE: &str = "NSTAT#";
const NO_TABLE: &str = "NO SYM TAB";
const NO_SUCH_SYMBOL: &str = "SYM NOT FND";
const TABLE_FULL: &str = "TBL FULL";
const NOT_IN_TABLE: &str = "NOT IN TBL";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Symbols {
    Missing,
    /// Z named another program, whose names mean nothing in this one.
    Foreign,
    Loaded,
}

pub struct Tables {
    symbols: Symbols,
    /// A killed entry leaves a gap, so that the others keep their numbers.
    breaks: [Option<String>; MOST_BREAKS],
    traced: [Option<String>; MOST_TRACED],
}

fn has_symbols(program: &Program) -> bool {
    !program.recipe.secret && !program.recipe.options.iter().any(|option| option == WITHOUT_SYMBOLS)
}

pub fn current_line(vm: &Machine) -> usize {
    if has_lines(vm.program()) { vm.place().line as usize } else { 1 }
}

impl Tables {
    pub fn of(program: &Program) -> Tables {
        let symbols = if has_symbols(program) { Symbols::Loaded } else { Symbols::Missing };
        Tables { symbols, breaks: Default::default(), traced: Default::default() }
    }

    /// A table fits the running program if it was compiled from the same source.
    pub fn load_symbols(&mut self, vm: &Machine, from: Option<&Program>) -> Answer<()> {
        let from = from.filter(|program| has_symbols(program)).ok_or(NO_TABLE)?;
        let fits = from.recipe.sources[0].text == vm.program().recipe.sources[0].text;
        self.symbols = if fits { Symbols::Loaded } else { Symbols::Foreign };
        Ok(())
    }

    pub fn check_symbols(&self) -> Answer<()> {
        match self.symbols {
            Symbols::Missing => Err(NO_TABLE.into()),
            Symbols::Foreign => Err(NO_SUCH_SYMBOL.into()),
            Symbols::Loaded => Ok(()),
        }
    }

    /// The variable that a name or `%line,n` stands for, with its name.
    pub(super) fn variable(&self, vm: &Machine, typed: &str) -> Answer<(String, Variable)> {
        self.check_symbols()?;
        let name = match typed.trim() {
            name if name.starts_with('%') && name[1..].starts_with(|first: char| first.is_ascii_digit()) => {
                name_by_place(vm, &name[1..])?
            }
            name if name.starts_with(|first: char| first.is_ascii_alphabetic() || "%$@".contains(first)) => name.into(),
            _ => return Err("ILLGL SYM".into()),
        };
        let variable = Variable::named(vm, &name).ok_or(NO_SUCH_SYMBOL)?;
        Ok((name, variable))
    }

    pub fn add_break(&mut self, vm: &Machine, conditions: &str) -> Answer<()> {
        self.all_hold(vm, conditions)?;
        add(&mut self.breaks, conditions.into())
    }

    pub fn kill_breaks(&mut self, number: Option<usize>) -> Answer<()> {
        remove(&mut self.breaks, number)
    }

    pub fn add_trace(&mut self, vm: &Machine, typed: &str) -> Answer<()> {
        let (name, _) = self.variable(vm, typed)?;
        add(&mut self.traced, name)
    }

    /// Takes a variable, an entry's number, or nothing for all.
    pub fn remove_traces(&mut self, vm: &Machine, typed: &str) -> Answer<()> {
        if typed.is_empty() || whole(typed).is_some() {
            return remove(&mut self.traced, whole(typed));
        }
        let name = self.variable(vm, typed).map_or(typed.into(), |(name, _)| name);
        let index = self.traced.iter().position(|entry| entry.as_ref() == Some(&name)).ok_or(NOT_IN_TABLE)?;
        remove(&mut self.traced, Some(index + 1))
    }

    pub fn traced(&self) -> impl Iterator<Item = &String> {
        self.traced.iter().flatten()
    }

    pub fn entries(&self) -> Vec<String> {
        let rows = |letter: char, table: &[Option<String>]| -> Vec<String> {
            let numbered = table.iter().zip(1..);
            numbered.filter_map(|(entry, number)| Some(format!("{letter}{number} {}", entry.as_ref()?))).collect()
        };
        [rows('T', &self.traced), rows('B', &self.breaks)].concat()
    }

    /// The number of the first break whose conditions hold.
    pub fn break_met(&self, vm: &Machine) -> Option<usize> {
        let is_met = |entry: &Option<String>| entry.as_ref().is_some_and(|all| self.all_hold(vm, all) == Ok(true));
        self.breaks.iter().position(is_met).map(|index| index + 1)
    }

    fn all_hold(&self, vm: &Machine, conditions: &str) -> Answer<bool> {
        match unquoted(conditions.as_bytes(), b"&") {
            Some(at) => Ok(self.holds(vm, &conditions[..at])? & self.all_hold(vm, &conditions[at + 1..])?),
            None => self.holds(vm, conditions),
        }
    }

    fn holds(&self, vm: &Machine, condition: &str) -> Answer<bool> {
        let at = unquoted(condition.as_bytes(), b"<>=#").ok_or(NOT_UNDERSTOOD)?;
        let side = |text: &str| -> Answer<Vec<u8>> {
            Ok(match text.trim() {
                "$" => current_line(vm).to_string().into_bytes(),
                quoted if let Ok(([], text)) = string(quoted.as_bytes()) => text.into(),
                digits if number::parse(digits.as_bytes()).is_some() => digits.into(),
                name => vm.shown(&self.variable(vm, name)?.1.get(vm)),
            })
        };
        let order = number::compare_strings(&side(&condition[..at])?, &side(&condition[at + 1..])?);
        Ok(match &condition[at..=at] {
            "<" => order.is_lt(),
            ">" => order.is_gt(),
            "=" => order.is_eq(),
            _ => order.is_ne(),
        })
    }
}

fn add(table: &mut [Option<String>], entry: String) -> Answer<()> {
    *table.iter_mut().find(|entry| entry.is_none()).ok_or(TABLE_FULL)? = Some(entry);
    Ok(())
}

fn remove(table: &mut [Option<String>], number: Option<usize>) -> Answer<()> {
    match number {
        Some(number) => drop(table.get_mut(number.wrapping_sub(1)).and_then(Option::take).ok_or(NOT_IN_TABLE)?),
        None => table.fill(None),
    }
    Ok(())
}

/// `line,n` is the nth variable of that line.
fn name_by_place(vm: &Machine, place: &str) -> Answer<String> {
    let (line, count) =
        place.split_once(',').and_then(|(line, count)| whole(line).zip(whole(count))).ok_or(NOT_UNDERSTOOD)?;
    let source = &vm.program().recipe.sources[0].text;
    let mut rest = dynamic::fields(source).nth(line.wrapping_sub(1)).ok_or(NO_SUCH_LINE)?;
    let mut names = Vec::new();
    let mut starts_statement = true;
    while !(rest.is_empty() || starts_statement && is_comment(rest)) {
        let word = split_word(rest).0;
        names.extend(word.to_str().ok().filter(|word| vm.slot_named(word).is_some()).map(str::to_owned));
        starts_statement = rest[0] == b';';
        let length = rest.iter().take_while(|byte| is_name_byte(**byte)).count().max(1);
        rest = string(rest).map_or(&rest[length..], |(following, _)| following);
    }
    names.into_iter().nth(count.wrapping_sub(1)).ok_or_else(|| format!("*N{count}"))
}
