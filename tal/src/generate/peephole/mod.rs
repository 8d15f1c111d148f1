//! Improves the finished code of one procedure, with its subprocedures and tables.
//!
//! What a CODE statement wrote is never changed, and nothing is assumed about what it does. Carry,
//! overflow and every store stay exactly as they were, and so does the condition code wherever
//! something could read it.

mod effects;
mod jumps;
mod knowledge;
mod returns;
mod reuse;

use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::{Item, Label};

use super::emitted::{Emitted, Origin, Role};
use crate::tree::Labels;

/// Pops a word, and sets the condition code by its sign.
const TEST: Instruction = Instruction::new(Op::Cmpi, 0);

/// The code of the procedure in hand.
#[derive(Default)]
pub struct Listing {
    code: Vec<Emitted>,
    /// By label, an index into `code`. Those of other procedures' labels mean nothing.
    places: Vec<usize>,
}

impl Listing {
    pub fn push(&mut self, emitted: Emitted) {
        if let Item::Label(Label(number)) = emitted.item {
            self.places.resize(self.places.len().max(number as usize + 1), 0);
            self.places[number as usize] = self.code.len();
        }
        self.code.push(emitted);
    }

    pub fn mark_last(&mut self, role: Role) {
        if let Some(last) = self.code.last_mut() {
            last.role = role;
        }
    }

    pub fn optimise(&mut self, labels: &mut Labels) {
        self.places.resize(labels.count(), 0);
        self.thread_jumps();
        self.drop_unreachable();
        self.sweep();
        if self.shorten_jumps() | self.share_returns(labels) {
            self.places.resize(labels.count(), 0);
            self.sweep();
        }
        self.reuse_values();
    }

    /// Moves the code out, and announces each change of line or depth.
    pub fn drain_into(&mut self, items: &mut Vec<Item>) {
        let mut announced = Origin::default();
        for Emitted { item, role, origin, .. } in self.code.drain(..) {
            if role == Role::Removed {
                continue;
            }
            if !matches!(item, Item::Label(_)) {
                if origin.position != announced.position {
                    items.extend(origin.position.map(Item::Line));
                }
                if origin.depth != announced.depth {
                    items.extend(origin.depth.map(Item::Depth));
                }
                announced = origin;
            }
            items.push(item);
        }
    }

    /// Clears away what has been removed, and the labels that nothing uses.
    fn sweep(&mut self) {
        const USED: usize = usize::MAX;
        for label in self.code.iter().filter_map(Emitted::label_used) {
            self.places[label.0 as usize] = USED;
        }
        let mut kept = 0;
        self.code.retain(|emitted| {
            match emitted.item {
                _ if emitted.role == Role::Removed => return false,
                Item::Label(label) if self.places[label.0 as usize] != USED => return false,
                Item::Label(label) => self.places[label.0 as usize] = kept,
                _ => {}
            }
            kept += 1;
            true
        });
    }

    /// Where a label is, unless it is outside the procedure.
    fn place(&self, label: Label) -> Option<usize> {
        let place = self.places[label.0 as usize];
        matches!(self.code.get(place)?.item, Item::Label(found) if found == label).then_some(place)
    }

    /// The next item that has not been removed.
    fn after(&self, index: usize) -> Option<usize> {
        (index + 1..self.code.len()).find(|&next| self.code[next].role != Role::Removed)
    }

    fn before(&self, index: usize) -> Option<usize> {
        (0..index).rfind(|&previous| self.code[previous].role != Role::Removed)
    }

    /// Whether nothing that takes room lies between an item and a later label.
    fn runs_into(&self, index: usize, label: Label) -> bool {
        let mut markers = self.code[index + 1..].iter().take_while(|each| each.is_marker());
        markers.any(|marker| matches!(marker.item, Item::Label(found) if found == label))
    }

    fn remove(&mut self, index: usize) {
        self.code[index].remove();
    }
}
