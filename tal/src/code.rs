//! The kinds of error and warning. `docs/diagnostics.md` explains each.

use std::fmt;

macro_rules! codes {
    ($($name:ident = $number:literal, $label:literal;)*) => {
        /// A kind of problem. Users see the number, so it never changes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code {
            $($name = $number,)*
        }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$name,)*];

            /// What is said of the place, where nothing more particular is known.
            pub(crate) fn usual_label(self) -> &'static str {
                match self {
                    $(Code::$name => $label,)*
                }
            }
        }
    };
}

codes! {
    BadCharacter = 1, "not part of any token";
    BadNumber = 2, "this number";
    BadString = 3, "this string";
    SequenceNumbers = 4, "this looks like a sequence number";
    BadDirective = 10, "in this directive";
    MissingSource = 11, "not found";
    UnknownToggle = 12, "not created before this line";
    BadDefine = 13, "in this DEFINE";
    RecursiveDefine = 14, "its expansion would never end";
    Limit = 19, "the limit is reached here";
    Syntax = 20, "unexpected";
    SemicolonBeforeElse = 21, "the IF has ended before this";
    Misplaced = 22, "out of place";
    MissingEnd = 23, "expected END before this";
    PtalOnly = 27, "not part of TAL";
    EmbeddedSql = 28, "this statement is for an SQL compiler";
    Undeclared = 30, "no declaration comes before this";
    Redeclared = 31, "declared again";
    WrongKindOfName = 32, "cannot be used in this way";
    NoSuchItem = 33, "unknown item";
    BadDeclaration = 40, "cannot be declared like this";
    BadBounds = 41, "these bounds";
    BadInitialiser = 42, "cannot be given a starting value";
    BadEquivalence = 43, "cannot be overlaid like this";
    OutOfStorage = 44, "this does not fit";
    BadHeading = 50, "in this heading";
    HeadingsDiffer = 51, "this differs from the earlier heading";
    MissingBody = 52, "promised here";
    BadArguments = 53, "in this call";
    NeedsPrivilege = 54, "called from ordinary code";
    TypeMismatch = 60, "this has the wrong type";
    NotConstant = 61, "not known until the program runs";
    OutOfRange = 62, "out of range";
    NotAssignable = 63, "cannot be changed";
    BadGroup = 64, "this operand";
    BadCase = 70, "this arm";
    BadReturn = 71, "nothing can take this value";
    BadLabel = 72, "nowhere to go";
    BadInstruction = 73, "cannot be assembled";
    NoRegister = 74, "this register";

    IgnoredDirective = 500, "this has no effect";
    MissingSection = 501, "nothing is included for this";
    LongName = 502, "too long for Tandem's compiler";
    ItemHidesDefine = 503, "taken as the item";
    Truncated = 510, "part of this is lost";
    DoubtfulDeclaration = 511, "in this declaration";
    AddressConverted = 512, "this address may not be the one meant";
    Overflow = 513, "the result does not fit";
    DoubtfulOperand = 514, "this operand";
    NoResult = 515, "no value is returned";
    MixedAddresses = 520, "the wrong kind of address";
    StaleConditionCode = 521, "this tests the changed condition code";
    IndexOutOfBounds = 522, "outside the array";
    EscapingAddress = 523, "valid only until the routine returns";
    Unset = 524, "it holds whatever was on the stack";
    Unused = 525, "never used";
    ExtendedAreaPointer = 526, "this address";
}

const FIRST_WARNING: u16 = 500;

impl Code {
    pub fn is_warning(self) -> bool {
        self as u16 >= FIRST_WARNING
    }

    /// The warning that has this number here, or that covers the one that Tandem gave it to.
    fn warning_numbered(number: u16) -> Option<Code> {
        match number {
            1 => Some(Code::LongName),
            2 | 12 => Some(Code::IgnoredDirective),
            3 | 13 => Some(Code::Truncated),
            4 | 11 | 15 | 16 | 25 => Some(Code::AddressConverted),
            8 => Some(Code::MissingSection),
            14 | 33 => Some(Code::DoubtfulDeclaration),
            32 => Some(Code::NoResult),
            43 | 76 => Some(Code::DoubtfulOperand),
            _ => Code::ALL.iter().copied().find(|&code| code as u16 == number && code.is_warning()),
        }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{:03}", if self.is_warning() { 'W' } else { 'E' }, *self as u16)
    }
}

/// The warnings that are turned off, a bit for each.
#[derive(Clone, Copy, Default)]
pub struct Muted(u64);

impl Muted {
    /// Turns one warning off or on, or with no number, all of them.
    pub fn set(&mut self, number: Option<u16>, is_muted: bool) {
        let bits = number.map_or(u64::MAX, |number| Code::warning_numbered(number).map_or(0, bit));
        self.0 = if is_muted { self.0 | bits } else { self.0 & !bits };
    }

    pub fn contains(self, warning: Code) -> bool {
        self.0 & bit(warning) != 0
    }
}

fn bit(warning: Code) -> u64 {
    1 << (warning as u16 - FIRST_WARNING)
}
