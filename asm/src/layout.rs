//! Gives each item its address: relaxes branches and places constant pools.
//!
//! An instruction reaches 127 words ahead of itself and 128 behind. A constant, or the distance
//! to a target that is further off, is therefore a *pool word* in the code near its user. A pool
//! goes where control cannot arrive, after an unconditional transfer; only when there is no such
//! place within reach is a branch made around it.
//!
//! Every branch starts out near. A pass that finds one out of reach marks it far and begins again,
//! and since none ever turns back, the passes end.

use crate::isa::Op;
use crate::module::{Item, Label, RoutineKind, Value};

const REACH: u32 = 127;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PoolWord {
    Constant(Value),
    /// The distance from this word to a label, in words.
    Distance(Label),
    /// The same in bytes, as LBP wants it.
    ByteDistance(Label),
}

pub(crate) struct Pool {
    /// The item that it precedes.
    pub before: usize,
    pub branch_around: bool,
    pub words: Vec<PoolWord>,
}

#[derive(Default)]
pub(crate) struct Layout {
    /// For each item, its address.
    pub addresses: Vec<u32>,
    /// For each item that uses a pool word, that word's address.
    pub pool_words: Vec<Option<u32>>,
    pub labels: Vec<Option<u32>>,
    pub pools: Vec<Pool>,
    pub size: u32,
}

/// The displacement by which the instruction at `from` names `to`.
pub(crate) fn displacement(from: u32, to: u32) -> i64 {
    i64::from(to) - i64::from(from) - 1
}

fn within_reach(from: u32, to: u32) -> bool {
    i8::try_from(displacement(from, to)).is_ok()
}

fn is_data(item: &Item) -> bool {
    matches!(item, Item::Word(_) | Item::Distance(_))
}

fn takes_a_word(item: &Item) -> bool {
    !matches!(item, Item::Routine(_) | Item::Label(_) | Item::Pool | Item::Line(_) | Item::Depth(_))
}

fn is_barrier(item: &Item) -> bool {
    match item {
        Item::Instruction(instruction) => !instruction.op.falls_through(),
        Item::Relative { op, .. } => !op.falls_through(),
        _ => false,
    }
}

/// Items that no pool may part: a word, the labels before it, and the data after it.
struct Atom {
    /// Where the next atom's items start.
    end: u32,
    words: u32,
    /// Control does not run on from this atom into the next.
    ends_flow: bool,
    /// The pending pool words must be placed before this atom.
    flush: bool,
}

fn atoms(items: &[Item]) -> Vec<Atom> {
    let mut atoms: Vec<Atom> = Vec::with_capacity(items.len());
    let mut flush = false;
    for (at, item) in items.iter().enumerate() {
        flush |= match item {
            Item::Routine(routine) => !matches!(routine.kind, RoutineKind::Entry(_)),
            _ => *item == Item::Pool,
        };
        if !takes_a_word(item) {
            continue;
        }
        match atoms.last_mut() {
            Some(last) if is_data(item) && !flush && !is_barrier(&items[last.end as usize - 1]) => {
                last.end = at as u32 + 1;
                last.words += 1;
            }
            previous => {
                let unreached = is_data(item) && previous.is_none_or(|atom| atom.ends_flow);
                let ends_flow = is_barrier(item) || unreached;
                atoms.push(Atom { end: at as u32 + 1, words: 1, ends_flow, flush });
            }
        }
        flush = false;
    }
    atoms.push(Atom { end: items.len() as u32, words: 0, ends_flow: true, flush: true });
    atoms
}

impl Layout {
    /// Lays out `items`, whose labels are all below `label_count`.
    pub fn of(items: &[Item], label_count: usize) -> Layout {
        let atoms = atoms(items);
        let mut far = vec![false; items.len()];
        loop {
            let layout = Pass::new(items, &far, label_count).run(&atoms);
            let mut settled = true;
            for (at, item) in items.iter().enumerate() {
                if let Item::Relative { target, .. } = item
                    && !far[at]
                    && layout
                        .label(*target)
                        .is_some_and(|to| !within_reach(layout.addresses[at], to))
                {
                    (far[at], settled) = (true, false);
                }
            }
            if settled {
                return layout;
            }
        }
    }

    pub fn label(&self, label: Label) -> Option<u32> {
        self.labels.get(label.0 as usize).copied().flatten()
    }
}

struct Pass<'a> {
    items: &'a [Item],
    far: &'a [bool],
    layout: Layout,
    /// The next pool's words, in the order of their first users.
    pending: Vec<PoolWord>,
    /// Items that wait for a pending word, with its place in `pending`.
    users: Vec<(usize, usize)>,
    /// The last address at which the next pool's words may start.
    deadline: u32,
    /// Where the last pool's words start.
    last_pool: u32,
}

impl<'a> Pass<'a> {
    fn new(items: &'a [Item], far: &'a [bool], label_count: usize) -> Pass<'a> {
        let layout = Layout {
            addresses: vec![0; items.len()],
            pool_words: vec![None; items.len()],
            labels: vec![None; label_count],
            ..Layout::default()
        };
        Pass {
            items,
            far,
            layout,
            pending: vec![],
            users: vec![],
            deadline: u32::MAX,
            last_pool: 0,
        }
    }

    fn run(mut self, atoms: &[Atom]) -> Layout {
        let (mut start, mut unreachable) = (0, true);
        for (number, atom) in atoms.iter().enumerate() {
            if !self.pending.is_empty() && self.pool_is_due(&atoms[number..], unreachable) {
                self.place_pool(start, !unreachable);
            }
            (start..atom.end as usize).for_each(|at| self.place_item(at));
            (start, unreachable) = (atom.end as usize, atom.ends_flow);
        }
        self.layout
    }

    /// Where a pool is free, it is due unless the next free place is also within reach. Elsewhere
    /// it waits until the last moment, which leaves a word for the branch around it.
    fn pool_is_due(&self, ahead: &[Atom], unreachable: bool) -> bool {
        let mut address = self.layout.size;
        for (number, atom) in ahead.iter().enumerate() {
            if atom.flush {
                return number == 0;
            }
            address += atom.words;
            if address >= self.deadline {
                return true;
            }
            if atom.ends_flow || !unreachable {
                break;
            }
        }
        false
    }

    fn place_pool(&mut self, before: usize, branch_around: bool) {
        self.last_pool = self.layout.size + u32::from(branch_around);
        for (user, word) in self.users.drain(..) {
            self.layout.pool_words[user] = Some(self.last_pool + word as u32);
        }
        let words = std::mem::take(&mut self.pending);
        self.layout.size = self.last_pool + words.len() as u32;
        self.layout.pools.push(Pool { before, branch_around, words });
        self.deadline = u32::MAX;
    }

    fn place_item(&mut self, at: usize) {
        let address = self.layout.size;
        self.layout.addresses[at] = address;
        match self.items[at] {
            Item::Label(label) => self.layout.labels[label.0 as usize] = Some(address),
            Item::Constant(value) => self.use_pool_word(at, PoolWord::Constant(value)),
            Item::Relative { op: Op::Lbp, target, .. } if self.far[at] => {
                self.use_pool_word(at, PoolWord::ByteDistance(target));
            }
            Item::Relative { target, .. } if self.far[at] => {
                self.use_pool_word(at, PoolWord::Distance(target));
            }
            _ => {}
        }
        self.layout.size += u32::from(takes_a_word(&self.items[at]));
    }

    fn use_pool_word(&mut self, user: usize, word: PoolWord) {
        let address = self.layout.size;
        let find = |words: &[PoolWord]| words.iter().position(|&other| other == word);
        let behind = self.layout.pools.last().and_then(|pool| find(&pool.words));
        let behind = behind.map(|place| self.last_pool + place as u32);
        if let Some(shared) = behind.filter(|&shared| within_reach(address, shared)) {
            self.layout.pool_words[user] = Some(shared);
            return;
        }
        let place = find(&self.pending).unwrap_or_else(|| {
            self.pending.push(word);
            self.pending.len() - 1
        });
        self.deadline = self.deadline.min(address + 1 + REACH - place as u32);
        self.users.push((user, place));
    }
}
