//! The storage map of a listing: where each variable lies.

use std::fmt::Write;

use taltc_asm::module::{Area, Block};

use super::Checker;
use super::entity::{Class, Element, Origin, RoutineId, Shape, Variable};
use crate::Storage;
use crate::tree::{Base, Cell, Frame};

impl Checker<'_, '_> {
    pub(super) fn storage_map(&self) -> Vec<Storage> {
        let stored = self.variables.iter().filter(|variable| variable.class != Class::Template);
        stored.map(|variable| self.storage_of(variable)).collect()
    }

    pub(super) fn storage_of(&self, variable: &Variable) -> Storage {
        Storage {
            scope: self.scope_of(variable),
            name: self.names.upper(variable.name.symbol).into(),
            kind: kind(&variable.shape),
            place: self.place_of(variable),
            words: self.words_of(variable) as usize,
        }
    }

    fn scope_of(&self, variable: &Variable) -> String {
        let name = |id: RoutineId| self.names.upper(self.routines[id.0].name.symbol);
        match (variable.owners, variable.address.base) {
            ([Some(outer), Some(inner)], _) => [name(outer), name(inner)].join("."),
            ([Some(procedure), None], _) => name(procedure).into(),
            (_, Base::Cell(Cell { frame: Frame::Block(block), .. })) => {
                self.program.blocks[block.0 as usize].name.clone()
            }
            _ => Block::UNBLOCKED.into(),
        }
    }

    /// A global's place counts from the start of its block, which the binder decides.
    fn place_of(&self, variable: &Variable) -> String {
        let Base::Cell(cell) = variable.address.base else { return "code".into() };
        let is_direct = variable.shape.pointer.is_none() && variable.shape.packed_width().is_none();
        let lead = if is_direct { self.lead(&variable.shape) } else { 0 };
        let mut offset = cell.offset + variable.address.offset.wrapping_add(lead) / 2;
        let frame =
            |depth: usize| variable.owners[depth].map_or(0, |id| self.routines[id.0].primary_words);
        let base = match cell.frame {
            Frame::Block(_) | Frame::Global => "G",
            Frame::System => "SG",
            Frame::Local | Frame::LocalSecondary => "L",
            Frame::Top => "S",
            Frame::Sublocal => {
                offset -= frame(1);
                "S"
            }
        };
        let mut place = format!("{base}{offset:+}");
        // Writing to a string cannot fail.
        let _ = match (variable.origin, variable.owners[0]) {
            (Origin::Indirect(Area::Extended, _), Some(_)) => {
                write!(place, ", data on the extended stack")
            }
            (Origin::Indirect(_, at), Some(_)) => {
                write!(place, ", data at L+{}", frame(0) + 1 + at)
            }
            (Origin::Indirect(area, at), None) => write!(place, ", data at {}+{at}", area.name()),
            _ => Ok(()),
        };
        place
    }

    /// The words that the declaration takes up: its pointer's, and its data's.
    fn words_of(&self, variable: &Variable) -> i32 {
        let shape = &variable.shape;
        let data = match shape.packed_width() {
            Some(width) => (i32::from(width) * shape.count() + 15) / 16,
            None => (self.size(shape) + 1) / 2,
        };
        match (variable.origin, shape.pointer) {
            (Origin::Overlay, _) => 0,
            (Origin::Indirect(..), Some((form, _))) => i32::from(form.ty().words()) + data,
            (_, Some((form, _))) => form.ty().words().into(),
            (_, None) => data,
        }
    }
}

fn kind(shape: &Shape) -> String {
    let mut kind = match shape.element {
        Element::Scalar(ty) => ty.to_string(),
        _ => "STRUCT".into(),
    };
    if shape.pointer.is_some() || shape.bounds.is_some() {
        kind.extend([" ", shape.indirection()]);
    }
    if let Some(bounds) = shape.bounds {
        kind += &format!("[{}:{}]", bounds.lower, bounds.lower + bounds.count - 1);
    }
    kind
}
