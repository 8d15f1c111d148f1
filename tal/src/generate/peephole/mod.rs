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

use taltc_asm::module::{Item, Label};

use super::emitted::{Emitted, Role};
use crate::tree::Labels;

/// The code of the procedure in hand.
#[derive(Default)]
pub struct Listing {
    pub code: Vec<Emitted>,
    /// By label, an index into `code`. Those of other procedures' labels mean nothing.
    places: Vec<usize>,
}

impl Listing {
    pub fn optimise(&mut self, labels: &mut Labels) {
        self.places.resize(labels.count(), 0);
        self.sweep();
        self.thread_jumps();
        self.drop_unreachable();
        self.shorten_jumps();
        self.share_returns(labels);
        self.places.resize(labels.count(), 0);
        self.sweep();
        self.reuse_values();
    }

    /// Moves the code out, less the annotations that apply to no instruction or say nothing new.
    pub fn drain_into(&mut self, items: &mut Vec<Item>) {
        let (mut line, mut depth, mut announced) = (None, None, None);
        for Emitted { item, role, .. } in self.code.drain(..) {
            match item {
                _ if role == Role::Removed => {}
                Item::Line(position) => line = Some(position),
                Item::Depth(words) => depth = Some(words),
                Item::Label(_) => items.push(item),
                Item::Routine(_) => {
                    (line, depth, announced) = (None, None, None);
                    items.push(item);
                }
                _ => {
                    if line != announced {
                        items.extend(line.map(Item::Line));
                        announced = line;
                    }
                    if let Some(words) = depth.take() {
                        items.push(Item::Depth(words));
                    }
                    items.push(item);
                }
            }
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

    /// The item after this one, annotations apart.
    fn after(&self, index: usize) -> Option<usize> {
        (index + 1..self.code.len()).find(|&next| !self.code[next].is_annotation())
    }

    /// The item before this one, annotations apart.
    fn before(&self, index: usize) -> Option<usize> {
        (0..index).rfind(|&previous| !self.code[previous].is_annotation())
    }

    /// Whether nothing that takes room lies between an item and a later label.
    fn runs_into(&self, index: usize, label: Label) -> bool {
        let mut markers = self.code[index + 1..].iter().take_while(|each| each.is_marker());
        markers.any(|marker| matches!(marker.item, Item::Label(found) if found == label))
    }

    fn remove(&mut self, index: usize) {
        self.code[index].role = Role::Removed;
    }
}
