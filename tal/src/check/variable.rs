//! Declarations of variables.

use taltc_asm::module::{self, Area, Unit};

use super::entity::{Bounds, Class, Element, Entity, Origin, Shape, Variable};
use super::initialiser::Storage;
use super::shape::{Kind, Level};
use super::storage::out_of_storage;
use super::{Checked, Checker};
use crate::lex;
use crate::limits;
use crate::operator::{Comparison, Operator, Relation};
use crate::problem::{Code, Problem};
use crate::syntax::ast::{Anchor, Data, DataKind, Declarator, Expr, Name, Offset, Tail};
use crate::tree::{
    self, Action, Address, Base, Cell, Form, Frame, Space, Statement, StatementKind, Trap, Type,
    Value,
};

fn words_for(bytes: i32) -> i32 {
    bytes / 2 + bytes % 2
}

impl<'a> Checker<'a, '_> {
    pub(super) fn data_declaration(&mut self, data: &Data<'a>) {
        if let (DataKind::ProcedurePointer(routine), [item]) = (data.kind, data.items) {
            let declared = self.procedure_pointer(routine, item);
            return self
                .attempt(declared)
                .unwrap_or_else(|| self.declare(item.name, Entity::Poisoned));
        }
        let kind = self.kind(data.kind);
        let kind = self.attempt(kind);
        for item in data.items {
            let declared = kind.ok_or(Problem::REPORTED).and_then(|kind| match data.kind {
                DataKind::Template(_) => self.template(kind, item),
                _ => self.variable(kind, item),
            });
            if self.attempt(declared).is_none() {
                self.declare(item.name, Entity::Poisoned);
            }
        }
    }

    /// A variable of the scope that is open, not yet declared.
    pub(super) fn new_variable(
        &self,
        name: Name,
        shape: Shape,
        address: Address<'a>,
    ) -> Variable<'a> {
        let owners = [0, 1].map(|depth| self.open.get(depth).map(|routine| routine.id));
        let (class, origin) = (Class::Data, Origin::Direct);
        let number = self.variables.len();
        Variable { name, shape, class, address, initial_pointer: None, origin, number, owners }
    }

    pub(super) fn declare_variable(&mut self, variable: Variable<'a>) {
        let variable = self.tree.alloc(variable);
        self.variables.push(variable);
        self.note_declaration();
        self.declare(variable.name, Entity::Variable(variable));
    }

    fn template(&mut self, kind: Kind<'a>, item: &Declarator<'a>) -> Checked<()> {
        let shape = Shape { pointer: None, ..self.shape(kind, item, Level::Whole)? };
        let variable = self.new_variable(item.name, shape, Cell::new(Frame::Global, 0).into());
        self.declare_variable(Variable { class: Class::Template, ..variable });
        Ok(())
    }

    /// An error means that the name has not been declared.
    fn variable(&mut self, kind: Kind<'a>, item: &Declarator<'a>) -> Checked<()> {
        let shape = self.shape(kind, item, Level::Whole)?;
        if let Some(width) = shape.packed_width() {
            return self.packed_variable(item.name, shape, width);
        }
        let initialiser = match item.tail {
            Some(&Tail::Equivalence(anchor, offset)) => {
                return self.equivalence(item.name, shape, anchor, offset);
            }
            Some(Tail::ReadOnly(values)) => return self.read_only_array(item.name, shape, values),
            Some(&Tail::Initialiser(value, rounding)) => Some((value, rounding)),
            None => None,
        };
        let has_data = shape.bounds.is_some() || !matches!(kind, Kind::Scalar(_));
        let storage = match shape.pointer {
            Some((form, _)) if !has_data => {
                let cell = self.allocate_primary(item.name, form.ty().words().into())?;
                self.declare_variable(self.new_variable(item.name, shape, cell.into()));
                let storage = self.storage(item.name, Shape::simple(form.ty()), cell);
                Storage { pointer_form: Some(form), ..storage }
            }
            Some((_, Space::System)) => {
                let problem =
                    Code::BadDeclaration.at(item.name.span, "system data cannot be allocated");
                return Err(problem.help("declare a `.SG` pointer, or equivalence this to 'SG'"));
            }
            Some(_) if self.depth() == 2 => {
                let message = "a subprocedure has no indirect data, so this is made direct";
                self.report(Code::DoubtfulDeclaration.at(item.name.span, message));
                self.direct(item.name, Shape { pointer: None, ..shape })?
            }
            Some((form, _)) => self.indirect(item.name, shape, form)?,
            None => self.direct(item.name, shape)?,
        };
        if let Some((value, rounding)) = initialiser {
            self.note_initialiser();
            let initialised = self.initialise(storage, value, rounding);
            self.attempt(initialised);
        }
        Ok(())
    }

    pub(super) fn storage(&self, name: Name, shape: Shape, cell: Cell) -> Storage<'a> {
        let global = match cell.frame {
            Frame::Block(block) => Some((block, Area::Primary, cell.offset)),
            _ => None,
        };
        Storage { name, shape, start: cell.into(), global, pointer_form: None }
    }

    fn direct(&mut self, name: Name, shape: Shape) -> Checked<Storage<'a>> {
        let cell = self.allocate_primary(name, words_for(self.size(&shape)))?;
        let address = Address::from(cell).plus(self.lead(&shape).wrapping_neg());
        self.declare_variable(self.new_variable(name, shape, address));
        Ok(self.storage(name, shape, cell))
    }

    /// An array or structure with a hidden pointer.
    fn indirect(&mut self, name: Name, shape: Shape, form: Form) -> Checked<Storage<'a>> {
        let (words, lead) = (words_for(self.size(&shape)), self.lead(&shape));
        let cell = self.allocate_primary(name, form.ty().words().into())?;
        let area = if form == Form::Extended { Area::Extended } else { Area::Secondary };
        if area == Area::Extended {
            self.note_extended_data(words);
        }
        let (pointer, offset, block) = if self.depth() == 0 {
            let (block, offset) = self.allocate_global(name, area, words)?;
            let bytes = (2 * offset).wrapping_sub(lead);
            let part = |unit, offset| {
                let linked = module::Value::Data { block, area, unit, offset };
                self.tree.make(Type::Int, tree::Kind::Linked(linked))
            };
            let pointer = match form {
                Form::Word => part(Unit::Word, bytes / 2),
                Form::Byte => part(Unit::Byte, bytes),
                Form::Extended => self.tree.join(part(Unit::High, bytes), part(Unit::Byte, bytes)),
            };
            (pointer, offset, Some(block))
        } else if form == Form::Extended {
            let start = self.tree.address(&self.allocate_local_extended(name, words)?, form);
            (self.tree.sum(start, self.tree.constant(Type::Long, -i64::from(lead))), 0, None)
        } else {
            let start = self.allocate_local_secondary(name, words)?;
            let element_0 = Address::from(start).plus(lead.wrapping_neg());
            (self.tree.address(&element_0, form), start.offset, None)
        };
        self.set_initially(self.storage(name, Shape::simple(form.ty()), cell), pointer, name.span)?;

        let (initial_pointer, origin) = (block.map(|_| pointer), Origin::Indirect(area, offset));
        let variable = self.new_variable(name, shape, cell.into());
        self.declare_variable(Variable { initial_pointer, origin, ..variable });
        let pointer = self.tree.load_from(cell.into(), form.ty());
        let start = Address::from(Base::Pointer(pointer, form, Space::Data)).plus(lead);
        Ok(Storage {
            name,
            shape,
            start,
            pointer_form: None,
            global: block.map(|block| (block, area, offset)),
        })
    }

    /// Takes words from the extended stack on entry, and gives where they start just then.
    fn allocate_local_extended(&mut self, name: Name, words: i32) -> Checked<Address<'a>> {
        if words > limits::HALF_SPACE_WORDS {
            return Err(out_of_storage(
                name.span,
                "`.EXT` locals",
                limits::HALF_SPACE_WORDS,
                0,
                words,
            ));
        }
        let (tree, pointer) = (self.tree, self.extended_stack_pointer(name.span));
        let place = tree.place(pointer, Type::Int);
        let top = tree.load(place);
        if self.open[0].layout.extended_stack.is_none() {
            let saved = self.allocate_primary(name, 1)?;
            self.open[0].layout.extended_stack = Some((pointer, saved));
            self.on_entry(
                name.span,
                StatementKind::Action(Action::Assign(tree.place(saved, Type::Int), top)),
            );
        }
        let lowered = tree.binary(Operator::UnsignedSubtract, top, tree.int(words.into()));
        // The stack keeps to the upper half of the data space, where addresses look negative.
        let not_negative = Comparison::signed(Relation::GreaterOrEqual);
        let is_exhausted = tree.compare(not_negative, tree.assign(place, lowered), tree.int(0));
        let trap = Statement {
            kind: StatementKind::Action(Action::Trap(Trap::StackOverflow)),
            span: name.span,
        };
        self.on_entry(name.span, StatementKind::If(is_exhausted, vec![trap], Vec::new()));
        Ok(Base::Pointer(top, Form::Word, Space::Data).into())
    }

    fn read_only_array(&mut self, name: Name, shape: Shape, values: &Expr<'a>) -> Checked<()> {
        let Element::Scalar(ty) = shape.element else {
            return Err(Code::BadDeclaration.at(name.span, "a structure cannot be read-only"));
        };
        let mut image = self.image(values, ty)?;
        let count = (image.len() as i32 + ty.bytes() - 1) / ty.bytes();
        let bounds = shape.bounds.or(Some(Bounds { lower: 0, count }));
        let shape = Shape { pointer: None, bounds, ..shape };
        self.fit(&mut image, &shape, values.span);
        image.resize(self.size(&shape).max(1) as usize, 0);
        let label = self.table(Some(self.names.upper(name.symbol)), &image, values.span)?;
        let address = Address::from(Base::Code(label)).plus(-self.lead(&shape));
        let variable = self.new_variable(name, shape, address);
        self.declare_variable(Variable { class: Class::ReadOnly, ..variable });
        Ok(())
    }

    fn equivalence(
        &mut self,
        name: Name,
        mut shape: Shape,
        anchor: Anchor,
        offset: Offset<'a>,
    ) -> Checked<()> {
        let (old, stride) = self.anchor(anchor)?;
        let bytes = match (offset, stride) {
            (Offset::None, _) => 0,
            (Offset::Words(words), _) => 2 * self.signed_constant(words, "an offset")?,
            (Offset::Index(index), Some(stride)) => {
                stride * self.signed_constant(index, "an index")?
            }
            (Offset::Index(index), None) => {
                let problem = Code::BadEquivalence
                    .at(index.span, "an indirect variable cannot be indexed here");
                return Err(problem.note("equivalencing lies on the pointer, not on its data"));
            }
        };
        let mut address = old.plus(bytes);
        if let Anchor::Base(base) = anchor {
            check_reach(base, bytes / 2, name)?;
            if base != lex::Base::System {
                self.note_unnamed_access();
            }
        }
        if address.offset % 2 != 0 {
            let message = "this would start at an odd byte, so it starts at the byte before";
            self.report(Code::DoubtfulDeclaration.at(name.span, message));
            address.offset &= !1;
        }
        // Indirection through a cell of system data stays in system data.
        if let (Some((Form::Word | Form::Byte, space)), Space::System) =
            (&mut shape.pointer, old.space())
        {
            *space = Space::System;
        }
        let variable = self.new_variable(name, shape, address);
        self.declare_variable(Variable { origin: Origin::Overlay, ..variable });
        Ok(())
    }

    /// The primary storage that an equivalence counts from, and the bytes of an element there.
    fn anchor(&mut self, anchor: Anchor) -> Checked<(Address<'a>, Option<i32>)> {
        let frame = match anchor {
            Anchor::Base(lex::Base::Global) => Frame::Global,
            Anchor::Base(lex::Base::Local) => Frame::Local,
            Anchor::Base(lex::Base::Stack) => Frame::Top,
            Anchor::Base(lex::Base::System) => Frame::System,
            Anchor::Variable(name) => {
                return match self.lookup(name)? {
                    Entity::Variable(
                        old @ &Variable { class: Class::Data, address, shape, .. },
                    ) => {
                        self.note_overlay(old);
                        Ok((address, shape.pointer.is_none().then(|| self.stride(shape.element))))
                    }
                    Entity::FormalProcedure { cell, .. } | Entity::FormalLabel(cell) => {
                        Ok((cell.into(), Some(2)))
                    }
                    Entity::Variable(Variable { class: Class::ReadOnly, .. }) => {
                        Err(Code::BadEquivalence
                            .at(name.span, "a read-only array cannot be equivalenced"))
                    }
                    _ => Err(self.wrong_kind(name, "a variable")),
                };
            }
        };
        Ok((Cell::new(frame, 0).into(), Some(2)))
    }

    /// The value of a variable's pointer: as it is, or where that cannot be known, as it starts.
    pub(super) fn pointer_value(&self, variable: &Variable<'a>, form: Form) -> Value<'a> {
        let initial = variable.initial_pointer.filter(|_| self.wants_constant);
        initial.unwrap_or_else(|| self.tree.load_from(variable.address, form.ty()))
    }
}

fn check_reach(base: lex::Base, words: i32, name: Name) -> Checked<()> {
    let (letters, first, last) = match base {
        lex::Base::Global => ("G", 0, 255),
        lex::Base::Local => ("L", -255, 127),
        lex::Base::Stack => ("S", -31, 0),
        lex::Base::System => ("SG", 0, 63),
    };
    if !(first..=last).contains(&words) {
        let message =
            format!("an offset from '{letters}' must be from {first} to {last}, not {words}");
        return Err(Code::OutOfRange.at(name.span, message));
    }
    Ok(())
}
