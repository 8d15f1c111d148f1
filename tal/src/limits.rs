//! The limits that keep any input from exhausting the host, and those of the language.

/// Statements, expressions or substructures inside one another. Each operator of a chain such as
/// `a + b + c` counts as a level.
pub const NESTING: usize = 300;
/// Files below the main one.
pub const SOURCE_DEPTH: usize = 7;
/// `?SOURCE` directives carried out in one unit.
pub const SOURCE_COUNT: usize = 10_000;
/// Bytes read for one unit, counting a file each time that it is included.
pub const SOURCE_BYTES: usize = 256 << 20;
/// DEFINEs whose expansion is under way.
pub const DEFINE_DEPTH: usize = 64;
/// Tokens that come of one use of a DEFINE in a file, those of the DEFINEs inside it included.
pub const DEFINE_TOKENS: usize = 100_000;
/// Tokens that come of all the DEFINEs in one unit.
pub const UNIT_DEFINE_TOKENS: usize = 4_000_000;
/// Errors after which compilation stops, and warnings after which no more are given.
pub const DIAGNOSTICS: usize = 100;

pub const NAME_LENGTH: usize = 31;
pub const STRING_LENGTH: usize = 127;
pub const PARAMETERS: usize = 32;
/// How far from its digits the point of a FIXED may be: as declared, and in a product or quotient.
pub const POINT: i32 = 19;
pub const WORKING_POINT: i32 = 76;
pub const STRUCTURE_BYTES: i32 = 32767;

pub const GLOBAL_PRIMARY_WORDS: i32 = 256;
pub const LOCAL_PRIMARY_WORDS: i32 = 127;
/// Counts a subprocedure's parameters and return address too.
pub const SUBLOCAL_WORDS: i32 = 32;
/// Globals and the stack share the lower half of the data space, and `.EXT` data has the upper.
pub const HALF_SPACE_WORDS: i32 = 32768;
