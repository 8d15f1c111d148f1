//! The syntax tree. It lives in an arena, and holds more than TAL allows: the grammar leaves to the
//! checker whatever it can explain better.

use crate::lex::{Assertion, Base, Constant, Rounding};
use crate::names::Symbol;
use crate::operator::{Comparison, Direction, Operator, ScanStop};
use crate::span::Span;

#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub symbol: Symbol,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum Declaration<'a> {
    Literals(&'a [(Name, Option<&'a Expr<'a>>)]),
    /// Only the names: the preprocessor keeps the rest.
    Defines(&'a [Name]),
    Data(&'a Data<'a>),
    Labels(&'a [Name]),
    Entries(&'a [Name]),
    Routine(&'a Routine<'a>),
    /// `NAME unit;`
    UnitName(Name),
    Block(&'a Block<'a>),
    /// A lone semicolon, or text that did not parse.
    Empty,
}

/// Variables, structure items or formal parameters of one kind.
#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    pub kind: DataKind<'a>,
    pub items: &'a [Declarator<'a>],
}

#[derive(Clone, Copy, Debug)]
pub enum DataKind<'a> {
    Scalar(&'a Type<'a>),
    /// A definition, which has one declarator.
    Structure(&'a [Member<'a>]),
    /// Likewise.
    Template(&'a [Member<'a>]),
    /// Structures that take the layout of another.
    Referral,
    /// Formal procedures.
    Procedure {
        result: Option<&'a Type<'a>>,
        width: Option<&'a Expr<'a>>,
    },
    /// A PROCPTR, with the heading of what it may point to.
    ProcedurePointer(&'a Routine<'a>),
    /// Formal labels.
    Label,
    /// Did not parse.
    Error,
}

#[derive(Clone, Copy, Debug)]
pub struct Type<'a> {
    pub keyword: TypeKeyword,
    /// The width, or for FIXED the point.
    pub parameter: Option<&'a Expr<'a>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeKeyword {
    String,
    Int,
    Fixed,
    /// `FIXED(*)`
    AnyFixed,
    Real,
    Unsigned,
}

#[derive(Clone, Copy, Debug)]
pub struct Declarator<'a> {
    pub indirection: Indirection,
    pub name: Name,
    pub referral: Option<Name>,
    pub bounds: Option<(&'a Expr<'a>, &'a Expr<'a>)>,
    pub tail: Option<&'a Tail<'a>>,
}

impl Declarator<'_> {
    pub fn is_indirect(&self) -> bool {
        !matches!(self.indirection, Indirection::Direct)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Indirection {
    Direct,
    Standard,
    /// `.EXT` or `.SG`, whose words are not reserved.
    Named(Name),
}

/// What may end a declarator.
#[derive(Clone, Copy, Debug)]
pub enum Tail<'a> {
    Initialiser(&'a Expr<'a>, Rounding),
    /// `= 'P' := values`
    ReadOnly(&'a Expr<'a>),
    Equivalence(Anchor, Offset<'a>),
}

#[derive(Clone, Copy, Debug)]
pub enum Anchor {
    Variable(Name),
    Base(Base),
}

#[derive(Clone, Copy, Debug)]
pub enum Offset<'a> {
    None,
    Index(&'a Expr<'a>),
    /// A sum that starts with its sign.
    Words(&'a Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub enum Member<'a> {
    Data(&'a Data<'a>),
    Filler(&'a Expr<'a>),
    BitFiller(&'a Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    pub name: Name,
    /// `AT (0)` or `BELOW (64)`.
    pub placement: Option<(Name, &'a Expr<'a>)>,
    pub declarations: &'a [Declaration<'a>],
}

#[derive(Clone, Copy, Debug)]
pub struct Routine<'a> {
    pub is_subprocedure: bool,
    pub result: Option<&'a Type<'a>>,
    pub name: Name,
    /// `None` if it did not parse.
    pub heading: Option<Heading<'a>>,
    pub specifications: &'a [&'a Data<'a>],
    pub body: Body<'a>,
}

#[derive(Clone, Copy, Debug)]
pub struct Heading<'a> {
    /// `= "name"`
    pub public_name: Option<&'a Expr<'a>>,
    /// Each with the second name of a pair.
    pub formals: &'a [(Name, Option<Name>)],
    pub attributes: &'a [(Attribute<'a>, Span)],
}

#[derive(Clone, Copy, Debug)]
pub enum Attribute<'a> {
    Main,
    Interrupt,
    Resident,
    Callable,
    Priv,
    Variable,
    /// One whose word is not reserved, such as EXTENSIBLE.
    Named(Symbol, Option<&'a Expr<'a>>),
}

#[derive(Clone, Copy, Debug)]
pub enum Body<'a> {
    Forward,
    External,
    /// The declarations and statements, and where the END is.
    Block(&'a [Statement<'a>], Span),
}

#[derive(Clone, Copy, Debug)]
pub struct Statement<'a> {
    pub kind: &'a StatementKind<'a>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum StatementKind<'a> {
    Empty,
    /// Belongs at the start of a routine's body.
    Declaration(Declaration<'a>),
    Labelled(Name, Statement<'a>),
    Compound(&'a [Statement<'a>]),
    /// An [`ExprKind::Assign`].
    Assign(&'a Expr<'a>),
    Call(Name, &'a [Argument<'a>]),
    Move {
        target: &'a Expr<'a>,
        direction: Direction,
        sources: &'a [(&'a Expr<'a>, Option<Count<'a>>)],
        next: Option<&'a Expr<'a>>,
    },
    Scan {
        direction: Direction,
        start: &'a Expr<'a>,
        stop: ScanStop,
        character: &'a Expr<'a>,
        next: Option<&'a Expr<'a>>,
    },
    If(&'a Expr<'a>, Statement<'a>, Option<Statement<'a>>),
    /// An ELSE that a semicolon has cut off from its IF.
    StrayElse(Statement<'a>),
    While(&'a Expr<'a>, Statement<'a>),
    DoUntil(Statement<'a>, &'a Expr<'a>),
    /// With no range if that did not parse.
    For(Option<&'a ForRange<'a>>, Statement<'a>),
    Case {
        selector: &'a Expr<'a>,
        arms: &'a [Arm<'a>],
        /// Whether `?CHECK` is in force.
        checked: bool,
    },
    Return {
        value: Option<&'a Expr<'a>>,
        condition_code: Option<&'a Expr<'a>>,
    },
    Goto(Name),
    Assert {
        level: &'a Expr<'a>,
        condition: &'a Expr<'a>,
        armed: Option<&'a Assertion>,
    },
    Use(&'a [Name]),
    Drop(&'a [Name]),
    Stack(&'a [&'a Expr<'a>]),
    Store(&'a [&'a Expr<'a>]),
    Code(&'a [Instruction<'a>]),
    /// Did not parse.
    Error,
}

#[derive(Clone, Copy, Debug)]
pub struct ForRange<'a> {
    pub index: &'a Expr<'a>,
    pub first: &'a Expr<'a>,
    pub direction: Direction,
    pub limit: &'a Expr<'a>,
    pub step: Option<&'a Expr<'a>>,
}

/// One statement of a CASE, in either form.
#[derive(Clone, Copy, Debug)]
pub struct Arm<'a> {
    pub prefix: ArmPrefix<'a>,
    pub statement: Statement<'a>,
}

#[derive(Clone, Copy, Debug)]
pub enum ArmPrefix<'a> {
    None,
    /// Values and ranges.
    Labels(&'a [(&'a Expr<'a>, Option<&'a Expr<'a>>)]),
    Otherwise(Span),
}

/// One item of a CODE statement.
#[derive(Clone, Copy, Debug)]
pub struct Instruction<'a> {
    pub labels: &'a [Name],
    pub mnemonic: Mnemonic,
    pub operands: &'a [&'a Expr<'a>],
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum Mnemonic {
    Name(Symbol),
    Reserved(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

impl Expr<'_> {
    pub fn as_name(&self) -> Option<Name> {
        match self.kind {
            ExprKind::Name(symbol) => Some(Name { symbol, span: self.span }),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    Constant(&'a Constant<'a>),
    /// `[a, b]`. A repetition factor is parsed as a multiplication.
    List(&'a [&'a Expr<'a>]),
    Name(Symbol),
    Index(&'a Expr<'a>, &'a Expr<'a>),
    Item(&'a Expr<'a>, Name),
    /// `.name`
    Dereference(&'a Expr<'a>),
    /// `@reference`
    Address(&'a Expr<'a>),
    Bits(&'a Expr<'a>, &'a Expr<'a>, Option<&'a Expr<'a>>),
    Call(Name, &'a [Argument<'a>]),
    /// A standard function.
    Function(Name, &'a [Argument<'a>]),
    Parenthesised(&'a Expr<'a>),
    Negate(&'a Expr<'a>),
    Binary(Operator, &'a Expr<'a>, &'a Expr<'a>),
    Compare(Comparison, &'a Expr<'a>, &'a Expr<'a>),
    /// A comparison that has FOR or `->`.
    CompareGroup(&'a GroupComparison<'a>),
    /// A relation with no operands.
    ConditionCode(Comparison),
    Not(&'a Expr<'a>),
    And(&'a Expr<'a>, &'a Expr<'a>),
    Or(&'a Expr<'a>, &'a Expr<'a>),
    Assign(&'a Expr<'a>, &'a Expr<'a>, Rounding),
    If(&'a Expr<'a>, &'a Expr<'a>, &'a Expr<'a>),
    /// The selector, the arms and OTHERWISE.
    Case(&'a Expr<'a>, &'a [&'a Expr<'a>], Option<&'a Expr<'a>>),
    /// Did not parse.
    Error,
}

#[derive(Clone, Copy, Debug)]
pub enum Argument<'a> {
    Omitted,
    Single(&'a Expr<'a>),
    Pair(&'a Expr<'a>, &'a Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub struct GroupComparison<'a> {
    pub comparison: Comparison,
    pub left: &'a Expr<'a>,
    pub right: &'a Expr<'a>,
    pub count: Option<Count<'a>>,
    pub next: Option<&'a Expr<'a>>,
}

/// `FOR count unit`
#[derive(Clone, Copy, Debug)]
pub struct Count<'a> {
    pub value: &'a Expr<'a>,
    pub unit: Option<Name>,
}
