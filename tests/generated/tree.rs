//! The programs that are generated, printed and evaluated. Operators and standard functions go by
//! their spelling in TAL.

use std::ops::RangeInclusive;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    String,
    Int,
    Long,
    Fixed(i64),
    Unsigned(i64),
}

impl Type {
    /// Its type in an expression.
    pub fn promoted(self) -> Type {
        match self {
            Type::String | Type::Unsigned(..=16) => Type::Int,
            Type::Unsigned(_) => Type::Long,
            _ => self,
        }
    }

    pub fn bits(self) -> i64 {
        match self {
            Type::String => 8,
            Type::Int => 16,
            Type::Long => 32,
            Type::Fixed(_) => 64,
            Type::Unsigned(width) => width,
        }
    }
}

#[derive(Clone, PartialEq)]
pub enum Shape {
    Scalar(Type),
    Referral(Rc<Template>),
    /// A substructure that spells out its own layout.
    Definition(Rc<Template>),
}

#[derive(PartialEq)]
pub struct Template {
    pub name: String,
    pub items: Vec<Rc<Variable>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Direct,
    Indirect,
    Extended,
    ReadOnly,
    Register,
    Pointer,
    ExtendedPointer,
}

/// A variable, a formal parameter or an item of a structure.
#[derive(PartialEq)]
pub struct Variable {
    /// Unique in the program.
    pub number: usize,
    pub shape: Shape,
    pub storage: Storage,
    /// For a pointer, the elements that it can always reach.
    pub bounds: RangeInclusive<i64>,
    /// Empty, or a value for every element.
    pub initial: Vec<i64>,
}

impl Variable {
    pub fn count(&self) -> i64 {
        self.bounds.end() - self.bounds.start() + 1
    }

    pub fn is_array(&self) -> bool {
        self.bounds != (0..=0)
    }

    pub fn is_pointer(&self) -> bool {
        matches!(self.storage, Storage::Pointer | Storage::ExtendedPointer)
    }

    pub fn is_extended(&self) -> bool {
        matches!(self.storage, Storage::Extended | Storage::ExtendedPointer)
    }

    pub fn scalar(&self) -> Option<Type> {
        match self.shape {
            Shape::Scalar(ty) => Some(ty),
            _ => None,
        }
    }

    pub fn is_unsigned(&self) -> bool {
        matches!(self.scalar(), Some(Type::Unsigned(_)))
    }
}

/// A variable and then items within it, each perhaps with an index.
#[derive(Clone)]
pub struct Place(pub Vec<(Rc<Variable>, Option<Expr>)>);

impl Place {
    pub fn of(variable: &Rc<Variable>) -> Place {
        Place(vec![(variable.clone(), None)])
    }

    pub fn root(&self) -> &Rc<Variable> {
        &self.0[0].0
    }

    pub fn leaf(&self) -> &Rc<Variable> {
        &self.0[self.0.len() - 1].0
    }

    pub fn is_bytes(&self) -> bool {
        self.leaf().scalar() == Some(Type::String)
    }
}

/// The leftmost and rightmost bits, where bit 0 is the most significant of a word.
pub type Field = (i64, i64);

#[derive(Clone)]
pub enum Expr {
    Constant(Type, i64),
    Load(Place),
    Bits(Box<Expr>, Field),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(Box<Expr>, &'static str, Box<Expr>),
    Standard(&'static str, Vec<Expr>),
    Passed(Rc<Variable>),
    If(Box<[Expr; 3]>),
    /// The last arm is the OTHERWISE.
    Case(Box<Expr>, Vec<Expr>),
    Assign(Box<Assignment>),
    Call(Call),
    Compare(Box<Comparison>),
}

impl Expr {
    pub fn int(number: i64) -> Expr {
        Expr::Constant(Type::Int, number)
    }

    pub fn load(variable: &Rc<Variable>) -> Expr {
        Expr::Load(Place::of(variable))
    }

    pub fn apply(self, operator: &'static str, right: Expr) -> Expr {
        Expr::Binary(Box::new(self), operator, Box::new(right))
    }
}

#[derive(Clone)]
pub struct Assignment {
    pub target: Place,
    pub field: Option<Field>,
    pub value: Expr,
}

impl Assignment {
    pub fn new(target: Place, value: Expr) -> Assignment {
        Assignment { target, field: None, value }
    }
}

#[derive(Clone)]
pub struct Call {
    pub routine: Rc<Routine>,
    pub arguments: Vec<Argument>,
}

#[derive(Clone)]
pub enum Argument {
    Value(Expr),
    Reference(Place),
    Optional { condition: Expr, value: Expr },
    Omitted,
}

/// The source of a move, or the right side of a group comparison.
#[derive(Clone)]
pub enum Group {
    Counted { start: Place, count: Expr, unit: &'static str },
    List(Type, Vec<i64>),
}

#[derive(Clone)]
pub struct Comparison {
    pub left: Place,
    pub relation: &'static str,
    pub right: Group,
}

#[derive(Clone)]
pub struct Move {
    pub target: Place,
    pub is_downward: bool,
    pub sources: Vec<Group>,
    pub notes_next: bool,
}

/// Whether a move or comparison works with 32-bit byte addresses.
pub fn is_extended(left: &Place, groups: &[Group]) -> bool {
    let differs = |start: &Place| start.root().is_extended() || start.is_bytes() != left.is_bytes();
    left.root().is_extended()
        || groups
            .iter()
            .any(|group| matches!(group, Group::Counted { start, .. } if differs(start)))
}

#[derive(Clone)]
pub struct Scan {
    pub start: Place,
    pub is_downward: bool,
    pub is_while: bool,
    pub character: Expr,
}

#[derive(Clone)]
pub struct For {
    pub index: Rc<Variable>,
    pub first: Expr,
    pub is_downward: bool,
    pub limit: Expr,
    pub step: Option<Expr>,
    pub body: Block,
}

#[derive(Clone, Copy)]
pub enum Indicator {
    Carry,
    Overflow,
    ConditionCode,
}

/// Indexes into [`Program::statements`].
pub type Block = Vec<usize>;
pub type Label = usize;

/// To *note* a value is to append its words to the program's trace.
#[derive(Clone)]
pub enum Statement {
    Null,
    Note(Type, Expr),
    Assign(Assignment),
    /// Assigns, then notes the indicator.
    Observe(Assignment, Indicator),
    Point(Rc<Variable>, Place),
    Call(Call),
    Move(Move),
    /// Notes the carry, and how far it went.
    Scan(Scan),
    /// Notes the condition code, and how far it went.
    Compare(Comparison),
    If(Expr, Block, Block),
    Case(Expr, Vec<Block>, Option<Block>),
    LabelledCase(Expr, Vec<(Vec<RangeInclusive<i64>>, Block)>, Option<Block>),
    While(Expr, Block),
    DoUntil(Block, Expr),
    For(For),
    /// A label, a block, and a GOTO back to the label while the condition holds.
    Repeat(Label, Block, Expr),
    /// A block, and then a label that it may go to.
    Escapable(Block, Label),
    Goto(Label),
    Return(Option<Expr>),
    /// USE, a first value, a block and DROP.
    Use(Rc<Variable>, Expr, Block),
}

#[derive(Default)]
pub struct Routine {
    pub number: usize,
    pub result: Option<Type>,
    /// MAIN, VARIABLE, EXTENSIBLE or nothing.
    pub attribute: &'static str,
    /// Whether it changes nothing outside its own frame.
    pub is_pure: bool,
    pub parameters: Vec<Rc<Variable>>,
    pub locals: Vec<Rc<Variable>>,
    pub subprocedures: Vec<Rc<Routine>>,
    /// Sets what a declaration cannot. These statements are never removed.
    pub prologue: Block,
    pub body: Block,
    /// Labelled with the routine's number, so that the body and the subprocedures can go to it.
    pub epilogue: Block,
}

#[derive(Clone, Default)]
pub struct Program {
    pub rounds: bool,
    /// Whether overflow traps. Such a program must not overflow, and nor may the compiler's code.
    pub traps: bool,
    pub templates: Vec<Rc<Template>>,
    pub globals: Vec<Rc<Variable>>,
    /// The last is MAIN.
    pub procedures: Vec<Rc<Routine>>,
    /// Kept apart so that one is removed by making it [`Statement::Null`].
    pub statements: Vec<Statement>,
    /// Those that are not part of a prologue, inner ones first.
    pub removable: Block,
}
