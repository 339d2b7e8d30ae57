//! The compiled form: instructions over registers, and the tables that they point into.
//!
//! A unit has two banks of registers. Integers and floating numbers live in the number bank; strings, and the bytes of
//! DECIMAL, RFA and record values, in the text bank. The common operations are instructions, and all else is a `Call`
//! of a function of the run-time system.

use std::rc::Rc;

use super::builtins::Run;
use super::syntax::tree::{Datum, Manner, Name, Routine};
use super::types::{Options, Real, Type};
use super::value::{Operator, Test};

pub type Register = u32;
pub type Address = u32;

/// Marks a text register as an index into the unit's constants.
pub const CONSTANT_TEXT: Register = 1 << 31;

/// A register, or for an array or an area its slot, with the type of what it holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Operand {
    pub register: Register,
    pub of: Type,
}

impl Operand {
    pub const ABSENT: Operand = Operand { register: 0, of: Type::Absent };
}

/// Unless it says otherwise, an instruction's registers are its result and then its operands.
#[derive(Debug, Clone, Copy)]
pub enum Op {
    Move(Register, Register),
    MoveText(Register, Register),
    /// These six work on integers of so many bytes.
    Add(u8, Register, Register, Register),
    Subtract(u8, Register, Register, Register),
    Multiply(u8, Register, Register, Register),
    Divide(u8, Register, Register, Register),
    Modulo(u8, Register, Register, Register),
    Narrow(u8, Register, Register),
    /// LONG is so much the usual size that it has its own.
    AddLong(Register, Register, Register),
    SubtractLong(Register, Register, Register),
    MultiplyLong(Register, Register, Register),
    /// These two multiply instead of dividing. The divisor is a constant, with its reciprocal in the register after it.
    DivideBy(Register, Register, Register),
    ModuloBy(Register, Register, Register),
    And(Register, Register, Register),
    Or(Register, Register, Register),
    Xor(Register, Register, Register),
    /// These four round to 24 bits. Having their own spares the wider types a test.
    AddShort(Real, Register, Register, Register),
    SubtractShort(Real, Register, Register, Register),
    MultiplyShort(Real, Register, Register, Register),
    DivideShort(Real, Register, Register, Register),
    AddReal(Real, Register, Register, Register),
    SubtractReal(Real, Register, Register, Register),
    MultiplyReal(Real, Register, Register, Register),
    DivideReal(Real, Register, Register, Register),
    /// A power or a remainder.
    OnReals(Real, Operator, Register, Register, Register),
    NarrowReal(Real, Register, Register),
    Float(Real, Register, Register),
    Truncate(u8, Register, Register),
    Join(Register, Register, Register),
    Length(Register, Register),
    /// Result, array, and the subscript, or for several dimensions what `Index` made.
    Get(Register, u32, Register),
    GetText(Register, u32, Register),
    /// Value, array, subscript.
    Set(Register, u32, Register),
    SetText(Register, u32, Register),
    /// Folds the subscript of one dimension into a position: dimension, position, array, subscript.
    Index(u8, Register, u32, Register),
    Jump(Address),
    JumpIfEqual(Register, Register, Address),
    JumpIfUnequal(Register, Register, Address),
    JumpIfLess(Register, Register, Address),
    JumpIfAtMost(Register, Register, Address),
    JumpIfRealLess(Register, Register, Address),
    JumpIfRealAtMost(Register, Register, Address),
    JumpIfReal(Test, Register, Register, Address),
    JumpIfText(Test, Register, Register, Address),
    /// Variable, limit with the step in the register after it, and the top of the loop.
    Next(Register, Register, Address),
    NextReal(Real, Register, Register, Address),
    Gosub(Address),
    Return,
    /// Before a parameter's register is read, and after it is set. They do nothing unless it has a `Reference`.
    Refresh(u32),
    Publish(u32),
    /// An index into `Unit::calls`.
    Call(u32),
    Control(Control),
}

/// Instructions that may change the frame or the handler.
#[derive(Debug, Clone, Copy)]
pub enum Control {
    CallDef(u32),
    CallRoutine(u32),
    /// Returns from the DEF.
    LeaveDef,
    /// Returns from the unit.
    Leave,
    /// No target is GO BACK.
    OnError(Option<Address>),
    /// ON ERROR GOTO 0.
    OnErrorStop,
    Resume(Option<Address>),
    Retry,
    Continue(Option<Address>),
    EndHandler,
    ExitHandler,
}

impl Op {
    /// The jump that compares two integers, floating numbers or strings.
    pub fn jump_if(test: Test, of: Type, left: Register, right: Register, to: Address) -> Op {
        match (of, test) {
            (Type::Text, _) => Op::JumpIfText(test, left, right, to),
            (_, Test::GREATER) => Op::jump_if(Test::LESS, of, right, left, to),
            (_, Test::AT_LEAST) => Op::jump_if(Test::AT_MOST, of, right, left, to),
            (Type::Real(_), Test::LESS) => Op::JumpIfRealLess(left, right, to),
            (Type::Real(_), Test::AT_MOST) => Op::JumpIfRealAtMost(left, right, to),
            (Type::Real(_), _) => Op::JumpIfReal(test, left, right, to),
            (_, Test::LESS) => Op::JumpIfLess(left, right, to),
            (_, Test::AT_MOST) => Op::JumpIfAtMost(left, right, to),
            (_, Test::EQUAL) => Op::JumpIfEqual(left, right, to),
            _ => Op::JumpIfUnequal(left, right, to),
        }
    }

    pub fn result_mut(&mut self) -> Option<&mut Register> {
        match self {
            Op::Add(_, result, ..)
            | Op::Subtract(_, result, ..)
            | Op::Multiply(_, result, ..)
            | Op::Divide(_, result, ..)
            | Op::Modulo(_, result, ..)
            | Op::Narrow(_, result, _)
            | Op::AddLong(result, ..)
            | Op::SubtractLong(result, ..)
            | Op::MultiplyLong(result, ..)
            | Op::DivideBy(result, ..)
            | Op::ModuloBy(result, ..)
            | Op::And(result, ..)
            | Op::Or(result, ..)
            | Op::Xor(result, ..)
            | Op::AddShort(_, result, ..)
            | Op::SubtractShort(_, result, ..)
            | Op::MultiplyShort(_, result, ..)
            | Op::DivideShort(_, result, ..)
            | Op::AddReal(_, result, ..)
            | Op::SubtractReal(_, result, ..)
            | Op::MultiplyReal(_, result, ..)
            | Op::DivideReal(_, result, ..)
            | Op::OnReals(_, _, result, ..)
            | Op::NarrowReal(_, result, _)
            | Op::Float(_, result, _)
            | Op::Truncate(_, result, _)
            | Op::Join(result, ..)
            | Op::Length(result, _)
            | Op::Get(result, ..)
            | Op::GetText(result, ..) => Some(result),
            _ => None,
        }
    }

    pub fn target_mut(&mut self) -> Option<&mut Address> {
        match self {
            Op::Jump(target)
            | Op::JumpIfEqual(.., target)
            | Op::JumpIfUnequal(.., target)
            | Op::JumpIfLess(.., target)
            | Op::JumpIfAtMost(.., target)
            | Op::JumpIfRealLess(.., target)
            | Op::JumpIfRealAtMost(.., target)
            | Op::JumpIfReal(.., target)
            | Op::JumpIfText(.., target)
            | Op::Next(.., target)
            | Op::NextReal(.., target)
            | Op::Gosub(target) => Some(target),
            Op::Control(Control::OnError(target) | Control::Resume(target) | Control::Continue(target)) => {
                target.as_mut()
            }
            _ => None,
        }
    }
}

pub struct Call {
    pub run: Run,
    pub arguments: Vec<Operand>,
    pub result: Operand,
}

/// Part of an area, from the offset in a register.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bytes {
    pub area: u32,
    pub offset: Register,
    pub of: Type,
    /// Where the length of a string is, when it is set at run time.
    pub length: Option<Register>,
    /// Assigning to a FIELD string takes it out of its buffer.
    pub is_field: bool,
}

/// How an argument reaches a SUB or FUNCTION, or how a parameter receives it.
#[derive(Debug, Clone, Copy)]
pub enum Passing {
    Value(Operand),
    Variable(Operand),
    /// With its place in the unit's list.
    Parameter(Operand, u32),
    Element {
        array: u32,
        position: Register,
    },
    Array {
        slot: u32,
        of: Type,
        rank: usize,
    },
    Bytes(Bytes),
}

pub struct RoutineCall {
    pub name: Name,
    pub arguments: Vec<Passing>,
    pub result: Operand,
}

#[derive(Clone)]
pub struct Def {
    pub name: Name,
    pub entry: Address,
    pub parameters: Vec<Operand>,
    pub result: Operand,
    pub is_open: bool,
}

pub struct DefCall {
    pub def: usize,
    pub arguments: Vec<Operand>,
    pub result: Operand,
    /// The caller's registers that the DEF might use too.
    pub live: Vec<Operand>,
}

pub enum AreaPlan {
    /// A MAP or COMMON, with its size.
    Shared(Name, usize),
    Own(usize),
}

/// The first subscript of a dimension, and how many there are.
pub type Extent = (i64, usize);

#[derive(Clone)]
pub struct ArrayPlan {
    pub of: Type,
    /// Empty until a DIM runs or an argument arrives.
    pub extents: Vec<Extent>,
    pub rank: usize,
    pub home: Home,
}

#[derive(Debug, Clone, Copy)]
pub enum Home {
    Own,
    Area { area: u32, offset: usize },
    File { channel: i64, offset: usize },
}

#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Key {
    /// Each segment's offset and type.
    pub segments: Vec<(usize, Type)>,
    pub duplicates: bool,
    pub changes: bool,
    pub descending: bool,
}

pub struct OpenPlan {
    pub manner: Manner,
    pub map: Option<u32>,
    pub keys: Vec<Key>,
    pub user_open: Option<Name>,
}

/// Where a statement's code lies, for messages and handlers.
#[derive(Debug, Clone, Copy, Default)]
pub struct Span {
    pub start: Address,
    /// Where CONTINUE goes.
    pub end: Address,
    pub file: u32,
    pub line: u32,
    pub line_number: u32,
    /// Where a bare RESUME goes.
    pub line_start: Address,
    pub region: Option<usize>,
}

/// The protected part of a WHEN block, or with no handler the code of a handler.
pub struct Region {
    pub handler: Option<Address>,
    pub end: Address,
    pub outer: Option<usize>,
}

#[derive(Default)]
pub struct Unit {
    pub name: Name,
    /// `None` for a main program without a PROGRAM statement.
    pub kind: Option<Routine>,
    pub options: Options,
    pub ops: Vec<Op>,
    /// For each instruction, its index in `spans`.
    pub span_of: Vec<u32>,
    pub spans: Vec<Span>,
    pub regions: Vec<Region>,
    /// The number bank at the start: zeros and constants.
    pub numbers: Vec<u64>,
    pub text_count: usize,
    pub constants: Rc<Vec<Vec<u8>>>,
    pub areas: Vec<AreaPlan>,
    pub arrays: Vec<ArrayPlan>,
    pub calls: Vec<Call>,
    pub routine_calls: Vec<RoutineCall>,
    pub defs: Vec<Def>,
    pub def_calls: Vec<DefCall>,
    pub opens: Vec<OpenPlan>,
    pub data: Vec<Datum>,
    pub parameters: Vec<Passing>,
    pub result: Option<Operand>,
    /// The program and its includes, for messages.
    pub paths: Rc<[String]>,
}

impl Unit {
    pub fn is_main(&self) -> bool {
        matches!(self.kind, None | Some(Routine::Program))
    }

    pub fn span_at(&self, address: usize) -> Span {
        self.span_of.get(address).map_or(Span::default(), |span| self.spans[*span as usize])
    }
}

/// The units of one source.
#[derive(Clone)]
pub struct Program {
    pub(super) units: Vec<Rc<Unit>>,
}
