//! Addressing modes, and loads.
//!
//! A memory reference instruction is used where one can reach the operand, by indirection and an
//! index register if need be. Otherwise the address is computed on the register stack.

use taltc_asm::isa::{self, Instruction, Mode, Op};
use taltc_asm::module::{Area, BlockId, Item};

use super::Generator;
use super::registers::Room;
use crate::operator::Operator;
use crate::tree::{Address, Base, Cell, Form, Frame, Home, Kind, Place, Space, Type, Value};

/// A cell as an instruction's address field names it.
#[derive(Clone, Copy)]
pub struct Direct {
    address: isa::Address,
    /// The block whose place the binder adds.
    block: Option<BlockId>,
}

impl Direct {
    /// Completes an instruction whose other fields are set.
    pub fn item(self, instruction: Instruction) -> Item {
        let instruction = Instruction { operand: self.address.field(), ..instruction };
        self.block.map_or(Item::Instruction(instruction), |block| Item::Global(instruction, block))
    }

    pub fn local_displacement(self) -> Option<u8> {
        (self.address.mode == Mode::Local).then_some(self.address.displacement)
    }
}

/// How a memory reference instruction reaches its operand.
#[derive(Clone, Copy)]
pub struct Operand<'a> {
    cell: Direct,
    indirect: bool,
    index: Option<Value<'a>>,
}

impl<'a> Operand<'a> {
    /// The index, if it has to be loaded into a register.
    pub fn loaded_index(&self) -> Option<Value<'a>> {
        self.index.filter(|index| use_register(index).is_none())
    }

    pub fn item(&self, op: Op, index_field: u8) -> Item {
        self.cell.item(Instruction::from(op).indirect(self.indirect).indexed(index_field))
    }

    /// Whether using it changes no indicator.
    pub fn is_plain(&self) -> bool {
        self.loaded_index().is_none()
    }
}

/// The instructions that access an operand of one size.
pub struct Access {
    /// The memory reference instruction, if there is one.
    pub direct: Option<Op>,
    data: Op,
    system: Op,
    extended: Op,
}

impl Access {
    pub const AND: Access = Access::computed_only(Op::Ang, Op::Ans, Op::Anx);
    pub const OR: Access = Access::computed_only(Op::Org, Op::Ors, Op::Orx);
    pub const DEPOSIT: Access = Access::computed_only(Op::Dfg, Op::Dfs, Op::Dfx);

    const fn new(direct: Op, data: Op, system: Op, extended: Op) -> Access {
        Access { direct: Some(direct), data, system, extended }
    }

    const fn computed_only(data: Op, system: Op, extended: Op) -> Access {
        Access { direct: None, data, system, extended }
    }

    pub fn load(ty: Type) -> Access {
        match ty.bytes() {
            1 => Access::new(Op::Ldb, Op::Lba, Op::Lbas, Op::Lbx),
            2 => Access::new(Op::Load, Op::Lwa, Op::Lwas, Op::Lwx),
            4 => Access::new(Op::Ldd, Op::Lda, Op::Ldas, Op::Lddx),
            _ => Access::computed_only(Op::Qld, Op::Lqas, Op::Lqx),
        }
    }

    pub fn store(ty: Type) -> Access {
        match ty.bytes() {
            1 => Access::new(Op::Stb, Op::Sba, Op::Sbas, Op::Sbx),
            2 => Access::new(Op::Stor, Op::Swa, Op::Swas, Op::Swx),
            4 => Access::new(Op::Std, Op::Sda, Op::Sdas, Op::Sddx),
            _ => Access::computed_only(Op::Qst, Op::Sqas, Op::Sqx),
        }
    }

    /// The one that takes the address from the stack, in the form that [`computed_form`] gives.
    pub fn computed(&self, address: &Address) -> Op {
        match address.space() {
            _ if address.is_extended() => self.extended,
            Space::Data => self.data,
            Space::System => self.system,
            Space::Code => self.extended,
        }
    }
}

pub fn computed_form(address: &Address, ty: Type) -> Form {
    match ty {
        _ if address.is_extended() || address.space() == Space::Code => Form::Extended,
        Type::String => Form::Byte,
        _ => Form::Word,
    }
}

pub fn use_register(value: Value) -> Option<u8> {
    match value.kind {
        Kind::Load(&Place { home: Home::Register(register), .. }) => Some(register),
        _ => None,
    }
}

impl<'a> Generator<'a, '_> {
    /// The nearest cell that an address field can name, and the words from that one to this.
    fn nearest(&self, Cell { frame, offset }: Cell) -> (Direct, i32) {
        let Self { stacks, procedure, .. } = self;
        let (mode, distance) = match frame {
            Frame::Block(_) | Frame::Global => (Mode::Global, offset),
            Frame::System => (Mode::System, offset),
            Frame::Local if offset < 0 => (Mode::Parameter, offset.wrapping_neg()),
            Frame::Local => (Mode::Local, offset),
            Frame::LocalSecondary => {
                (Mode::Local, offset.wrapping_add(procedure.primary_words + 1))
            }
            Frame::Sublocal => (Mode::Sublocal, stacks.height.wrapping_sub(offset)),
            Frame::Top => {
                let pushed = stacks.height - stacks.height_at_statement;
                (Mode::Sublocal, pushed.wrapping_sub(offset))
            }
        };
        // Only a block's own words are sure to be in reach once the binder has placed it.
        let (block, reach) = match frame {
            Frame::Block(id) => {
                (Some(id), self.blocks[id.0 as usize].area(Area::Primary).words.len() as i32 - 1)
            }
            _ => (None, mode.reach().into()),
        };
        let displacement = distance.min(reach).max(0);
        let beyond = distance.wrapping_sub(displacement);
        let counts_down = matches!(mode, Mode::Parameter | Mode::Sublocal);
        let address = isa::Address { mode, displacement: displacement as u8 };
        (Direct { address, block }, if counts_down { beyond.wrapping_neg() } else { beyond })
    }

    pub(super) fn direct(&self, cell: Cell) -> Option<Direct> {
        let (direct, beyond) = self.nearest(cell);
        (beyond == 0).then_some(direct)
    }

    pub(super) fn cell_address(&mut self, cell: Cell) {
        let (direct, beyond) = self.nearest(cell);
        self.item(direct.item(Op::Ladr.into()));
        if beyond != 0 {
            self.apply(Operator::UnsignedAdd, beyond.into());
        }
    }

    /// The cell that a value is simply the contents of.
    pub(super) fn loaded_cell(&self, value: Value) -> Option<(Cell, Direct)> {
        let Kind::Load(Place { home: Home::Memory(address), ty, .. }) = value.kind else {
            return None;
        };
        let cell = address.cell().filter(|_| *ty != Type::String)?;
        Some((cell, self.direct(cell)?))
    }

    /// How the next instruction can reach an operand of this type, if it can.
    pub(super) fn operand(&self, address: &Address<'a>, ty: Type) -> Option<Operand<'a>> {
        let (cell, indirect, rest) = match address.base {
            _ if ty.bytes() > 4 => return None,
            Base::Cell(cell) => {
                let (direct, beyond) = self.nearest(cell.plus(address.offset >> 1));
                let offset = beyond.wrapping_mul(2) | address.offset & 1;
                (direct, false, Address { offset, ..*address })
            }
            Base::Pointer(pointer, form, space) if form == computed_form(address, ty) => {
                let (cell, direct) =
                    self.loaded_cell(pointer).filter(|_| form != Form::Extended)?;
                if cell.space() != space {
                    return self.operand_indexed_by(pointer, address, ty);
                }
                // With the pointer in an index register, one load serves for every field.
                if self.optimise
                    && space == Space::Data
                    && address.offset != 0
                    && let Some(operand) = self.operand_indexed_by(pointer, address, ty)
                {
                    return Some(operand);
                }
                (direct, true, *address)
            }
            _ => return None,
        };
        if rest.offset == 0 && rest.indexes.is_empty() {
            return Some(Operand { cell, indirect, index: None });
        }
        let index =
            rest.counts_in(ty.bytes()).then(|| self.tree.displacement(&rest, ty.bytes()))?;
        self.can_index_by(index).then_some(Operand { cell, indirect, index: Some(index) })
    }

    /// Reaches a word with the pointer as the index and the offset as the cell.
    fn operand_indexed_by(
        &self,
        pointer: Value<'a>,
        address: &Address<'a>,
        ty: Type,
    ) -> Option<Operand<'a>> {
        let origin = match address.space() {
            Space::Data => Cell::new(Frame::Global, 0),
            Space::System => Cell::new(Frame::System, 0),
            Space::Code => return None,
        };
        let cell = Address { base: Base::Cell(origin), ..*address }.cell()?;
        let applies = ty.bytes() == 2 && self.can_index_by(pointer);
        let cell = self.direct(cell).filter(|_| applies)?;
        Some(Operand { cell, indirect: false, index: Some(pointer) })
    }

    /// Needs one free register if the operand has an index.
    pub(super) fn access(&mut self, op: Op, operand: Operand<'a>) {
        let index = self.index(operand.index);
        self.item(operand.item(op, index));
    }

    /// Computes the address on the stack, then applies the instruction that suits it.
    pub(super) fn access_computed(&mut self, access: &Access, address: &Address<'a>, ty: Type) {
        let computed = self.tree.address(address, computed_form(address, ty));
        self.with_operand(computed, |this| this.emit(access.computed(address)));
    }

    pub(super) fn load(&mut self, place: &Place<'a>) {
        let (ty, access) = (place.ty, Access::load(place.ty));
        let address = match &place.home {
            Home::Register(register) => return self.emit_with(Op::Ldra, *register),
            Home::Memory(address) => address,
            Home::Packed(_) => unreachable!("a packed place is only stored into"),
        };
        let address_words = computed_form(address, ty).ty().words();
        self.with_room(Room::new(address_words.max(ty.words()), ty.words()), |this| {
            if let Some((op, operand)) = access.direct.zip(this.operand(address, ty)) {
                this.access(op, operand);
            } else if this.load_from_code(address, ty).is_none() {
                this.access_computed(&access, address, ty);
            }
        });
    }

    fn load_from_code(&mut self, address: &Address<'a>, ty: Type) -> Option<()> {
        let Base::Code(target) = address.base else { return None };
        let op = [Op::Lbp, Op::Lwp].get(ty.bytes() as usize - 1).copied()?;
        let index = Some(self.tree.displacement(address, ty.bytes()));
        let index = index.filter(|index| index.constant() != Some(0));
        index.is_none_or(|index| self.can_index_by(index)).then(|| {
            let index = self.index(index);
            self.item(Item::Relative { op, index, target });
        })
    }
}
