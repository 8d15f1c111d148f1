//! What the first pass over a procedure learns for the second.

use std::collections::BTreeMap;

use super::cells::{Cells, Set};

/// The runs of words that the quick variant reaches without the map.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Window {
    /// These two are counted from L. The top of the stack may be far above the locals.
    Locals,
    Top,
    Globals,
    System,
}

pub const WINDOWS: usize = 4;

/// A frame no larger than this is one window, since it is unlikely to cross a page.
const SMALL_FRAME_WORDS: i32 = 48;

/// Both ends are included.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Span {
    pub first: i32,
    pub last: i32,
    pub is_written: bool,
}

impl Span {
    pub fn include(self, span: &mut Option<Span>) -> Span {
        let Span { first, last, is_written } = span.unwrap_or(self);
        let (first, last) = (first.min(self.first), last.max(self.last));
        *span.insert(Span { first, last, is_written: is_written || self.is_written })
    }
}

/// A place where paths join, with what is known there.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Label {
    pub p: u16,
    pub rp: usize,
    pub depth: u16,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Flow {
    /// On some path to the label.
    changed: Set,
    /// On some path from it, before they are set again. The first are those that instructions read, and the
    /// second also has those that must be right if the function ends.
    read: Set,
    needed: Set,
}

#[derive(Default)]
pub struct Survey {
    pub is_concluded: bool,
    pub windows: [Option<Span>; WINDOWS],
    /// The values that S less L is given.
    pub depths: Option<Span>,
    flows: BTreeMap<Label, Flow>,
    /// Each with the cells that come through it from its first label.
    jumps: Vec<(Label, Set, Label)>,
}

impl Survey {
    /// Notes that what some cells held at a label is given to the processor.
    pub fn observe(&mut self, label: Option<Label>, cells: Set) {
        if let Some(label) = label.filter(|_| cells != 0) {
            self.flows.entry(label).or_default().needed |= cells;
        }
    }

    pub fn note_read(&mut self, label: Option<Label>, cells: Set) {
        if let Some(label) = label.filter(|_| cells != 0) {
            let flow = self.flows.entry(label).or_default();
            (flow.read, flow.needed) = (flow.read | cells, flow.needed | cells);
        }
    }

    pub fn note_jump(&mut self, from: Option<Label>, cells: Cells, to: Label) {
        self.flows.entry(to).or_default().changed |= cells.changed;
        self.jumps.extend(from.map(|from| (from, cells.inherited, to)));
    }

    pub fn conclude(mut self) -> Survey {
        let (jumps, mut has_changed) = (std::mem::take(&mut self.jumps), true);
        while has_changed {
            has_changed = false;
            for &(from, inherited, to) in &jumps {
                let [source, target] = [from, to].map(|label| self.flows[&label]);
                self.note_read(Some(from), target.read & inherited);
                self.observe(Some(from), target.needed & inherited);
                self.flows.entry(to).or_default().changed |=
                    source.changed & source.read & inherited;
                has_changed |= [from, to].map(|label| self.flows[&label]) != [source, target];
            }
        }
        if let [Some(locals), Some(top), ..] = self.windows
            && let frame = locals.include(&mut Some(top))
            && frame.last - frame.first < SMALL_FRAME_WORDS
        {
            self.windows[..2].fill(Some(frame));
        }
        Survey { is_concluded: true, ..self }
    }

    /// The cells that a jump to a label passes as values, and those whose values matter there. The host has
    /// too few registers to pass those that only a retreat would want, so the jump stores them.
    pub fn cells_at(&self, label: Label) -> (Set, Set) {
        self.flows.get(&label).map_or((0, Set::MAX), |flow| (flow.changed & flow.read, flow.needed))
    }
}
