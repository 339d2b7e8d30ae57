//! A compiled program: what the compiler makes, the object record stores, and the machine runs once it is linked.

use serde::{Deserialize, Serialize};

use super::code::Instruction;
use super::preprocess::{Place, Source};
use super::syntax::tree::RoutineKind;
use crate::value::Value;

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Constant {
    Int(i64),
    /// The float's bits.
    Float(u64),
    Text(Vec<u8>),
    Null,
}

impl Constant {
    pub fn value(&self) -> Value {
        match self {
            Constant::Int(whole) => Value::Int(*whole),
            Constant::Float(bits) => Value::Float(f64::from_bits(*bits)),
            Constant::Text(bytes) => Value::from(&bytes[..]),
            Constant::Null => Value::Null,
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct CommonMember {
    pub slot: u32,
    /// Where it starts in the block.
    pub offset: u32,
    /// An array's rows and columns.
    pub shape: Option<(u32, u32)>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct CommonBlock {
    /// Empty for unnamed COMMON, and `@` for the stored @variables.
    pub name: Vec<u8>,
    pub size: u32,
    pub members: Vec<CommonMember>,
}

/// A TRY: an error in the instructions `start..end` goes to `handler`, with its description in the slot `caught`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Guard {
    pub start: u32,
    pub end: u32,
    pub handler: u32,
    pub caught: u32,
}

/// The main body, or a local subroutine or function.
///
/// Its slots are numbered in this order: parameters, other locals, members of COMMON, constants.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct RoutineCode {
    pub name: Vec<u8>,
    pub kind: RoutineKind,
    /// A function's result is its first parameter.
    pub parameters: u32,
    pub locals: u32,
    /// One for each slot before the constants. A temporary's is empty, and an element's ends in `()`.
    pub slot_names: Vec<String>,
    pub constants: Vec<Constant>,
    pub instructions: Vec<Instruction>,
    /// One for each instruction.
    pub places: Vec<Place>,
    /// The instructions before this one only set arrays up.
    pub first_statement: u32,
    pub lists: Vec<u32>,
    /// Each built-in's declared syntax, by which the loader finds it.
    pub builtins: Vec<String>,
    pub call_sites: Vec<Vec<u8>>,
    pub commons: Vec<CommonBlock>,
    /// Innermost first.
    pub guards: Vec<Guard>,
}

impl RoutineCode {
    pub fn list(&self, start: u32) -> &[u32] {
        let start = start as usize + 1;
        &self.lists[start..start + self.lists[start - 1] as usize]
    }

    /// The slots that hold values on the way to a result. Debuggers call them `$R0` and so on.
    pub fn registers(&self) -> impl Iterator<Item = u32> {
        (0..self.locals).filter(|slot| self.slot_names[*slot as usize].is_empty())
    }

    pub fn is_variable(&self, slot: usize) -> bool {
        self.slot_names.get(slot).is_some_and(|name| !name.is_empty() && !name.ends_with(')'))
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Code {
    pub switches: u128,
    pub flavor: String,
    /// The PRECISION that it starts with.
    pub precision: u8,
    pub routines: Vec<RoutineCode>,
}

/// All that went into a program, from which a later release can compile it again. This layout never changes.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Recipe {
    pub flavor: String,
    /// Words of `$OPTIONS` from the command line.
    pub options: Vec<String>,
    /// `-I`: RAID and VLIST may not show it.
    pub secret: bool,
    /// `-T`: messages do not name its lines and variables.
    pub terse: bool,
    /// The program, then its includes.
    pub sources: Vec<Source>,
}
