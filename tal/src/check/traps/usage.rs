//! Names that are never used, and locals that are read before they are set.
//!
//! A read is reported if nothing in the procedure sets the variable, or if it comes before all that
//! do and no jump or earlier pass of a loop can have gone round it.
//!
//! TAL lets a program reach variables without naming them. So a procedure that has CODE, or that
//! equivalences to a register, is left alone; and so is a run of like variables that follows one
//! whose address is taken.

use crate::check::Checker;
use crate::check::entity::{Origin, RoutineId, Variable};
use crate::problem::Code;
use crate::span::Span;

/// What is done with a variable that is named.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    /// It is indexed, moved, scanned or passed by reference.
    Reach,
    /// Its address is taken.
    Locate,
    /// Its pointer is assigned to.
    Repoint,
    /// Only its declaration matters, as to `$LEN`.
    Describe,
}

impl Access {
    /// What is done with an array or structure when this is done with a part of it.
    pub fn of_whole(self) -> Access {
        if matches!(self, Access::Locate | Access::Describe) { self } else { Access::Reach }
    }
}

/// How control comes to the text that is being checked.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Flow {
    /// Without passing any later text.
    #[default]
    Forward,
    /// In a loop, on its first pass.
    Looping,
    /// Perhaps only after later text has run.
    Unknown,
}

#[derive(Clone, Copy, Default)]
struct Usage {
    is_named: bool,
    is_set: bool,
    /// Its address is known to other code.
    is_exposed: bool,
    /// The first read, if nothing before it in the text sets the variable.
    early_read: Option<(Span, Flow)>,
}

#[derive(Default)]
pub struct Usages {
    /// By the variable's number.
    variables: Vec<Usage>,
    flow: Flow,
    /// The procedure has had a label or a GOTO.
    has_jumps: bool,
    /// The procedure, or any in the unit, may use variables without naming them.
    procedure_is_opaque: bool,
    unit_is_opaque: bool,
}

impl<'a> Checker<'a, '_> {
    pub(in crate::check) fn note_declaration(&mut self) {
        self.watch.usages.variables.push(Usage::default());
    }

    /// For the variable that was declared last.
    pub(in crate::check) fn note_initialiser(&mut self) {
        self.watch.usages.variables.last_mut().into_iter().for_each(|usage| usage.is_set = true);
    }

    pub(in crate::check) fn note_jump(&mut self) {
        self.watch.usages.has_jumps = true;
    }

    pub(in crate::check) fn note_unnamed_access(&mut self) {
        self.watch.usages.procedure_is_opaque |= self.depth() > 0;
        self.watch.usages.unit_is_opaque = true;
    }

    /// Checks something that is a loop, or with [`Flow::Unknown`], that runs only on a condition.
    pub(in crate::check) fn flowing<T>(
        &mut self,
        flow: Flow,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.watch.usages.flow;
        self.watch.usages.flow = match (outer, flow) {
            (Flow::Forward, Flow::Looping) | (Flow::Looping, Flow::Unknown) => flow,
            _ => outer,
        };
        let result = check(self);
        self.watch.usages.flow = outer;
        result
    }

    pub(in crate::check) fn note_access(
        &mut self,
        variable: &Variable,
        access: Access,
        span: Span,
    ) {
        let is_own = variable.owners[1].is_some() == (self.depth() == 2);
        let Usages { variables, flow, has_jumps, .. } = &mut self.watch.usages;
        let usage = &mut variables[variable.number];
        usage.is_named = true;
        match (access, variable.is_pointer()) {
            (Access::Describe, _) | (Access::Locate, true) => {}
            (Access::Repoint, _) | (Access::Write, false) => usage.is_set = true,
            (Access::Reach | Access::Locate, false) => {
                (usage.is_set, usage.is_exposed) = (true, true)
            }
            (Access::Read, _) | (Access::Write | Access::Reach, true) if !usage.is_set => {
                let flow = if is_own && !*has_jumps { *flow } else { Flow::Unknown };
                usage.early_read.get_or_insert((span, flow));
            }
            _ => {}
        }
    }

    /// Another variable is equivalenced to this one.
    pub(in crate::check) fn note_overlay(&mut self, variable: &Variable) {
        self.watch.usages.variables[variable.number] =
            Usage { is_named: true, is_set: true, is_exposed: true, early_read: None };
    }

    pub(super) fn review_locals(&mut self, first_variable: usize, first_routine: RoutineId) {
        self.watch.usages.has_jumps = false;
        if std::mem::take(&mut self.watch.usages.procedure_is_opaque) || !self.is_sound() {
            return;
        }
        self.review_variables(first_variable, |_, _| true);
        for routine in &self.routines[first_routine.0..] {
            if routine.label.is_some() && !routine.is_named {
                let name = self.names.spelling(routine.name.symbol);
                let message = format!("the subprocedure `{name}` is never called");
                self.problems.report(Code::Unused.at(routine.name.span, message));
            }
        }
    }

    /// Other units may share the globals of a block, an included file or a unit with no MAIN.
    pub(super) fn review_globals(&mut self) {
        let has_main = self.program.procedures.iter().any(|it| it.attributes.main);
        let is_shared = !has_main || self.globals.unit_name.is_some();
        if self.is_sound() && !is_shared && !self.watch.usages.unit_is_opaque {
            self.review_variables(0, |this, variable| {
                variable.owners[0].is_none()
                    && this.map.inclusions(variable.name.span).next().is_none()
            });
        }
    }

    /// An array may be there only to take up room, and a DEFINE may declare more than is needed.
    fn is_padding(&self, variable: &Variable) -> bool {
        variable.shape.bounds.is_some() || self.map.expansions(variable.name.span).next().is_some()
    }

    fn review_variables(&mut self, first: usize, is_wanted: fn(&Self, &Variable) -> bool) {
        let mut run = None;
        for number in first..self.variables.len() {
            let (variable, usage) = (self.variables[number], self.watch.usages.variables[number]);
            if matches!(variable.origin, Origin::Overlay | Origin::Parameter) || !variable.is_data()
            {
                continue;
            }
            let like = Some((variable.shape, variable.owners));
            let is_in_run = run == like;
            run = like.filter(|_| is_in_run || usage.is_exposed && variable.shape.bounds.is_none());
            let is_surely_unset =
                |flow| if usage.is_set { flow != Flow::Unknown } else { !is_in_run };
            let name = self.spelling(variable.name.symbol);
            let problem = match usage.early_read {
                None if !usage.is_named
                    && !usage.is_set
                    && !is_in_run
                    && !self.is_padding(variable)
                    && is_wanted(self, variable) =>
                {
                    Code::Unused.at(variable.name.span, format!("`{name}` is never used"))
                }
                Some((read, flow))
                    if variable.owners[0].is_some()
                        && is_wanted(self, variable)
                        && is_surely_unset(flow) =>
                {
                    let what = if variable.is_pointer() { "the pointer " } else { "" };
                    Code::Unset
                        .at(read, format!("{what}`{name}` is used before it is set"))
                        .also(variable.name.span, "declared with no starting value")
                }
                _ => continue,
            };
            self.report(problem);
        }
    }
}
