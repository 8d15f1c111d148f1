//! Code generation: the intermediate form to the assembler's [`Module`].
//!
//! The generator follows RP and S exactly. A value is computed on top of whatever the register
//! stack holds, and [`Generator::with_room`] spills that when registers run short.
//!
//! Under `?OPTIMIZE 0` each operation is translated on its own, in its general form. Otherwise
//! the generator picks shorter forms, and [`peephole`] then improves each procedure's code.

mod branch;
mod call;
mod emitted;
mod group;
mod index;
mod inline;
mod join;
mod memory;
mod opcodes;
mod peephole;
mod registers;
mod store;
mod value;

use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::{self, Attributes, Item, Label, Module, RoutineKind};

use crate::lower::{Step, StepKind, lower};
use crate::problem::Problems;
use crate::span::{SourceMap, Span};
use crate::tree::{
    Action, Entry, FrameLayout, Labels, Linkage, Procedure, Program, Routine, Table, Tree,
};
use emitted::{Emitted, Origin, Role, operation};
use index::IndexHistory;
use join::Join;
use peephole::Listing;
use registers::{REGISTERS, Stacks};

pub fn generate<'a>(
    program: Program<'a>,
    tree: Tree<'a>,
    map: &SourceMap,
    problems: &mut Problems,
) -> Module {
    let Program { procedures, tables, blocks, procedure_names, labels, optimise } = program;
    let mut generator = Generator {
        tree,
        map,
        problems,
        blocks: &blocks,
        labels,
        optimise,
        listing: Listing::default(),
        index_history: IndexHistory::default(),
        origin: Origin::default(),
        procedure: FrameLayout::default(),
        routine: FrameLayout::default(),
        stacks: Stacks::default(),
        joins: Vec::new(),
        is_reachable: false,
    };
    let mut items = Vec::new();
    generator.tables(&tables);
    generator.listing.drain_into(&mut items);
    for procedure in &procedures {
        generator.procedure(procedure);
        generator.listing.drain_into(&mut items);
    }
    Module {
        items,
        procedures: procedure_names,
        blocks,
        files: map.files.names().map(String::from).collect(),
        linkage: Default::default(),
    }
}

struct Generator<'a, 'g> {
    tree: Tree<'a>,
    map: &'g SourceMap,
    problems: &'g mut Problems,
    blocks: &'g [module::Block],
    labels: Labels,
    optimise: bool,
    listing: Listing,
    index_history: IndexHistory,
    /// Of the next item.
    origin: Origin,
    /// The frame of the procedure, and that of the routine in hand, which may be the same.
    procedure: FrameLayout,
    routine: FrameLayout,
    stacks: Stacks,
    /// By label.
    joins: Vec<Option<Join>>,
    /// Whether control can fall into the next step.
    is_reachable: bool,
}

impl<'a> Generator<'a, '_> {
    fn procedure(&mut self, procedure: &Procedure<'a>) {
        self.procedure = procedure.body.layout;
        self.index_history = IndexHistory::default();
        for routine in [&procedure.body].into_iter().chain(&procedure.subprocedures) {
            self.routine(routine, procedure.attributes);
        }
        self.tables(&procedure.tables);
        if self.optimise {
            self.listing.optimise(&mut self.labels);
        }
    }

    fn routine(&mut self, routine: &Routine<'a>, attributes: Attributes) {
        self.routine = routine.layout;
        for Step { kind, span } in lower(routine, &mut self.labels) {
            self.stacks.start_statement();
            if !matches!(kind, StepKind::Label(_) | StepKind::Enter(_)) {
                self.line(span);
            }
            match kind {
                StepKind::Enter(entry) => self.entry(entry, attributes),
                StepKind::Action(action) => self.action(action, span),
                StepKind::ObservedAssign(place, value) => self.observed_assign(place, value),
                StepKind::Label(label) => self.arrive_at(label),
                StepKind::Jump(label) => self.go_to(label),
                StepKind::Branch { condition, when, target } => {
                    self.go_to_if(condition, when, target)
                }
                StepKind::Switch { selector, choices, otherwise } => {
                    self.make_room_among_stacked(2);
                    choices.iter().for_each(|choice| self.may_reach(choice.target));
                    self.may_reach(otherwise);
                    self.switch(selector, &choices, otherwise);
                    self.is_reachable = false;
                }
            }
        }
    }

    fn entry(&mut self, entry: Entry, attributes: Attributes) {
        let kind = match (self.routine.linkage, entry.start) {
            (Linkage::Subprocedure, _) => RoutineKind::Subprocedure,
            (_, None) => RoutineKind::Procedure(attributes),
            (_, Some(_)) => RoutineKind::Entry(Attributes { main: false, ..attributes }),
        };
        self.name(entry.name, kind);
        self.line(entry.span);
        entry.label.into_iter().for_each(|label| self.place(label));
        self.prologue();
        self.is_reachable = true;
    }

    fn action(&mut self, action: Action<'a>, span: Span) {
        match action {
            Action::Assign(place, value) => self.assign(place, value),
            Action::Call(call) => self.call_statement(call),
            Action::Move(parts) => self.move_group(parts),
            Action::Scan(parts) => self.scan(parts),
            Action::Return { value, condition_code } => self.exit(value, condition_code),
            Action::Leave(label) => self.leave(label),
            Action::Trap(trap) => self.trap(trap),
            Action::Reserve(registers) => self.reserve(registers),
            Action::Stack(value) => self.stack(value),
            Action::Store(place) => self.store_stacked(place),
            Action::Inline(inline) => self.inline(inline, span),
        }
        match action {
            Action::Return { .. } | Action::Leave(_) => self.is_reachable = false,
            // A numeric displacement can reach any instruction.
            Action::Inline(_) => self.is_reachable = true,
            _ => {}
        }
    }

    fn tables(&mut self, tables: &[Table]) {
        self.origin = Origin::default();
        for table in tables {
            table.name.into_iter().for_each(|name| self.name(name, RoutineKind::Table));
            self.place(table.label);
            table.words.iter().for_each(|&word| self.item(Item::Word(module::Value::Number(word))));
        }
    }

    fn name(&mut self, name: &str, kind: RoutineKind) {
        self.origin = Origin::default();
        self.item(Item::Routine(Box::new(module::Routine { name: name.into(), kind })));
    }

    fn line(&mut self, span: Span) {
        self.origin.position = Some(self.map.position(span));
    }

    fn item(&mut self, item: Item) {
        self.item_in_role(item, Role::Ordinary);
    }

    /// Adds an item, and follows its effect on RP.
    fn item_in_role(&mut self, item: Item, role: Role) {
        let (before, instruction) = (self.stacks.depth, operation(&item));
        if let Some(instruction) = instruction {
            self.stacks.follow(instruction);
        }
        let op = instruction.filter(|_| role != Role::Verbatim).map(|instruction| instruction.op);
        let peak = before.max(self.stacks.depth).min(REGISTERS);
        self.listing.push(Emitted { item, op, role, peak, origin: self.origin });
    }

    fn emit(&mut self, instruction: impl Into<Instruction>) {
        self.item(Item::Instruction(instruction.into()));
    }

    fn emit_with(&mut self, op: Op, operand: impl Into<i16>) {
        self.emit(Instruction::new(op, operand.into()));
    }

    fn jump(&mut self, op: Op, target: Label) {
        self.item(Item::Relative { op, index: 0, target });
    }

    fn place(&mut self, label: Label) {
        self.item(Item::Label(label));
    }
}
