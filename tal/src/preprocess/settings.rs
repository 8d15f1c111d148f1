//! What the directives so far have asked for.

use rustc_hash::FxHashMap;
use taltc_asm::module::Linkage;

use crate::code::Muted;
use crate::lex::{Assertion, Rounding};

#[derive(Default)]
pub struct Settings<'a> {
    /// The sizes and searches, for the binder.
    pub linkage: Linkage,
    pub dialect: Dialect,
    /// The last `?OPTIMIZE` asked for level 0.
    pub is_unoptimised: bool,
    /// `?SYNTAX`
    pub wants_no_code: bool,
    pub rounding: Rounding,
    pub check: bool,
    pub saved_checks: Vec<bool>,
    pub assertion: Option<&'a Assertion>,
    pub muted: Muted,
    /// By upper-case name, or by number.
    pub toggles: FxHashMap<String, bool>,
}

/// The settings that the checker applies to the whole unit.
#[derive(Clone, Copy, Default)]
pub struct Dialect {
    /// `?DO_PTAL`, without SYNTAX.
    pub acts_as_ptal: bool,
    /// `?OLDFLTSTDFUNC`
    pub floats_ignore_point: bool,
    /// `?USEGLOBALS`
    pub expects_saved_globals: bool,
}
