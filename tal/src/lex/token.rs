//! The tokens that the parser reads.

use crate::names::Symbol;
use crate::operator::{Comparison, Direction, Operator};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Name(Symbol),
    /// The name of a standard function, `$` included.
    Function(Symbol),
    Constant(&'a Constant<'a>),
    Base(Base),

    Plus,
    Minus,
    Star,
    Equal,
    /// The operators of each level of precedence, apart from the four above.
    Additive(Operator),
    Multiplicative(Operator),
    Shift(Operator),
    Relational(Comparison),
    Becomes(Rounding),
    Move(Direction),
    Arrow,
    Ampersand,
    At,
    Dot,
    DotDot,
    /// `.<` and the `>` that closes it.
    FieldStart,
    FieldEnd,
    LeftParen,
    RightParen,
    LeftBracket,
    RightBracket,
    Comma,
    Semicolon,
    Colon,
    /// `#` and `','`, which mean something only to the preprocessor.
    Hash,
    QuotedComma,
    /// `'P'`
    ReadOnly,

    And,
    /// Carries the `?ASSERTION` in force.
    Assert(Option<&'a Assertion>),
    Begin,
    By,
    Call,
    Callable,
    /// Carries whether `?CHECK` is in force.
    Case(bool),
    Code,
    Define,
    Do,
    Downto,
    Drop,
    Else,
    End,
    Entry,
    External,
    Fixed,
    For,
    Forward,
    Goto,
    If,
    Int,
    Interrupt,
    Label,
    Literal,
    Main,
    Not,
    Of,
    Or,
    Otherwise,
    Priv,
    Proc,
    Real,
    Resident,
    Return,
    Scan(Direction),
    Stack,
    Store,
    String,
    Struct,
    Subproc,
    Then,
    To,
    Unsigned,
    Until,
    Use,
    Variable,
    While,

    // Keywords only in some places, which the preprocessor recognises.
    UnitName,
    Block,
    Filler,
    BitFiller,
    ProcPtr,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constant<'a> {
    Int(u16),
    Long(u32),
    /// Stands for `value` divided by ten to the power `point`.
    Fixed {
        value: i64,
        point: i8,
    },
    /// In the machine's floating-point format.
    Real(u32),
    LongReal(u64),
    Text(&'a [u8]),
    /// Malformed, and reported as such.
    Invalid,
}

/// A register that a variable can be equivalenced to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Global,
    Local,
    Stack,
    System,
}

/// What a store does with the surplus digits of a FIXED value, as `?ROUND` decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Rounding {
    #[default]
    Truncate,
    Round,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assertion {
    pub level: u16,
    pub procedure: Symbol,
}

pub const KEYWORDS: [(&str, Token<'static>); 52] = [
    ("AND", Token::And),
    ("ASSERT", Token::Assert(None)),
    ("BEGIN", Token::Begin),
    ("BY", Token::By),
    ("CALL", Token::Call),
    ("CALLABLE", Token::Callable),
    ("CASE", Token::Case(false)),
    ("CODE", Token::Code),
    ("DEFINE", Token::Define),
    ("DO", Token::Do),
    ("DOWNTO", Token::Downto),
    ("DROP", Token::Drop),
    ("ELSE", Token::Else),
    ("END", Token::End),
    ("ENTRY", Token::Entry),
    ("EXTERNAL", Token::External),
    ("FIXED", Token::Fixed),
    ("FOR", Token::For),
    ("FORWARD", Token::Forward),
    ("GOTO", Token::Goto),
    ("IF", Token::If),
    ("INT", Token::Int),
    ("INTERRUPT", Token::Interrupt),
    ("LABEL", Token::Label),
    ("LAND", Token::Additive(Operator::BitAnd)),
    ("LITERAL", Token::Literal),
    ("LOR", Token::Additive(Operator::BitOr)),
    ("MAIN", Token::Main),
    ("NOT", Token::Not),
    ("OF", Token::Of),
    ("OR", Token::Or),
    ("OTHERWISE", Token::Otherwise),
    ("PRIV", Token::Priv),
    ("PROC", Token::Proc),
    ("REAL", Token::Real),
    ("RESIDENT", Token::Resident),
    ("RETURN", Token::Return),
    ("RSCAN", Token::Scan(Direction::Down)),
    ("SCAN", Token::Scan(Direction::Up)),
    ("STACK", Token::Stack),
    ("STORE", Token::Store),
    ("STRING", Token::String),
    ("STRUCT", Token::Struct),
    ("SUBPROC", Token::Subproc),
    ("THEN", Token::Then),
    ("TO", Token::To),
    ("UNSIGNED", Token::Unsigned),
    ("UNTIL", Token::Until),
    ("USE", Token::Use),
    ("VARIABLE", Token::Variable),
    ("WHILE", Token::While),
    ("XOR", Token::Additive(Operator::BitXor)),
];

/// What a word of pTAL or embedded SQL means, in a program that has not declared it as a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contextual {
    /// An address type, which is an INT of this many bits.
    AddressType(u16),
    ProcedurePointer,
    Volatile,
    /// An alignment, followed by its argument in parentheses.
    Alignment,
    TrapBlock,
    Exec,
}

pub const CONTEXTUAL_WORDS: [(&str, Contextual); 17] = [
    ("BADDR", Contextual::AddressType(16)),
    ("WADDR", Contextual::AddressType(16)),
    ("CBADDR", Contextual::AddressType(16)),
    ("CWADDR", Contextual::AddressType(16)),
    ("EXTADDR", Contextual::AddressType(32)),
    ("PROCADDR", Contextual::AddressType(16)),
    ("SGBADDR", Contextual::AddressType(16)),
    ("SGWADDR", Contextual::AddressType(16)),
    ("SGXBADDR", Contextual::AddressType(16)),
    ("SGXWADDR", Contextual::AddressType(16)),
    ("PROCPTR", Contextual::ProcedurePointer),
    ("VOLATILE", Contextual::Volatile),
    ("FIELDALIGN", Contextual::Alignment),
    ("REFALIGNED", Contextual::Alignment),
    ("ENABLE_OVERFLOW_TRAPS", Contextual::TrapBlock),
    ("DISABLE_OVERFLOW_TRAPS", Contextual::TrapBlock),
    ("EXEC", Contextual::Exec),
];

impl Contextual {
    pub fn of(symbol: Symbol) -> Option<Contextual> {
        let index = symbol.index().checked_sub(KEYWORDS.len())?;
        CONTEXTUAL_WORDS.get(index).map(|&(_, meaning)| meaning)
    }
}

impl Token<'_> {
    pub fn is_type(self) -> bool {
        matches!(self, Token::Int | Token::String | Token::Fixed | Token::Real | Token::Unsigned)
    }

    /// The token for a reserved word or a name.
    pub fn word(symbol: Symbol) -> Self {
        KEYWORDS.get(symbol.index()).map_or(Token::Name(symbol), |&(_, keyword)| keyword)
    }
}
