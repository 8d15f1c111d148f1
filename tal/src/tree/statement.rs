//! Checked statements.

use taltc_asm::isa::Instruction;
use taltc_asm::module::{Item, Label};

use super::{Call, Cell, Form, NextAddress, Place, Run, Value};
use crate::operator::{Direction, ScanStop};
use crate::span::Span;

pub struct Statement<'a> {
    pub kind: StatementKind<'a>,
    pub span: Span,
}

pub type Statements<'a> = Vec<Statement<'a>>;

pub enum StatementKind<'a> {
    Action(Action<'a>),
    Label(Label),
    Goto(Label),
    If(Value<'a>, Statements<'a>, Statements<'a>),
    While(Value<'a>, Statements<'a>),
    /// With the span of the condition.
    DoUntil(Statements<'a>, Value<'a>, Span),
    For(&'a ForLoop<'a>, Statements<'a>),
    Case {
        selector: Value<'a>,
        /// In ascending order. Each leads to an index into `arms`.
        choices: Vec<Choice<usize>>,
        arms: Vec<Statements<'a>>,
        otherwise: Statements<'a>,
    },
}

/// The parts of a FOR loop, whose index has been set already.
#[derive(Clone, Copy)]
pub struct ForLoop<'a> {
    /// Whether there is a first pass.
    pub enters: Value<'a>,
    /// Whether there is another.
    pub repeats: Value<'a>,
    pub advance: Action<'a>,
    /// `repeats` is tested before the index advances, so the index never passes the limit.
    pub stops_at_limit: bool,
}

/// Where a CASE goes for the values from `low` to `high`.
#[derive(Clone, Copy, Debug)]
pub struct Choice<Target> {
    pub low: i16,
    pub high: i16,
    pub target: Target,
}

/// A statement with no others inside it.
#[derive(Clone, Copy, Debug)]
pub enum Action<'a> {
    Assign(&'a Place<'a>, Value<'a>),
    Call(&'a Call<'a>),
    Move(&'a Move<'a>),
    Scan(&'a Scan<'a>),
    Return {
        value: Option<Value<'a>>,
        condition_code: Option<Value<'a>>,
    },
    /// A GOTO from a subprocedure to its procedure.
    Leave(Label),
    Trap(Trap),
    /// From here on USE has the registers whose bits are set; bit `1 << n` is R\[n\].
    Reserve(u8),
    Stack(Value<'a>),
    Store(&'a Place<'a>),
    Inline(&'a Inline),
}

#[derive(Clone, Copy, Debug)]
pub struct Move<'a> {
    /// Of every address. Counts are in words for [`Form::Word`], otherwise in bytes.
    pub form: Form,
    pub direction: Direction,
    pub target: Run<'a>,
    /// Each with its count.
    pub sources: &'a [(Run<'a>, Value<'a>)],
    pub next: Option<NextAddress<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Scan<'a> {
    pub direction: Direction,
    pub stop: ScanStop,
    pub start: Run<'a>,
    pub character: Value<'a>,
    pub next: Option<&'a Place<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trap {
    DivisionByZero,
    StackOverflow,
}

/// One item of a CODE statement. It owns no heap memory, as the arena would not free that.
#[derive(Clone, Debug)]
pub enum Inline {
    /// Goes into the module as it is.
    Item(Item),
    /// An instruction whose address field is to name this cell.
    Memory(Instruction, Cell),
    /// A call, with the words that it takes off the memory stack and leaves in the registers.
    Call {
        item: Item,
        parameter_words: i32,
        result_words: u8,
    },
    /// The pseudo-instructions that correct the compiler's idea of RP and S.
    AssumeRp(u8),
    AssumeFull,
    AssumePopped(i32),
}
