//! What a program means, by the TAL manuals. This file has routines and statements.

mod arithmetic;
mod expression;
mod group;
mod memory;

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::layout::{self, WORD};
use crate::tree::*;
use arithmetic::Value;
use memory::Memory;

/// At four words a statement, the trace cannot outgrow its array.
const STEPS_MAX: usize = 1000;
/// A loop that makes more passes is taken to be endless.
const PASSES_MAX: usize = 10;
const POINTER_BITS: i64 = 32;

pub struct Outcome {
    pub trace: Vec<u16>,
    /// The words of each global whose layout the language fixes.
    pub globals: Vec<(String, Vec<u16>)>,
    /// The statements executed, outside prologues.
    pub steps: usize,
}

pub enum Fault {
    Undefined { statement: usize },
    TooLong,
}

/// Why control does not reach what comes next.
enum Exit {
    Goto(Label),
    Return(Option<Value>),
    /// Becomes a [`Fault`] at the nearest statement.
    Undefined,
    Fault(Fault),
}

type Flow<T = ()> = Result<T, Exit>;

fn defined<T>(result: Option<T>) -> Flow<T> {
    result.ok_or(Exit::Undefined)
}

fn require(condition: bool) -> Flow {
    defined(condition.then_some(()))
}

pub fn evaluate(program: &Program) -> Result<Outcome, Fault> {
    let mut memory = Memory::default();
    let trace_cell = memory.allocate(WORD);
    let (homes, trace) = (BTreeMap::new(), Vec::new());
    let mut evaluator = Evaluator { program, memory, homes, trace, trace_cell, steps: 0 };
    program.globals.iter().for_each(|global| evaluator.declare(global));
    let main = program.procedures.last().expect("there is a main procedure");
    if let Err(Exit::Fault(fault)) = evaluator.run(main) {
        return Err(fault);
    }
    let comparable = program.globals.iter().filter(|global| {
        !global.is_pointer() && !global.is_unsigned() && global.storage != Storage::ReadOnly
    });
    let globals = comparable.map(|global| (global.to_string(), evaluator.words(global))).collect();
    Ok(Outcome { globals, trace: evaluator.trace, steps: evaluator.steps })
}

struct Evaluator<'a> {
    program: &'a Program,
    memory: Memory,
    /// By variable number. No routine is recursive, so each has one home at a time.
    homes: BTreeMap<usize, Home>,
    trace: Vec<u16>,
    /// Stands for the trace in memory, since the order of notes matters as that of stores does.
    trace_cell: i64,
    steps: usize,
}

#[derive(Clone, Copy)]
struct Home {
    /// Of the first element, or for a pointer of the pointer itself.
    start: i64,
    is_passed: bool,
}

impl Evaluator<'_> {
    fn declare(&mut self, variable: &Variable) {
        let size = if variable.is_pointer() { POINTER_BITS } else { layout::size(variable) };
        let (start, stride) = (self.memory.allocate(size), layout::stride(variable, 0));
        self.homes.insert(variable.number, Home { start, is_passed: false });
        for (index, &number) in (0..).zip(&variable.initial) {
            self.memory.write(start + index * stride, stride, number);
        }
    }

    fn home(&self, variable: &Variable) -> Home {
        self.homes[&variable.number]
    }

    fn words(&mut self, variable: &Variable) -> Vec<u16> {
        let start = self.home(variable).start;
        let starts = (start..start + layout::size(variable)).step_by(WORD as usize);
        starts.map(|start| self.memory.read(start, WORD) as u16).collect()
    }

    fn note(&mut self, value: Value) {
        self.memory.write(self.trace_cell, WORD, 0);
        let words = (0..value.ty.bits() / WORD).rev();
        self.trace.extend(words.map(|word| (value.number >> (word * WORD)) as u16));
    }

    /// Requires that the parameters are bound.
    fn run(&mut self, routine: &Routine) -> Flow<Value> {
        routine.locals.iter().for_each(|local| self.declare(local));
        let steps = std::mem::take(&mut self.steps);
        self.block(&routine.prologue)?;
        self.steps = steps;
        let ending = self.escapable(&routine.body, routine.number);
        let ty = routine.result.unwrap_or(Type::Int);
        match ending.and_then(|()| self.block(&routine.epilogue)) {
            Ok(()) | Err(Exit::Return(None)) => Ok(Value { ty, number: 0 }),
            Err(Exit::Return(Some(value))) => Ok(value),
            Err(exit) => Err(exit),
        }
    }

    fn escapable(&mut self, block: &[usize], label: Label) -> Flow {
        match self.block(block) {
            Err(Exit::Goto(target)) if target == label => Ok(()),
            ending => ending,
        }
    }

    fn block(&mut self, block: &[usize]) -> Flow {
        block.iter().try_for_each(|&statement| {
            self.statement(&self.program.statements[statement]).map_err(|exit| match exit {
                Exit::Undefined => Exit::Fault(Fault::Undefined { statement }),
                _ => exit,
            })
        })
    }

    fn statement(&mut self, statement: &Statement) -> Flow {
        self.steps += usize::from(!matches!(statement, Statement::Null));
        if self.steps > STEPS_MAX {
            return Err(Exit::Fault(Fault::TooLong));
        }
        match statement {
            Statement::Null => Ok(()),
            Statement::Note(_, value) => self.value(value).map(|value| self.note(value)),
            Statement::Assign(assignment) => self.assign(assignment).map(drop),
            Statement::Observe(assignment, indicator) => self.observe(assignment, *indicator),
            Statement::Point(pointer, target) => {
                let address = self.address_for(pointer, target)?;
                self.memory.write(self.home(pointer).start, POINTER_BITS, address);
                Ok(())
            }
            Statement::Call(call) => self.call(call).map(drop),
            Statement::Move(parts) => self.move_group(parts),
            Statement::Scan(scan) => self.scan(scan),
            Statement::Compare(comparison) => self.note_comparison(comparison),
            Statement::If(condition, yes, no) => {
                let chosen = if self.holds(condition)? { yes } else { no };
                self.block(chosen)
            }
            Statement::Case(selector, arms, otherwise) => {
                let arm = arms.get(self.value(selector)?.unsigned() as usize);
                self.block(defined(arm.or(otherwise.as_ref()))?)
            }
            Statement::LabelledCase(selector, arms, otherwise) => {
                let selector = self.value(selector)?.number as i64;
                let mut arms = arms.iter();
                let arm =
                    arms.find(|(ranges, _)| ranges.iter().any(|each| each.contains(&selector)));
                self.block(defined(arm.map(|(_, arm)| arm).or(otherwise.as_ref()))?)
            }
            Statement::While(condition, body) => self.repeat(|this| {
                if this.holds(condition)? { this.block(body).map(|()| true) } else { Ok(false) }
            }),
            Statement::DoUntil(body, condition) => {
                self.repeat(|this| this.block(body).and_then(|()| Ok(!this.holds(condition)?)))
            }
            Statement::Repeat(_, body, condition) => {
                self.repeat(|this| this.block(body).and_then(|()| this.holds(condition)))
            }
            Statement::For(parts) => self.for_loop(parts),
            Statement::Escapable(body, label) => self.escapable(body, *label),
            Statement::Goto(label) => Err(Exit::Goto(*label)),
            Statement::Return(value) => {
                Err(Exit::Return(value.as_ref().map(|value| self.value(value)).transpose()?))
            }
            Statement::Use(register, first, body) => {
                self.declare(register);
                self.set(register, first.clone())?;
                self.block(body)
            }
        }
    }

    /// Makes passes until one gives false.
    fn repeat(&mut self, mut pass: impl FnMut(&mut Self) -> Flow<bool>) -> Flow {
        for _ in 0..PASSES_MAX {
            if !pass(self)? {
                return Ok(());
            }
        }
        Err(Exit::Undefined)
    }

    fn set(&mut self, variable: &Rc<Variable>, value: Expr) -> Flow {
        self.assign(&Assignment::new(Place::of(variable), value)).map(drop)
    }

    fn for_loop(&mut self, For { index, first, is_downward, limit, step, body }: &For) -> Flow {
        let (relation, operator) = if *is_downward { (">=", "-") } else { ("<=", "+") };
        let continues = Expr::load(index).apply(relation, limit.clone());
        let stepped = Expr::load(index).apply(operator, step.clone().unwrap_or(Expr::int(1)));
        self.set(index, first.clone())?;
        self.repeat(|this| {
            let continues = this.holds(&continues)?;
            if continues {
                this.block(body)?;
                this.set(index, stepped.clone())?;
            }
            Ok(continues)
        })
    }

    fn observe(&mut self, assignment: &Assignment, indicator: Indicator) -> Flow {
        let seen = match (indicator, &assignment.value) {
            (Indicator::ConditionCode, source) => {
                let value = self.assign(assignment)?;
                let is_byte = matches!(source, Expr::Load(place) if place.is_bytes());
                let code = if is_byte { arithmetic::class(value) } else { value.number.cmp(&0) };
                Value::int(code as i128)
            }
            (_, source) => {
                let sum = self.sum(source)?;
                let value = Expr::Constant(sum.value.ty, sum.value.number as i64);
                self.set(assignment.target.root(), value)?;
                let is_carry = matches!(indicator, Indicator::Carry);
                Value::truth(if is_carry { sum.carry } else { sum.overflow })
            }
        };
        self.note(seen);
        Ok(())
    }
}
