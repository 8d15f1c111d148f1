//! Assignments and stores.

use taltc_asm::isa::{Instruction, Op};

use super::Generator;
use super::memory::{Access, computed_form};
use super::opcodes::{addend, immediate};
use super::registers::{FIRST_INDEX_REGISTER, REGISTERS, Room, index_field};
use crate::operator::Operator;
use crate::tree::{Address, Bits, Cell, Frame, Home, Kind, Packed, Place, Traits, Type, Value};

/// Besides the value: a mask and an address.
const PACKED_STORE_REGISTERS: u8 = 3;

/// The registers that the address of a place takes.
fn address_words(place: &Place) -> u8 {
    match &place.home {
        Home::Memory(address) => computed_form(address, place.ty).ty().words(),
        Home::Register(_) | Home::Packed(_) => 0,
    }
}

impl<'a> Generator<'a, '_> {
    pub(super) fn assign(&mut self, place: &'a Place<'a>, value: Value<'a>) {
        let peak = value.words() + address_words(place) + u8::from(place.bits.is_some());
        self.with_room(Room::new(peak, 0), |this| {
            if this.assign_specially(place, value).is_none() {
                this.value(value);
                this.store(place);
            }
        });
    }

    /// Uses the instructions that change a word or register where it is, if they apply.
    fn assign_specially(&mut self, place: &'a Place<'a>, value: Value<'a>) -> Option<()> {
        match (place.home, place.bits) {
            _ if !self.optimise || place.ty != Type::Int => return None,
            (Home::Memory(address), Some(bits)) => {
                self.deposit_constant(&address, bits, value.constant()?)
            }
            (Home::Memory(address), None) => {
                let increment = self.increment(place, value)?;
                // The operand depends on what the stack holds, which will include the increment.
                self.stacks.depth += 1;
                let operand = self.operand(&address, Type::Int);
                self.stacks.depth -= 1;
                let operand = operand?;
                self.value(increment);
                self.access(Op::Adm, operand);
            }
            (Home::Register(register), None) => {
                match self.increment(place, value).and_then(|by| immediate(by.constant()?)) {
                    Some(by) => {
                        self.emit(Instruction::new(Op::Adxi, by).indexed(index_field(register)))
                    }
                    None => self.load_register(register, value),
                }
            }
            (Home::Register(_), Some(_)) | (Home::Packed(_), _) => return None,
        }
        Some(())
    }

    /// What is added, if the value is the place's own plus something.
    fn increment(&self, place: &Place<'a>, value: Value<'a>) -> Option<Value<'a>> {
        let Kind::Binary(operator @ (Operator::Add | Operator::Subtract), a, b) = value.kind else {
            return None;
        };
        let is_place = |value: Value| matches!(value.kind, Kind::Load(loaded) if loaded == place);
        match operator {
            _ if value.traits != Traits::default() => None,
            Operator::Add if is_place(a) => Some(b),
            Operator::Add if is_place(b) => Some(a),
            _ if is_place(a) => addend(operator, b).map(|number| self.tree.int(number)),
            _ => None,
        }
    }

    /// Assigns, and leaves the indicators as the value set them.
    pub(super) fn observed_assign(&mut self, place: &'a Place<'a>, value: Value<'a>) {
        let words = value.words();
        let peak = 2 * words + address_words(place);
        self.with_room(Room::new(peak, 0), |this| match place.home {
            _ if this.stores_plainly(place) || this.is_simple_quad(place) => {
                if this.assign_specially(place, value).is_none() {
                    this.value_and_condition_code(value);
                    this.store(place);
                }
            }
            Home::Memory(address) if this.assign_indexed(place, &address, value).is_some() => {}
            // The address goes first, and the value then drops into a gap left beneath it.
            Home::Memory(address)
                if place.bits.is_none()
                    && !value.traits.tests_indicators
                    && this.stacks.has_room(peak) =>
            {
                this.set_depth(this.stacks.depth + words);
                this.value(this.tree.address(&address, computed_form(&address, place.ty)));
                this.value_and_condition_code(value);
                this.sink(words, words + address_words(place));
                this.emit(Access::store(place.ty).computed(&address));
            }
            _ if value.constant().is_some() => {
                this.assign(place, value);
                this.value_and_condition_code(value);
                this.set_depth(this.stacks.depth - words);
            }
            _ => {
                this.value(value);
                this.store_and_keep(place);
                let depth = this.stacks.depth - words;
                match value.kind {
                    Kind::Load(source) if source.ty == Type::String => this.emit(Op::Btst),
                    _ => this.test_top(value.ty),
                }
                this.set_depth(depth);
            }
        });
    }

    /// Assigns through an index register, which is loaded before the indicators are set.
    fn assign_indexed(
        &mut self,
        place: &'a Place<'a>,
        address: &Address<'a>,
        value: Value<'a>,
    ) -> Option<()> {
        let is_pure = value.traits == Traits::default() && !place.traits().has_effects;
        let fits = self.stacks.depth + value.words() < FIRST_INDEX_REGISTER;
        if !(self.optimise && place.bits.is_none() && is_pure && fits) {
            return None;
        }
        self.assign_specially(place, value).or_else(|| {
            let (op, operand) = (Access::store(place.ty).direct?, self.operand(address, place.ty)?);
            let index = operand.loaded_index()?;
            let field = self.with_index_pinned(index, |this| this.value_and_condition_code(value));
            self.item(operand.item(op, field));
            Some(())
        })
    }

    /// Whether a store in this place, made in the present state, changes no indicator.
    pub(super) fn stores_plainly(&self, place: &Place<'a>) -> bool {
        match &place.home {
            Home::Memory(address) if place.bits.is_none() => {
                self.operand(address, place.ty).is_some_and(|operand| operand.is_plain())
            }
            _ => false,
        }
    }

    /// Whether it takes only LADR and QST, which change no indicator either.
    fn is_simple_quad(&self, place: &Place) -> bool {
        let Home::Memory(address) = &place.home else { return false };
        let cell = address
            .cell()
            .filter(|cell| matches!(cell.frame, Frame::Block(_) | Frame::Local | Frame::Sublocal));
        place.ty.words() == 4 && cell.is_some_and(|cell| self.direct(cell).is_some())
    }

    /// Pops the top of the stack into a place.
    pub(super) fn store(&mut self, place: &Place<'a>) {
        let (ty, words) = (place.ty, place.ty.words());
        let room = |extra| Room { inputs: words, peak: words + extra, outputs: 0 };
        match (&place.home, place.bits) {
            (&Home::Register(register), bits) => {
                self.with_room(room(2), |this| this.store_in_register(register, bits));
            }
            (Home::Memory(address), Some(bits)) if ty == Type::String => {
                let extra = 2 * address_words(place);
                self.with_room(room(extra), |this| this.deposit_in_byte(address, bits));
            }
            (Home::Memory(address), Some(bits)) => {
                self.with_room(room(1 + address_words(place)), |this| {
                    this.shift_into(bits);
                    this.word(bits.mask());
                    this.access_computed(&Access::DEPOSIT, address, ty);
                });
            }
            (Home::Memory(address), None) => {
                let extra = address_words(place);
                let fits = self.stacks.has_room(extra) || self.stores_plainly(place);
                let extra = if fits { 0 } else { extra };
                let access = Access::store(ty);
                self.with_room(room(extra), |this| {
                    match access.direct.zip(this.operand(address, ty)) {
                        Some((op, operand)) => this.access(op, operand),
                        None => this.access_computed(&access, address, ty),
                    }
                });
            }
            (Home::Packed(packed), _) => {
                self.with_room(room(PACKED_STORE_REGISTERS), |this| this.store_packed(packed));
            }
        }
    }

    /// Stores the top of the stack, and leaves it there.
    pub(super) fn store_and_keep(&mut self, place: &Place<'a>) {
        let words = place.ty.words();
        let peak = words + address_words(place) + u8::from(place.bits.is_some());
        self.with_room(Room { inputs: words, peak, outputs: words }, |this| {
            let depth = this.stacks.depth;
            if this.optimise
                && let (Home::Memory(address), Type::Int, None) =
                    (&place.home, place.ty, place.bits)
                && let Some(operand) = this.operand(address, place.ty)
            {
                this.access(Op::Nsto, operand);
            } else if let (Home::Memory(_), None) = (&place.home, place.bits) {
                this.store(place);
                this.set_depth(depth);
            } else {
                this.with_room(Room { inputs: words, peak: 2 * words, outputs: words }, |this| {
                    this.duplicate(words);
                    this.store(place);
                });
            }
        });
    }

    pub(super) fn duplicate(&mut self, words: u8) {
        if words == 2 {
            self.emit(Op::Ddup)
        } else {
            self.emit_with(Op::Ldra, self.stacks.depth - 1)
        }
    }

    fn store_in_register(&mut self, register: u8, bits: Option<Bits>) {
        if let Some(bits) = bits {
            self.shift_into(bits);
            self.word(bits.mask());
            self.emit_with(Op::Ldra, register);
            self.emit(Op::Dpf);
        }
        // Inside the arguments of a call, the copies that will be restored must change too.
        for height in self.stacks.saves.clone() {
            let offset =
                height - i32::from(REGISTERS - 1 - register) - self.stacks.height_at_statement;
            self.store_and_keep(self.tree.place(Cell::new(Frame::Top, offset), Type::Int));
        }
        self.emit_with(Op::Star, register);
    }

    fn store_packed(&mut self, packed: &Packed<'a>) {
        match *packed {
            Packed::Split { ref high, ref low, low_bits } => {
                self.duplicate(1);
                self.store(low);
                self.emit_with(Op::Dlrs, low_bits);
                self.sink(1, 1);
                self.store(high);
            }
            Packed::Indexed { shift, mask, ref word } => {
                self.value(shift);
                self.emit(Op::Lls);
                self.value(mask);
                self.access_computed(&Access::DEPOSIT, word, Type::Int);
            }
        }
    }

    fn shift_into(&mut self, bits: Bits) {
        if bits.shift() > 0 {
            self.apply(Operator::LogicalLeft, bits.shift());
        }
    }

    fn deposit_constant(&mut self, address: &Address<'a>, bits: Bits, number: i64) {
        let (mask, field) = (bits.mask(), (number << bits.shift()) as u16 & bits.mask());
        let access = if field == 0 {
            self.word(!mask);
            Access::AND
        } else if field == mask {
            self.word(mask);
            Access::OR
        } else {
            self.word(field);
            self.word(mask);
            Access::DEPOSIT
        };
        self.access_computed(&access, address, Type::Int);
    }

    fn deposit_in_byte(&mut self, address: &Address<'a>, bits: Bits) {
        let (field, mask) = (self.stacks.depth - 1, i64::from(bits.mask() & 0xFF));
        let computed = self.tree.address(address, computed_form(address, Type::String));
        self.shift_into(bits);
        self.apply(Operator::BitAnd, mask);
        self.value(computed);
        self.duplicate(computed.words());
        self.emit(Access::load(Type::String).computed(address));
        self.apply(Operator::BitAnd, !mask);
        self.emit_with(Op::Adar, field);
        self.emit(Access::store(Type::String).computed(address));
    }
}
