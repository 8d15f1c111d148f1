//! Turns a procedure into one function of Cranelift's.
//!
//! RP, and in the quick variant S less L, are known at every instruction, so each register is a host
//! value. A label that is reached with two values of RP is translated twice. Each procedure is
//! translated in two passes, and all that is kept of the first is its [`Survey`].

mod arithmetic;
mod block;
mod calls;
mod cells;
mod counters;
mod instructions;
mod memory;
mod survey;

use std::collections::{BTreeMap, BTreeSet};
use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I16, I32, I64};
use cranelift_codegen::ir::{
    Block, BlockArg, Function, InstBuilder, JumpTableData, SigRef, Type, Value,
};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::flow::Procedure;
use super::host;
use super::pages::Variant;
use super::state::{CYCLE_SHIFT, DEPTH_SHIFT, L_SHIFT, State, Status};
use crate::processor::Processor;
use cells::{Cells, Set};
use survey::{Label, Survey, WINDOWS};

pub const METER: i32 = offset_of!(Processor, accelerator.meter) as i32;

/// Beyond these, which compiled code does not come near, the interpreter is left to go on.
const MOST_LABELS: usize = 600;
const MOST_VERSIONS_OF_A_LABEL: usize = 3;
/// Each lap of a short loop that is translated in line spares the work of passing a label.
const LAPS: u8 = 4;

/// S.
#[derive(Clone, Copy)]
enum Stack {
    /// So many words above L.
    Depth(u16),
    Held(Value),
}

/// The processor, at some point in the function.
#[derive(Clone, Copy)]
struct Point {
    p: u16,
    rp: usize,
    stack: Stack,
    /// The meter is this value plus `owed`.
    meter: Value,
    owed: i64,
    cells: Cells,
    /// The last that was passed.
    label: Option<Label>,
    /// How often it has come round again since.
    laps: u8,
    /// A way out to an earlier point, since which nothing has been done that cannot be done again.
    retreat: Option<Block>,
}

struct Translator<'a> {
    builder: FunctionBuilder<'a>,
    procedure: &'a Procedure,
    /// What the last pass found, and what this one does.
    plan: &'a Survey,
    survey: Survey,
    translation: SigRef,
    helper: SigRef,

    // These never change within a call.
    cpu: Value,
    words: Value,
    l: Value,
    windows: [Value; WINDOWS],

    at: Point,
    /// As it was before the instruction in hand.
    before: Point,
    labels: BTreeMap<Label, Block>,
    unwritten: BTreeSet<Label>,
    /// Blocks that are yet to be filled with a way out.
    exits: Vec<(Block, Point, Status)>,
    /// Takes a meter and a state, and returns them.
    end: Block,
}

pub fn translate(procedure: &Procedure, host: TargetFrontendConfig) -> Function {
    let (_, survey) = pass(procedure, &Survey::default(), host);
    pass(procedure, &survey.conclude(), host).0
}

fn pass(procedure: &Procedure, plan: &Survey, host: TargetFrontendConfig) -> (Function, Survey) {
    let mut function = Function::with_name_signature(Default::default(), host::signature());
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let (start, end) = (builder.create_block(), builder.create_block());
    builder.append_block_params_for_function_params(start);
    builder.append_block_params_for_function_returns(end);
    builder.switch_to_block(start);
    let [cpu, meter, state] = std::array::from_fn(|it| builder.block_params(start)[it]);
    let (stack, cells, label, retreat) = (Stack::Depth(0), Cells::STORED, None, None);
    let at = Point { p: 0, rp: 0, stack, meter, owed: 0, cells, label, laps: 0, retreat };
    let mut translator = Translator {
        translation: builder.import_signature(host::signature()),
        helper: builder.import_signature(host::helper_signature(host)),
        words: builder.ins().load(I64, memory::FIXED, cpu, memory::WORDS),
        l: builder.ins().ushr_imm_u(state, i64::from(L_SHIFT)),
        builder,
        procedure,
        plan,
        survey: Survey::default(),
        cpu,
        windows: [cpu; WINDOWS],
        at,
        before: at,
        labels: BTreeMap::new(),
        unwritten: BTreeSet::new(),
        exits: Vec::new(),
        end,
    };
    translator.begin(state);
    while let Some(label) = translator.unwritten.pop_first() {
        translator.write_from(label);
    }
    translator.write_exits();
    let Translator { mut builder, survey, .. } = translator;
    builder.seal_all_blocks();
    builder.finalize(host);
    (function, survey)
}

impl<'a> Translator<'a> {
    fn ins(&mut self) -> cranelift_frontend::FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }

    /// The low bits of a number.
    fn constant(&mut self, kind: Type, number: i64) -> Value {
        self.ins().iconst(kind, number & (u64::MAX >> (64 - kind.bits())) as i64)
    }

    fn is_quick(&self) -> bool {
        self.procedure.variant == Variant::Quick
    }

    /// Goes to `otherwise` if `condition` is not 0, and else on.
    fn leave_if(&mut self, condition: Value, otherwise: Block, arguments: &[Value]) {
        let next = self.builder.create_block();
        let arguments: Vec<BlockArg> = arguments.iter().map(|&it| it.into()).collect();
        self.ins().brif(condition, otherwise, &arguments, next, &[]);
        self.builder.switch_to_block(next);
    }

    fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Checks that the function can run, and goes to the entry that the state names.
    fn begin(&mut self, state: Value) {
        let (entered, refusal) = (self.at, self.cold_block());
        let is_time_up = self.is_time_up();
        self.leave_if(is_time_up, self.end, &[entered.meter, state]);
        self.open_windows(refusal);

        // The first entry is where calls come in, so it is tried before the table.
        let entries = &self.procedure.entries;
        let doors: Vec<Block> = entries.iter().map(|_| self.builder.create_block()).collect();
        let (others, first) = (self.builder.create_block(), entries[0]);
        self.at = entered;
        self.admit(first, state, others);
        self.builder.switch_to_block(others);
        let door = |word| {
            entries.binary_search(&word).ok().filter(|&it| it > 0).map_or(refusal, |it| doors[it])
        };
        let arms: Vec<Block> = (first..=entries[entries.len() - 1]).map(door).collect();
        let (p, start) = (self.unsigned(I16, state), self.procedure.address(first));
        let place = self.ins().iadd_imm_u(p, i64::from(start.wrapping_neg()));
        self.switch(place, &arms, refusal);
        for (&word, &door) in entries.iter().zip(&doors).skip(1) {
            self.builder.switch_to_block(door);
            self.at = entered;
            self.admit(word, state, refusal);
        }
        self.builder.switch_to_block(refusal);
        self.refuse(entered.meter, state);
    }

    /// Goes to an entry if the state is the one that has been seen there.
    fn admit(&mut self, word: usize, state: Value, otherwise: Block) {
        let p = self.procedure.address(word);
        let (rp, depth) = self.procedure.seen(p).unwrap_or_default();
        let ignored = 64 - if self.is_quick() { L_SHIFT } else { DEPTH_SHIFT };
        let expected = State::new(p, self.procedure.mode, rp, depth).0 << ignored;
        let given = self.ins().ishl_imm_u(state, i64::from(ignored));
        let differs = self.ins().icmp_imm_u(IntCC::NotEqual, given, expected as i64);
        self.leave_if(differs, otherwise, &[]);
        self.at = Point { p, rp, stack: self.stack_in(state, depth), ..self.at };
        self.go_to_label();
    }

    /// Ends the block with a jump to the arm that a word numbers.
    fn switch(&mut self, number: Value, arms: &[Block], otherwise: Block) {
        let mut call = |&block| self.builder.func.dfg.block_call(block, &[]);
        let (otherwise, arms) = (call(&otherwise), arms.iter().map(call).collect::<Vec<_>>());
        let table = self.builder.create_jump_table(JumpTableData::new(otherwise, &arms));
        let number = self.unsigned(I32, number);
        self.ins().br_table(number, table);
    }

    fn depth_in(&mut self, state: Value) -> Value {
        let high = self.ins().ushr_imm_u(state, i64::from(DEPTH_SHIFT));
        self.ins().ireduce(I16, high)
    }

    /// S according to a state, which the quick variant must check to have this depth.
    fn stack_in(&mut self, state: Value, depth: u16) -> Stack {
        if self.is_quick() {
            return Stack::Depth(depth);
        }
        let (l, depth) = (self.l_plus(0), self.depth_in(state));
        Stack::Held(self.ins().iadd(l, depth))
    }

    fn l_plus(&mut self, words: u16) -> Value {
        let (l, words) = (self.l, self.constant(I16, words.into()));
        let l = self.ins().ireduce(I16, l);
        self.ins().iadd(l, words)
    }

    fn meter(&mut self) -> Value {
        let Point { meter, owed, .. } = self.at;
        if owed != 0 {
            (self.at.meter, self.at.owed) = (self.ins().iadd_imm_s(meter, owed), 0);
        }
        self.at.meter
    }

    fn is_time_up(&mut self) -> Value {
        let Point { meter, owed, .. } = self.at;
        self.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, meter, -owed)
    }

    /// The state at the present point.
    fn state(&mut self, status: Status) -> Value {
        let (Point { p, rp, stack, .. }, l) = (self.at, self.l);
        let mut frame = self.ins().ishl_imm_u(l, i64::from(L_SHIFT));
        let depth = match stack {
            Stack::Depth(depth) => depth,
            Stack::Held(s) => {
                let l = self.l_plus(0);
                let depth = self.ins().isub(s, l);
                frame = self.insert(frame, depth, DEPTH_SHIFT);
                0
            }
        };
        let rest = State::new(p, self.procedure.mode, rp, depth).with(status);
        self.ins().bor_imm_u(frame, rest.0 as i64)
    }

    /// Adds a field to a state.
    fn insert(&mut self, state: Value, field: Value, shift: u32) -> Value {
        let field = self.ins().uextend(I64, field);
        let field = self.ins().ishl_imm_u(field, i64::from(shift));
        self.ins().bor(state, field)
    }

    fn finish(&mut self, meter: Value, state: Value) {
        let end = self.end;
        self.ins().jump(end, &[meter.into(), state.into()]);
    }

    /// A block that leaves the function with the processor as it is at a point.
    fn exit_at(&mut self, point: Point, status: Status) -> Block {
        let block = self.cold_block();
        self.survey.observe(point.label, point.cells.inherited & cells::REGISTERS);
        self.exits.push((block, point, status));
        block
    }

    fn exit_if(&mut self, condition: Value, status: Status) {
        let exit = self.exit_at(self.at, status);
        self.leave_if(condition, exit, &[]);
    }

    fn retreat_block(&mut self) -> Block {
        let block = self.at.retreat.unwrap_or_else(|| self.exit_at(self.before, Status::Interpret));
        *self.at.retreat.insert(block)
    }

    /// Leaves the instruction in hand to the interpreter. Requires: it has stored nothing yet.
    fn retreat_if(&mut self, condition: Value) {
        let retreat = self.retreat_block();
        self.leave_if(condition, retreat, &[]);
    }

    fn retreat(&mut self) {
        let retreat = self.retreat_block();
        self.ins().jump(retreat, &[]);
    }

    fn write_exits(&mut self) {
        for (block, point, status) in std::mem::take(&mut self.exits) {
            self.builder.switch_to_block(block);
            self.at = point;
            self.store_cells(Set::MAX);
            let (meter, state) = (self.meter(), self.state(status));
            self.finish(meter, state);
        }
        let end = self.end;
        self.builder.switch_to_block(end);
        let results = self.builder.block_params(end).to_vec();
        self.ins().return_(&results);
    }

    /// Ends the present block with a jump to the label at P, which must be in the page.
    fn go_to_label(&mut self) {
        let Point { p, rp, stack, .. } = self.at;
        let depth = if let Stack::Depth(depth) = stack { depth } else { 0 };
        let label = Label { p, rp: rp % 8, depth };
        let Some(block) = self.block_for(label) else {
            let exit = self.exit_at(self.at, Status::Interpret);
            self.ins().jump(exit, &[]);
            return;
        };
        self.survey.note_jump(self.at.label, self.at.cells, label);
        let (passed, needed) = self.plan.cells_at(label);
        self.store_cells(needed & !passed);
        let mut arguments = vec![self.meter()];
        arguments.extend(if let Stack::Held(s) = stack { Some(s) } else { None });
        arguments.extend(cells::each(passed).map(|cell| self.cell_value(cell)));
        self.ins().jump(block, &arguments.into_iter().map(BlockArg::from).collect::<Vec<_>>());
    }

    fn block_for(&mut self, label: Label) -> Option<Block> {
        if let Some(&block) = self.labels.get(&label) {
            return Some(block);
        }
        let versions = self.labels.keys().filter(|it| it.p == label.p).count();
        if versions == MOST_VERSIONS_OF_A_LABEL || self.labels.len() == MOST_LABELS {
            return None;
        }
        let (block, stack) = (self.builder.create_block(), (!self.is_quick()).then_some(I16));
        let cells = cells::each(self.plan.cells_at(label).0).map(cells::type_of);
        for kind in [I64].into_iter().chain(stack).chain(cells) {
            self.builder.append_block_param(block, kind);
        }
        self.labels.insert(label, block);
        self.unwritten.insert(label);
        Some(block)
    }

    /// Translates from a label to the next, or to the first instruction that does not go on.
    fn write_from(&mut self, label: Label) {
        let block = self.labels[&label];
        self.builder.switch_to_block(block);
        let parameters = self.builder.block_params(block);
        let (stack, values) = match self.is_quick() {
            true => (Stack::Depth(label.depth), &parameters[1..]),
            false => (Stack::Held(parameters[1]), &parameters[2..]),
        };
        let cells = Cells::passed(self.plan.cells_at(label).0, values);
        let (Label { p, rp, .. }, meter, label) = (label, parameters[0], Some(label));
        self.at = Point { p, rp, stack, meter, owed: 0, cells, label, laps: 0, retreat: None };
        self.write_on();
    }

    /// Whether the instruction in hand leads to P in a short loop, of which more laps are wanted in line.
    fn unrolls(&mut self) -> bool {
        let Some(Label { p: head, .. }) = self.at.label else { return false };
        self.at.laps += u8::from(self.at.p == head);
        self.at.laps < LAPS && self.procedure.is_in_short_loop([head, self.before.p, self.at.p])
    }

    fn write_on(&mut self) {
        while let Some(word) = self.procedure.word(self.at.p) {
            self.before = self.at;
            self.at.p = self.at.p.wrapping_add(1);
            self.at.owed += (i64::from(self.procedure.instruction(word).cycles) << CYCLE_SHIFT) + 1;
            if self.instruction(word).is_break() {
                return;
            }
            if self.procedure.labels.contains(&(word + 1)) && !self.unrolls() {
                return self.go_to_label();
            }
        }
        self.go_to_other_page();
    }
}
