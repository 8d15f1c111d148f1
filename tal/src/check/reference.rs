//! References to data, such as `table[i].part.flag`.

use taltc_asm::isa::Op;
use taltc_asm::module::{self, Unit};

use super::entity::{Class, Element, Entity, Shape};
use super::traps::{Access, StrayIndex};
use super::{Checked, Checker};
use crate::problem::{Code, Problem};
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::tree::{Address, Base, Bits, Cell, Form, Frame, Home, Kind, Place, Space, Type, Value};

/// One element of a variable or of a structure item.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    /// As it was declared: that of the last item, or of the variable.
    pub name: Name,
    pub shape: Shape,
    pub class: Class,
    pub address: Address<'a>,
    /// Where the pointer is, if the reference ends with the name of one.
    pub pointer_cell: Option<Address<'a>>,
    /// Bytes from the start of the outermost structure, if that is a constant. For an item that is
    /// a pointer, to the pointer.
    pub offset: Option<i32>,
    pub is_item: bool,
    /// The index of an UNSIGNED element, if it is not a constant. It is not part of the address.
    pub packed_index: Option<Value<'a>>,
    pub stray_index: Option<&'a StrayIndex>,
}

impl<'a> Reference<'a> {
    fn whole(name: Name, shape: Shape, class: Class, address: Address<'a>) -> Reference<'a> {
        Reference {
            name,
            shape,
            class,
            address,
            pointer_cell: None,
            offset: Some(0),
            is_item: false,
            packed_index: None,
            stray_index: None,
        }
    }

    /// The kind of address that `@` gives.
    pub fn form(&self) -> Form {
        if self.address.is_extended() { Form::Extended } else { self.shape.standard_form() }
    }
}

impl<'a> Checker<'a, '_> {
    /// Whether an expression has the form of a reference, and does not name something else.
    pub(super) fn is_reference(&self, expr: &Expr) -> bool {
        match expr.kind {
            ExprKind::Name(name) => self.scopes.find(name).is_none_or(|binding| {
                matches!(binding.entity, Entity::Variable(_) | Entity::Poisoned)
            }),
            ExprKind::Index(..) | ExprKind::Item(..) | ExprKind::Dereference(_) => true,
            _ => false,
        }
    }

    /// A reference to something that has an address of its own, through which it is to be reached.
    pub(super) fn reference(&mut self, expr: &Expr<'a>) -> Checked<Reference<'a>> {
        self.addressable(expr, Access::Reach)
    }

    pub(super) fn addressable(
        &mut self,
        expr: &Expr<'a>,
        access: Access,
    ) -> Checked<Reference<'a>> {
        let reference = self.stored(expr, access)?;
        if reference.shape.packed_width().is_some()
            && (reference.shape.first_bit > 0 || reference.packed_index.is_some())
        {
            return Err(Code::TypeMismatch.at(expr.span, "this UNSIGNED has no address of its own"));
        }
        Ok(reference)
    }

    /// A reference to something that has storage.
    pub(super) fn stored(&mut self, expr: &Expr<'a>, access: Access) -> Checked<Reference<'a>> {
        let reference = self.designator(expr, access)?;
        if reference.class == Class::Template {
            let problem = Code::WrongKindOfName.at(expr.span, "a template has no storage");
            return Err(
                problem.help("declare a structure or a structure pointer that refers to it")
            );
        }
        Ok(reference)
    }

    /// A reference, which may be to a template.
    pub(super) fn designator(&mut self, expr: &Expr<'a>, access: Access) -> Checked<Reference<'a>> {
        self.nested(expr.span, |this| match expr.kind {
            ExprKind::Name(symbol) => this.named(Name { symbol, span: expr.span }, access),
            ExprKind::Index(array, index) => {
                let array = this.designator(array, access.of_whole())?;
                this.element(array, index)
            }
            ExprKind::Item(structure, item) => {
                let structure = this.designator(structure, access.of_whole())?;
                this.item(structure, item)
            }
            ExprKind::Dereference(holder) => this.dereference(holder),
            ExprKind::Error => Err(Problem::REPORTED),
            _ => Err(Code::WrongKindOfName.at(expr.span, "expected a variable")),
        })
    }

    fn named(&mut self, name: Name, access: Access) -> Checked<Reference<'a>> {
        if let Some(&(_, id)) = self.open_layouts.first().filter(|(open, _)| *open == name.symbol) {
            let problem = Code::DoubtfulOperand.at(name.span, "this structure is not yet complete");
            self.report(problem.label("only the items so far are counted"));
            let (shape, nowhere) =
                (Shape::new(Element::Structure(id), false), Cell::new(Frame::Global, 0));
            return Ok(Reference::whole(name, shape, Class::Template, nowhere.into()));
        }
        let Entity::Variable(variable) = self.lookup(name)? else {
            return Err(self.wrong_kind(name, "a variable"));
        };
        self.note_access(variable, access, name.span);
        let target = variable.shape.pointer.map(|(form, space)| {
            Base::Pointer(self.pointer_value(variable, form), form, space).into()
        });
        let address = target.unwrap_or(variable.address);
        let whole = Reference::whole(variable.name, variable.shape, variable.class, address);
        Ok(Reference { pointer_cell: target.map(|_| variable.address), ..whole })
    }

    fn element(&mut self, mut array: Reference<'a>, index: &Expr<'a>) -> Checked<Reference<'a>> {
        let value = self.value(index)?;
        array.stray_index =
            array.stray_index.or_else(|| self.stray_index(&array, value, index.span));
        if let Some(width) = array.shape.packed_width() {
            return self.packed_element(array, width, value, index.span);
        }
        if !(value.ty == Type::Long && array.address.is_extended()) {
            self.expect(value, index.span, Type::Int, "an index")?;
        }
        let stride = self.stride(array.shape.element);
        let start =
            if array.is_item && array.pointer_cell.is_some() { Some(0) } else { array.offset };
        let offset = start.zip(value.constant());
        Ok(Reference {
            address: self.tree.indexed(array.address, value, stride),
            pointer_cell: None,
            offset: offset
                .map(|(start, index)| start.wrapping_add(stride.wrapping_mul(index as i32))),
            ..array
        })
    }

    fn item(&mut self, outer: Reference<'a>, name: Name) -> Checked<Reference<'a>> {
        let outer_name = self.spelling(outer.name.symbol);
        let Some(id) = outer.shape.element.layout() else {
            let problem =
                Code::NoSuchItem.at(name.span, format!("`{outer_name}` is not a structure"));
            return Err(problem.also(outer.name.span, "declared here"));
        };
        let Some(&field) = self.items.get(&(id, name.symbol)) else {
            if self.layouts[id.0].is_damaged || self.problems.is_full() {
                return Err(Problem::REPORTED);
            }
            let wanted = self.spelling(name.symbol);
            let problem =
                Code::NoSuchItem.at(name.span, format!("`{outer_name}` has no item `{wanted}`"));
            let items = self.items.keys().filter(|key| key.0 == id).map(|key| self.spelling(key.1));
            return Err(problem.suggest(wanted, items));
        };
        self.index_mention(name.span, field.name.span);
        let own = outer.address.plus(field.offset);
        let target = field.shape.pointer.map(|(form, space)| {
            Base::Pointer(self.tree.load_from(own, form.ty()), form, space).into()
        });
        let start = if outer.pointer_cell.is_some() { Some(0) } else { outer.offset };
        Ok(Reference {
            name: field.name,
            shape: field.shape,
            class: outer.class,
            address: target.unwrap_or(own),
            pointer_cell: target.map(|_| own),
            offset: start.map(|start| start.wrapping_add(field.offset)),
            is_item: true,
            packed_index: None,
            stray_index: outer.stray_index,
        })
    }

    /// `.n`, the word whose address `n` holds.
    fn dereference(&mut self, holder: &Expr<'a>) -> Checked<Reference<'a>> {
        let pointer = self.int(holder, "a variable that is used as a pointer")?;
        let space = match pointer.kind {
            Kind::Load(Place { home: Home::Memory(address), .. }) => {
                address.cell().map(|cell| cell.space())
            }
            _ => None,
        };
        let address = Base::Pointer(pointer, Form::Word, space.unwrap_or(Space::Data)).into();
        let name = holder.as_name().ok_or(Problem::REPORTED)?;
        Ok(Reference::whole(name, Shape::simple(Type::Int), Class::Data, address))
    }

    pub(super) fn load(&mut self, reference: &Reference<'a>, expr: &Expr) -> Checked<Value<'a>> {
        self.check_bounds(reference);
        Ok(match reference.shape.packed_width() {
            Some(width) => self.packed_value(reference, width),
            None => self.tree.load(self.tree.alloc(self.scalar(reference, expr)?)),
        })
    }

    /// The place of a reference that is to a single value.
    pub(super) fn scalar(&mut self, reference: &Reference<'a>, expr: &Expr) -> Checked<Place<'a>> {
        let Element::Scalar(ty) = reference.shape.element else {
            let name = self.spelling(reference.name.symbol);
            let problem = Code::TypeMismatch
                .at(expr.span, format!("`{name}` is a structure, not a single value"));
            return Err(
                problem.help(format!("name one of its items, or write `@{name}` for its address"))
            );
        };
        Ok(match ty {
            Type::Unsigned(width) => self.packed_place(reference, width),
            _ => Place::memory(reference.address, ty),
        })
    }

    pub(super) fn writable(&self, reference: Reference<'a>, expr: &Expr) -> Checked<Reference<'a>> {
        if reference.class == Class::ReadOnly {
            let problem = Code::NotAssignable.at(expr.span, "a read-only array cannot be changed");
            return Err(problem.also(reference.name.span, "declared here"));
        }
        Ok(reference)
    }

    /// The field `.<left:right>` of an operand that is declared with type `ty`.
    pub(super) fn bits(
        &mut self,
        ty: Type,
        operand: &Expr,
        left: &Expr<'a>,
        right: Option<&Expr<'a>>,
    ) -> Checked<Bits> {
        if !matches!(ty, Type::Int | Type::String) {
            let problem =
                Code::TypeMismatch.at(operand.span, "only a STRING or an INT has bit fields");
            return Err(problem.label(format!("this is {ty}")));
        }
        let first = self.constant_in(left, 0..=15, "a bit number")?;
        let last =
            right.map(|right| self.constant_in(right, first..=15, "the last bit of this field"));
        let last = last.transpose()?.unwrap_or(first);
        if ty == Type::String && first < 8 {
            self.report(Code::DoubtfulOperand.at(left.span, "the bits of a STRING are 8 to 15"));
        }
        Ok(Bits { left: first as u8, right: last as u8 })
    }

    /// `@operand`
    pub(super) fn address_of(&mut self, operand: &Expr<'a>) -> Checked<Value<'a>> {
        let tree = self.tree;
        if let Some(name) = operand.as_name() {
            match self.lookup(name)? {
                Entity::Routine(id) => {
                    if let Some(label) = self.routines[id.0].label {
                        return Ok(tree.code_address(label, Unit::Word));
                    }
                    let entry = Kind::Linked(module::Value::Procedure(self.procedure_id(id)));
                    return Ok(tree.machine(Type::Int, Op::Scmp, tree.make(Type::Int, entry)));
                }
                Entity::FormalProcedure { cell, .. } | Entity::FormalLabel(cell) => {
                    return Ok(tree.load_from(cell.into(), Type::Int));
                }
                Entity::Label(id) => {
                    return Ok(tree.code_address(self.use_label(id, name.span), Unit::Word));
                }
                _ => {}
            }
        }
        let reference = self.addressable(operand, Access::Locate)?;
        Ok(tree.address(&reference.address, reference.form()))
    }
}
