//! Assembly in structured form: what the compiler hands the assembler, and what assembly text
//! is parsed into and printed from.

use crate::isa::{Instruction, Op};

/// One compilation unit, before addresses are assigned.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Module {
    /// The code, in the order in which it is laid out.
    pub items: Vec<Item>,
    /// Upper-case names of the procedures that the code refers to, defined here or not.
    pub procedures: Vec<String>,
    pub blocks: Vec<Block>,
    /// Names of the source files that [`Position::file`] indexes.
    pub files: Vec<String>,
    pub linkage: Linkage,
}

/// What a unit tells the binder, apart from its code and data. Sizes are in pages of 1024 words.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Linkage {
    /// The size of the whole data space: `?DATAPAGES`.
    pub data_pages: Option<u8>,
    /// The size of the stack, if the data space's is not given: `?STACK`.
    pub stack_pages: Option<u8>,
    /// To be added to whichever size applies: `?EXTENDSTACK`.
    pub extra_pages: u8,
    /// Of every procedure and entry that the unit defines or uses.
    pub headings: Vec<Heading>,
    /// Where each block is declared.
    pub block_positions: Vec<(BlockId, Position)>,
    /// The files that `?SEARCH` names, as written, each with the place of its directive.
    pub searches: Vec<(String, Position)>,
}

/// A procedure as one unit declares it. The binder holds all units to the definition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Heading {
    /// In upper case.
    pub name: String,
    pub position: Position,
    /// A function's type, such as `INT(32)`, or empty.
    pub result: String,
    /// Each parameter's type, such as `INT`, `FIXED(2)`, `STRING .EXT` or `PROC`. Types that are
    /// passed alike must be spelt alike, so a structure's is `INT .` or `STRING .`.
    pub parameters: Vec<String>,
    pub convention: Convention,
}

/// How a call says which parameters it passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    Plain,
    Variable,
    /// With the number of parameters that it had when it was VARIABLE, or 0.
    Extensible(u8),
}

/// A place in the code. Numbers are shared by the whole module and should be dense.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(pub u32);

/// An index into [`Module::procedures`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProcedureId(pub u32);

/// An index into [`Module::blocks`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(pub u32);

/// A line of source. Lines count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub file: u32,
    pub line: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Item {
    /// Names the code from here to the next routine that is not an [entry](RoutineKind::Entry).
    Routine(Box<Routine>),
    Label(Label),
    /// An instruction that is complete as it stands.
    Instruction(Instruction),
    /// A G+ memory reference whose displacement counts from the block's primary area.
    Global(Instruction, BlockId),
    /// A branch, BOX, BSUB, LWP or LBP. It goes through a pool word if the target is far away.
    Relative {
        op: Op,
        index: u8,
        target: Label,
    },
    /// A call, which the binder turns into PCAL or XCAL.
    Call(ProcedureId),
    /// An LWP that pushes the value from a constant pool.
    Constant(Value),
    /// A word of data. No pool is put between it and the instruction or data before it, unless
    /// that instruction never falls through.
    Word(Value),
    /// A data word that holds the distance from itself to the label, as BFI's table needs.
    Distance(Label),
    /// Places the pending pool words here, with a branch around them if control could arrive.
    Pool,
    /// The source of the code that follows.
    Line(Position),
    /// In a subprocedure: from here on, the return address is this many words below S.
    Depth(u16),
}

/// A word whose value may be known only once the program is bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Number(u16),
    /// An address in the data space. `offset` counts words for [`Unit::Word`], otherwise bytes.
    Data {
        block: BlockId,
        area: Area,
        unit: Unit,
        offset: i32,
    },
    /// An address in the code space, with `offset` as for data.
    Code {
        label: Label,
        unit: Unit,
        offset: i32,
    },
    /// A procedure's entry number, or `%133000` plus its XEP index. SCMP makes a label of either.
    Procedure(ProcedureId),
}

/// Which form of an address a word holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unit {
    Word,
    /// The low 16 bits of the byte address, which are also the low word of an extended address.
    Byte,
    /// The bits of the byte address above the low 16: the high word of an extended address.
    High,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Routine {
    /// In upper case.
    pub name: String,
    pub kind: RoutineKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoutineKind {
    Procedure(Attributes),
    /// A further way into the procedure that surrounds it.
    Entry(Attributes),
    /// Called by BSUB from the procedure before it.
    Subprocedure,
    /// A read-only array.
    Table,
}

impl RoutineKind {
    /// The attributes of a routine that has a place in the PEP table.
    pub fn attributes(self) -> Option<Attributes> {
        match self {
            RoutineKind::Procedure(attributes) | RoutineKind::Entry(attributes) => Some(attributes),
            RoutineKind::Subprocedure | RoutineKind::Table => None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Attributes {
    pub access: Access,
    pub main: bool,
}

/// Which part of the PEP table a procedure belongs to, in the table's order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    #[default]
    Ordinary,
    /// Anyone may call it, and it runs privileged.
    Callable,
    /// Only privileged code may call it.
    Privileged,
}

/// Global data. Units that declare a block of the same name share it, unless it is private.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Block {
    /// In upper case.
    pub name: String,
    pub private: bool,
    pub placement: Placement,
    /// The contents of each area, indexed by [`Area`].
    pub areas: [Contents; 3],
}

impl Block {
    /// The block of globals that are declared outside any BLOCK.
    pub const UNBLOCKED: &str = "#GLOBAL";

    /// A block of one primary word, declared by each unit that has local `.EXT` data. The binder
    /// sets it to the word address of the lowest extended word in use, modulo 65536. The extended
    /// stack grows down from there, and must stay at or above word 32768.
    pub const EXTENDED_STACK: &str = "#SX";

    pub fn area(&self, area: Area) -> &Contents {
        &self.areas[area as usize]
    }

    pub fn area_mut(&mut self, area: Area) -> &mut Contents {
        &mut self.areas[area as usize]
    }
}

/// Where a block's primary area must lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Placement {
    AtZero,
    Below64,
    #[default]
    Anywhere,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Area {
    /// Within the first 256 words, where G+ reaches.
    Primary,
    /// The data of indirect arrays and structures, after every primary area.
    Secondary,
    /// `.EXT` data, at the top of the data space.
    Extended,
}

impl Area {
    pub const ALL: [Area; 3] = [Area::Primary, Area::Secondary, Area::Extended];

    pub fn name(self) -> &'static str {
        match self {
            Area::Primary => "primary",
            Area::Secondary => "secondary",
            Area::Extended => "extended",
        }
    }
}

/// The initial contents of one area of a block.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Contents {
    pub words: Vec<u16>,
    /// Words that hold an address instead, by word offset, in ascending order.
    pub addresses: Vec<(u16, Value)>,
    /// In ascending order of offset.
    pub variables: Vec<Variable>,
}

/// A name for part of an area, for the map file and other tools.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    pub name: String,
    pub offset: u16,
    pub words: u16,
}
