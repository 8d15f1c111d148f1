//! Tidies the finished code: shortens chains of jumps, and drops what cannot be reached or does
//! nothing. What a CODE statement wrote is never touched.

use std::iter::successors;

use taltc_asm::isa::{Instruction, Op};
use taltc_asm::module::{Item, Label, Value};

pub struct Emitted {
    pub item: Item,
    is_verbatim: bool,
}

impl Emitted {
    pub fn compiled(item: Item) -> Emitted {
        Emitted { item, is_verbatim: false }
    }

    pub fn verbatim(item: Item) -> Emitted {
        Emitted { item, is_verbatim: true }
    }

    /// Whether it takes no room in the code.
    fn is_marker(&self) -> bool {
        matches!(self.item, Item::Label(_) | Item::Line(_) | Item::Depth(_))
    }

    /// The operation and target, if this is a branch that the compiler made.
    fn branch(&self) -> Option<(Op, Label)> {
        match self.item {
            Item::Relative { op: Op::Bsub | Op::Lwp | Op::Lbp, .. } => None,
            Item::Relative { op, target, .. } if !self.is_verbatim => Some((op, target)),
            _ => None,
        }
    }

    fn instruction(&self) -> Option<Instruction> {
        match self.item {
            Item::Instruction(instruction) | Item::Global(instruction, _) if !self.is_verbatim => {
                Some(instruction)
            }
            _ => None,
        }
    }

    fn falls_through(&self) -> bool {
        let op = self.instruction().map(|instruction| instruction.op);
        op.or(self.branch().map(|(op, _)| op)).is_none_or(Op::falls_through)
    }

    fn label_used(&self) -> Option<Label> {
        match self.item {
            Item::Relative { target: label, .. }
            | Item::Distance(label)
            | Item::Constant(Value::Code { label, .. })
            | Item::Word(Value::Code { label, .. }) => Some(label),
            _ => None,
        }
    }
}

/// Jumps followed from one branch. A loop of jumps must end somewhere.
const HOPS: usize = 16;

pub fn optimise(mut code: Vec<Emitted>, labels: usize) -> Vec<Item> {
    let mut places = vec![code.len(); labels];
    for (index, emitted) in code.iter().enumerate() {
        if let Item::Label(label) = emitted.item {
            places[label.0 as usize] = index;
        }
    }
    thread_jumps(&mut code, &places);
    let mut output = Output(Vec::with_capacity(code.len()));
    let kept = reachable(&code, &places);
    code.into_iter().zip(kept).filter(|&(_, kept)| kept).for_each(|(each, _)| output.push(each));
    output.drop_trailing_annotations();
    output.0.into_iter().map(|emitted| emitted.item).collect()
}

fn thread_jumps(code: &mut [Emitted], places: &[usize]) {
    // For each item, the first from it onwards that is not a marker.
    let mut solid = vec![code.len(); code.len() + 1];
    for index in (0..code.len()).rev() {
        solid[index] = if code[index].is_marker() { solid[index + 1] } else { index };
    }
    for index in 0..code.len() {
        let at = |label: Label| code.get(solid[places[label.0 as usize]]);
        let onward = |&label: &Label| match at(label)?.branch()? {
            (Op::Bun, next) => Some(next),
            _ => None,
        };
        let destination =
            |label| successors(Some(label), onward).take(HOPS).last().unwrap_or(label);
        if let Emitted { item: Item::Distance(label), is_verbatim: false } = code[index] {
            code[index].item = Item::Distance(destination(label));
            continue;
        }
        let Some((op, first)) = code[index].branch() else { continue };
        let target = destination(first);
        let falls_into_it = solid[index + 1] == solid[places[target.0 as usize]];
        code[index].item = match at(target).and_then(Emitted::instruction) {
            Some(exit) if op == Op::Bun && !exit.op.falls_through() && !falls_into_it => {
                Item::Instruction(exit)
            }
            _ => Item::Relative { op, index: 0, target },
        };
    }
}

/// Which items to keep: those that control or an address can reach, and the labels they use.
fn reachable(code: &[Emitted], places: &[usize]) -> Vec<bool> {
    let mut reached = vec![false; code.len()];
    let mut used = vec![false; places.len()];
    let is_root = |each: &Emitted| each.is_verbatim || matches!(each.item, Item::Routine(_));
    let mut starts: Vec<_> = (0..code.len()).filter(|&index| is_root(&code[index])).collect();
    while let Some(start) = starts.pop() {
        for (index, emitted) in code.iter().enumerate().skip(start) {
            if std::mem::replace(&mut reached[index], true) {
                break;
            }
            if let Some(label) = emitted.label_used() {
                used[label.0 as usize] = true;
                starts.push(places[label.0 as usize]);
            }
            if !emitted.falls_through() {
                break;
            }
        }
    }
    // A table keeps its label, which the initial value of a global pointer may name.
    let starts_table =
        |index: usize| matches!(code.get(index + 1), Some(Emitted { item: Item::Word(_), .. }));
    for (index, emitted) in code.iter().enumerate() {
        match emitted.item {
            Item::Label(label) => reached[index] &= used[label.0 as usize] || starts_table(index),
            Item::Line(_) | Item::Depth(_) => reached[index] = true,
            _ => {}
        }
    }
    reached
}

/// Takes the items one by one, and simplifies the end of the code after each.
struct Output(Vec<Emitted>);

/// How far back to look past markers.
const WINDOW: usize = 12;

impl Output {
    fn push(&mut self, next: Emitted) {
        match next.item {
            Item::Label(label) => self.simplify_branches_to(label),
            Item::Line(_) | Item::Depth(_) => self.drop_superseded(&next.item),
            Item::Routine(_) => self.drop_trailing_annotations(),
            _ if next.instruction().is_some_and(sets_condition_code) => self.keep_stored_word(),
            _ => {}
        }
        self.0.push(next);
    }

    /// The last item before `end` that `skips` does not pass over.
    fn last_before(&self, end: usize, skips: fn(&Emitted) -> bool) -> Option<usize> {
        (end.saturating_sub(WINDOW)..end).rfind(|&index| !skips(&self.0[index]))
    }

    fn drop_trailing_annotations(&mut self) {
        while self.0.pop_if(|last| is_annotation(last)).is_some() {}
    }

    fn drop_superseded(&mut self, marker: &Item) {
        let start = self.last_before(self.0.len(), Emitted::is_marker).map_or(0, |last| last + 1);
        let start = start.max(self.0.len().saturating_sub(WINDOW));
        let same_kind = |&index: &usize| {
            let earlier = &self.0[index];
            earlier.is_marker()
                && std::mem::discriminant(&earlier.item) == std::mem::discriminant(marker)
        };
        if let Some(index) = (start..self.0.len()).find(same_kind) {
            self.0.remove(index);
        }
    }

    /// Drops a jump to the label that comes next, or one that a branch to there jumps over.
    fn simplify_branches_to(&mut self, label: Label) {
        let Some(last) = self.last_before(self.0.len(), Emitted::is_marker) else { return };
        let Some((Op::Bun, target)) = self.0[last].branch() else { return };
        if target == label {
            self.0.remove(last);
        } else if let Some(before) = self.last_before(last, is_annotation)
            && let Some((op, over)) = self.0[before].branch()
            && let Some(op) = opposite(op).filter(|_| over == label)
        {
            self.0[before].item = Item::Relative { op, index: 0, target };
            self.0.remove(last);
        }
    }

    /// Makes NSTO of a store and a load of one word. The next instruction makes up for the
    /// condition code that the load would have set.
    fn keep_stored_word(&mut self) {
        if let Some(load) = self.last_before(self.0.len(), is_annotation)
            && let Some(Instruction { op: Op::Load, indirect: false, index: 0, .. }) =
                self.0[load].instruction()
            && let Some(store) = self.last_before(load, is_annotation)
            && !self.0[store].is_verbatim
            && self.0[store].item == with_op(&self.0[load].item, Op::Stor)
        {
            self.0[store].item = with_op(&self.0[load].item, Op::Nsto);
            self.0.remove(load);
        }
    }
}

/// Whether it is a marker that control cannot arrive at.
fn is_annotation(emitted: &Emitted) -> bool {
    matches!(emitted.item, Item::Line(_) | Item::Depth(_))
}

fn with_op(item: &Item, op: Op) -> Item {
    let mut item = item.clone();
    if let Item::Instruction(instruction) | Item::Global(instruction, _) = &mut item {
        instruction.op = op;
    }
    item
}

/// True of the common instructions that set the condition code without regard to what it was.
fn sets_condition_code(instruction: Instruction) -> bool {
    use Op::*;
    matches!(
        instruction.op,
        Load | Ldx | Ldi | Ldxi | Cmpi | Addi | Ladi | Anri | Anli | Orri | Lls | Lrs | Iadd | Isub
    )
}

fn opposite(branch: Op) -> Option<Op> {
    const PAIRS: [(Op, Op); 5] = [
        (Op::Blss, Op::Bgeq),
        (Op::Bleq, Op::Bgtr),
        (Op::Beql, Op::Bneq),
        (Op::Baz, Op::Banz),
        (Op::Bic, Op::Bnoc),
    ];
    let mut both_ways = PAIRS.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
    both_ways.find(|&(op, _)| op == branch).map(|(_, opposite)| opposite)
}
