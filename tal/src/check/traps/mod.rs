//! Warnings of the mistakes that TAL allows and that its programmers are known to make.
//!
//! The checker calls in here as it goes, so no pass walks the program again. Wherever a well-known
//! idiom would look like the mistake, the rule keeps quiet.

mod addresses;
mod bounds;
mod condition_code;
mod usage;

use super::Checker;
use super::entity::RoutineId;
pub use bounds::StrayIndex;
pub use usage::{Access, Flow};

/// What the rules remember.
#[derive(Default)]
pub struct Watch {
    usages: usage::Usages,
    addresses: addresses::Addresses,
    condition_code: Option<condition_code::Pending>,
}

impl Checker<'_, '_> {
    /// A program with errors has lost statements, so nothing follows from their absence.
    fn is_sound(&self) -> bool {
        !self.problems.has_errors()
    }

    /// For the open procedure, whose variables and subprocedures start at these numbers.
    pub(super) fn review_procedure(&mut self, first_variable: usize, first_routine: RoutineId) {
        self.review_escapes();
        self.review_locals(first_variable, first_routine);
    }

    pub(super) fn review_unit(&mut self) {
        self.review_constant_pointers();
        self.review_globals();
    }
}
