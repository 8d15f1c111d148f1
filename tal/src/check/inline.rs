//! The CODE statement.
//!
//! An instruction takes its operand first and then any index register: `LOAD table, 7`. A pointer
//! gives an indirect reference, `@pointer` the pointer itself, and `.word` indirection through a
//! simple variable. A number stands for the whole operand field.

use taltc_asm::isa::{Format, Instruction, Op, TABLE};
use taltc_asm::module::{self, Item, Label};

use super::constant::{as_text, not_constant, to_words};
use super::entity::{Entity, RoutineId, Variable};
use super::initialiser::linked;
use super::statement::Sink;
use super::{Checked, Checker};
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{self, Expr, ExprKind, Mnemonic};
use crate::tree::{Action, Address, Base, Home, Inline, Kind, Place, StatementKind, Type, Value};

impl<'a> Checker<'a, '_> {
    pub(super) fn instruction(&mut self, written: &ast::Instruction<'a>, sink: &mut Sink<'a, '_>) {
        sink.span = written.span;
        self.note_unnamed_access();
        for &name in written.labels {
            let label = self.define_label(name);
            self.attempt(label)
                .into_iter()
                .for_each(|label| sink.push(StatementKind::Label(label)));
        }
        let mnemonic = match written.mnemonic {
            Mnemonic::Name(name) => self.names.upper(name),
            Mnemonic::Reserved(word) => word,
        };
        let items = match Op::named(mnemonic) {
            Some(op) => self.machine_instruction(op, written).map(|item| vec![item]),
            None => self.pseudo_instruction(mnemonic, written),
        };
        for item in self.attempt(items).into_iter().flatten() {
            sink.action(Action::Inline(self.tree.alloc(item)));
        }
    }

    fn pseudo_instruction(
        &mut self,
        mnemonic: &str,
        written: &ast::Instruction<'a>,
    ) -> Checked<Vec<Inline>> {
        match (mnemonic, written.operands) {
            ("CON" | "ACON", operands @ [_, ..]) => {
                let words =
                    operands.iter().map(|operand| self.data_words(operand, mnemonic == "CON"));
                Ok(words
                    .collect::<Checked<Vec<_>>>()?
                    .into_iter()
                    .flatten()
                    .map(Inline::Item)
                    .collect())
            }
            ("RP", [rp]) => Ok(vec![Inline::AssumeRp(self.constant_in(rp, 0..=7, "RP")? as u8)]),
            ("DECS", [words]) => {
                Ok(vec![Inline::AssumePopped(self.signed_constant(words, "a count")?)])
            }
            ("DUMPCONS", []) => Ok(vec![Inline::Item(Item::Pool)]),
            ("FULL", []) => Ok(vec![Inline::AssumeFull]),
            ("CON" | "ACON" | "RP" | "DECS" | "FULL", _) => {
                Err(wrong_operands(mnemonic, written.span))
            }
            _ => {
                let problem = Code::BadInstruction
                    .at(written.span, format!("there is no instruction `{mnemonic}`"));
                Err(problem.suggest(mnemonic, TABLE.iter().map(|spec| spec.mnemonic)))
            }
        }
    }

    /// The words of a CON or ACON. A place in the code is given by its distance if `is_relative`.
    fn data_words(&mut self, operand: &Expr<'a>, is_relative: bool) -> Checked<Vec<Item>> {
        let number = |word| Item::Word(module::Value::Number(word));
        if let Some(text) = as_text(operand) {
            return Ok(to_words(text).into_iter().map(number).collect());
        }
        if let Some(label) = self.code_label(operand)? {
            let address = module::Value::Code { label, unit: module::Unit::Word, offset: 0 };
            return Ok(vec![if is_relative { Item::Distance(label) } else { Item::Word(address) }]);
        }
        if let Some(id) = self.named_routine(operand)? {
            return Ok(vec![Item::Word(module::Value::Procedure(self.procedure_id(id)))]);
        }
        let value = self.static_value(operand)?;
        match (value.constant(), linked(value)) {
            (Some(constant), _) => Ok(value.ty.split(constant).map(number).collect()),
            (None, Some(address)) if value.ty == Type::Int => Ok(vec![Item::Word(address)]),
            _ => Err(not_constant(operand.span)),
        }
    }

    fn machine_instruction(&mut self, op: Op, written: &ast::Instruction<'a>) -> Checked<Inline> {
        let format = op.spec().format;
        let (operand, index) = match (written.operands, format) {
            ([], Format::Plain | Format::Shift | Format::QuadIndex) => {
                return Ok(Inline::Item(Item::Instruction(op.into())));
            }
            ([], _) | (_, Format::Plain) | ([_, _, _, ..], _) => {
                return Err(wrong_operands(op.spec().mnemonic, written.span));
            }
            ([operand], _) => (*operand, 0),
            ([operand, register], _) => (*operand, self.register(register, 5)? - 4),
        };
        let mut instruction = Instruction::from(op).indexed(index as u8);
        let encodable = |instruction: Instruction| {
            instruction
                .encode()
                .map_err(|error| Code::BadInstruction.at(written.span, error.to_string()))
        };
        encodable(instruction)?;
        if let Some(inline) = self.symbolic(instruction, operand)? {
            return Ok(inline);
        }
        instruction.operand = match format {
            Format::Register => self.register(operand, 0)?,
            _ => self.signed_constant(operand, "an operand")?,
        } as i16;
        encodable(instruction).map(|_| Inline::Item(Item::Instruction(instruction)))
    }

    /// The instruction, if its operand names a variable, a procedure or a place in the code.
    fn symbolic(
        &mut self,
        instruction: Instruction,
        operand: &Expr<'a>,
    ) -> Checked<Option<Inline>> {
        let Instruction { op, index, .. } = instruction;
        let routine = self.named_routine(operand)?;
        let call = |this: &Self, item, id: RoutineId| {
            let signature = this.routines[id.0].signature;
            let result_words = signature.result.map_or(0, Type::words);
            Inline::Call { item, parameter_words: signature.words(), result_words }
        };
        Ok(match op.spec().format {
            Format::Entry => routine.filter(|id| self.routines[id.0].label.is_none()).map(|id| {
                let item = Item::Call(self.procedure_id(id));
                call(self, item, id)
            }),
            format if format.is_relative() => self.code_label(operand)?.map(|target| {
                let item = Item::Relative { op, index, target };
                routine
                    .filter(|_| op == Op::Bsub)
                    .map_or(Inline::Item(item.clone()), |id| call(self, item, id))
            }),
            Format::Memory | Format::IndexLoad | Format::Pointer => {
                self.memory_operand(instruction, operand)?
            }
            _ => None,
        })
    }

    fn memory_operand(
        &mut self,
        instruction: Instruction,
        operand: &Expr<'a>,
    ) -> Checked<Option<Inline>> {
        let holder = |value: Value<'a>| match value.kind {
            Kind::Load(Place { home: Home::Memory(address), .. }) => address.cell(),
            _ => None,
        };
        let (cell, indirect) = match (operand.kind, self.entity_named(operand)?) {
            (_, Some(Entity::FormalProcedure { cell, .. } | Entity::FormalLabel(cell))) => {
                (Some(cell), false)
            }
            (ExprKind::Address(inner), _) => {
                let reference = self.reference(inner)?;
                (reference.pointer_cell.unwrap_or(reference.address).cell(), false)
            }
            _ if self.is_reference(operand) => match self.reference(operand)?.address {
                Address { base: Base::Pointer(pointer, ..), offset: 0, indexes: [] } => {
                    (holder(pointer), pointer.ty == Type::Int)
                }
                address => (address.cell(), false),
            },
            _ => return Ok(None),
        };
        let cell = cell.ok_or_else(|| {
            Code::BadInstruction
                .at(operand.span, "one instruction cannot reach this")
                .help("put the offset in an index register")
        })?;
        Ok(Some(Inline::Memory(instruction.indirect(indirect), cell)))
    }

    /// What `name` or `@name` stands for.
    fn entity_named(&mut self, operand: &Expr<'a>) -> Checked<Option<Entity<'a>>> {
        let inner = if let ExprKind::Address(inner) = operand.kind { inner } else { operand };
        inner.as_name().map(|name| self.lookup(name)).transpose()
    }

    fn named_routine(&mut self, operand: &Expr<'a>) -> Checked<Option<RoutineId>> {
        Ok(if let Some(Entity::Routine(id)) = self.entity_named(operand)? {
            Some(id)
        } else {
            None
        })
    }

    fn code_label(&mut self, operand: &Expr<'a>) -> Checked<Option<Label>> {
        Ok(match self.entity_named(operand)? {
            Some(Entity::Label(id)) => Some(self.use_label(id, operand.span)),
            Some(Entity::Routine(id)) => self.routines[id.0].label,
            Some(Entity::Variable(&Variable {
                address: Address { base: Base::Code(label), .. },
                ..
            })) => Some(label),
            _ => None,
        })
    }

    /// A USE name, or a number from `lowest` to 7.
    fn register(&mut self, operand: &Expr<'a>, lowest: i32) -> Checked<i32> {
        match self.entity_named(operand)? {
            Some(Entity::Register(register)) => Ok(register.into()),
            _ => self.constant_in(operand, lowest..=7, "this register"),
        }
    }
}

fn wrong_operands(mnemonic: &str, span: Span) -> Problem {
    Code::BadInstruction.at(span, format!("{mnemonic} does not take this number of operands"))
}
