//! The instruction set of the register machine.
//!
//! An operand names a slot: a variable, a temporary or a constant, all alike. One table says what each operand of each
//! instruction is, and the compiler, the loader's checks and VLIST all read it.

use serde::{Deserialize, Serialize};

/// Raise this when an instruction, a switch's position or the order of the stored @variables changes.
pub const BYTECODE_VERSION: u32 = 5;

/// In place of a slot or a jump: there is none.
pub const NONE: u32 = u32::MAX;

/// Bits of the masks that say when a branch is taken, or a comparison is true.
pub mod when {
    pub const LESS: u32 = 1;
    pub const EQUAL: u32 = 2;
    pub const GREATER: u32 = 4;
    pub const FALSE: u32 = 1;
    pub const TRUE: u32 = 2;
    pub const NULL: u32 = 8;
    pub const ANY_ORDER: u32 = LESS | EQUAL | GREATER;
    pub const ANY_TRUTH: u32 = FALSE | TRUE | NULL;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Read,
    /// A slot that is read, or `NONE`.
    Optional,
    Write,
    /// A slot that is made to stand for other storage.
    Alias,
    Jump,
    /// A jump, or `NONE`.
    Handler,
    Integer,
    /// Where a count and that many slots start in the routine's `lists`.
    List,
    Builtin,
    CallSite,
}

macro_rules! opcodes {
    ($($name:ident [$($operand:ident)*] $meaning:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
        #[repr(u8)]
        pub enum Opcode { $(#[doc = $meaning] $name),* }

        impl Opcode {
            pub fn operands(self) -> &'static [Operand] {
                match self { $(Opcode::$name => &[$(Operand::$operand),*]),* }
            }
        }
    };
}

opcodes! {
    Move [Write Read] "a = b",
    Unassign [Write] "a becomes unassigned",
    Add [Write Read Read] "a = b + c",
    Subtract [Write Read Read] "a = b - c",
    Multiply [Write Read Read] "a = b * c",
    Divide [Write Read Read] "a = b / c",
    Remainder [Write Read Read] "a = MOD(b, c)",
    Power [Write Read Read] "a = b ** c",
    AddInt [Write Read Integer] "a = b + the integer c",
    MultiplyInt [Write Read Integer] "a = b * the integer c",
    RemainderInt [Write Read Integer] "a = MOD(b, the integer c)",
    Negate [Write Read] "a = -b",
    Truncate [Write] "a loses the decimals beyond PRECISION",
    Real [Write Read Builtin] "a = the mathematical function c of b",
    Compare [Write Read Read Integer] "a = whether b and c are in an order that the mask d has",
    And [Write Read Read] "a = b AND c",
    Or [Write Read Read] "a = b OR c",
    Jump [Jump] "go to a",
    Branch [Jump Read Read Integer] "go to a if b and c are in an order that the mask d has",
    BranchInt [Jump Read Integer Integer] "the same, with the integer c",
    BranchTruth [Jump Read Integer] "go to a if the mask c has b's truth",
    BranchUnassigned [Jump Read] "go to a if b is unassigned",
    ForEnter [Jump Read Read Read] "go to a if the counter b is past the limit c, by the step d",
    ForNext [Jump Write Read Read] "add the step d to b, and go to a unless b is past the limit c",
    ForNextIfRoom [Jump Write Read Read] "the same, but b is left alone if it would pass the limit",
    Choose [Integer Read Integer] "take the bth of the a jumps that follow; as a GOSUB if c is 1",
    Gosub [Jump] "go to a, to come back at Return",
    Return [] "end the last GOSUB, or else the routine",
    ReturnTo [Jump] "end the last GOSUB, and go to a",
    End [] "end the routine",
    Call [CallSite List Optional] "call the subroutine of site a, or the one that c names, with arguments b",
    Enter [CallSite List Optional] "the same, in place of the running program",
    Builtin [Write Builtin List Handler] "a = the built-in b of arguments c; go to d if a file operation fails",
    Concatenate [Write List] "a = the strings of b, joined",
    Append [Write List] "a := the strings of b",
    Extract [Write Read Read Optional] "a = b<c, d>",
    Replace [Write Read Read Optional] "a<c, d> = b",
    Substring [Write Read Read Read] "a = b[c, d]",
    Element [Alias Read Read Optional] "a stands for b(c, d)",
    LoadElement [Write Read Read Optional] "a = b(c, d)",
    StoreElement [Read Read Read Optional] "b(c, d) = a",
    Dimension [Write Read Optional] "a becomes an array of b rows and c columns",
    DimensionIfNone [Write Read Optional] "the same, unless a is an array already",
    Reshape [Alias Optional] "a stands for its caller's elements, in rows of b",
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Instruction {
    pub opcode: Opcode,
    pub a: u32,
    pub b: u32,
    pub c: u32,
    pub d: u32,
}

impl Instruction {
    pub fn operands(self) -> impl Iterator<Item = (Operand, u32)> {
        self.opcode.operands().iter().copied().zip([self.a, self.b, self.c, self.d])
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = (Operand, &mut u32)> {
        self.opcode.operands().iter().copied().zip([&mut self.a, &mut self.b, &mut self.c, &mut self.d])
    }
}
