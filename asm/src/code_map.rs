//! What tools know about the code of an object or a program: its routines, its source lines, and
//! which of its words are data.

use crate::module::{Position, RoutineKind};

/// Every list is in ascending order of address.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CodeMap {
    pub routines: Vec<RoutineSymbol>,
    pub files: Vec<String>,
    /// Each position holds from its address to the next one's.
    pub lines: Vec<(u16, Position)>,
    /// In subprocedures, how far below S the return address lies, from each address on.
    pub depths: Vec<(u16, u16)>,
    /// The first and last address of each run of words that are not instructions.
    pub data: Vec<(u16, u16)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RoutineSymbol {
    pub name: String,
    pub kind: RoutineKind,
    pub address: u16,
    /// 0 for an entry, whose code counts as its procedure's.
    pub words: u32,
}

fn in_force<T: Copy>(changes: &[(u16, T)], address: u16) -> Option<T> {
    let after = changes.partition_point(|&(start, _)| start <= address);
    Some(changes[after.checked_sub(1)?].1)
}

impl CodeMap {
    pub fn routine_at(&self, address: u16) -> Option<&RoutineSymbol> {
        let after = self.routines.partition_point(|routine| routine.address <= address);
        let routine = self.routines[..after].iter().rfind(|routine| routine.words > 0)?;
        (u32::from(address - routine.address) < routine.words).then_some(routine)
    }

    /// The file and line that a word of code came from.
    pub fn source_at(&self, address: u16) -> Option<(&str, u32)> {
        self.routine_at(address)?;
        let Position { file, line } = in_force(&self.lines, address)?;
        Some((self.files.get(file as usize)?, line))
    }

    pub fn depth_at(&self, address: u16) -> Option<u16> {
        in_force(&self.depths, address)
    }

    pub fn is_data(&self, address: u16) -> bool {
        in_force(&self.data, address).is_some_and(|last| address <= last)
    }

    /// Marks words as data. They must come after all that were marked before.
    pub fn mark_data(&mut self, first: u16, last: u16) {
        match self.data.last_mut() {
            Some((_, end)) if end.checked_add(1) == Some(first) => *end = last,
            _ => self.data.push((first, last)),
        }
    }

    /// Adds the map of code that has been placed at `base`, after all that is here.
    pub fn append(&mut self, other: &CodeMap, base: u16) {
        let moved = |address: u16| address.wrapping_add(base);
        let first_file = self.files.len() as u32;
        self.files.extend_from_slice(&other.files);
        self.routines.extend(
            other.routines.iter().map(|routine| RoutineSymbol {
                address: moved(routine.address),
                ..routine.clone()
            }),
        );
        self.lines.extend(other.lines.iter().map(|&(address, Position { file, line })| {
            (moved(address), Position { file: file + first_file, line })
        }));
        self.depths.extend(other.depths.iter().map(|&(address, depth)| (moved(address), depth)));
        other.data.iter().for_each(|&(first, last)| self.mark_data(moved(first), moved(last)));
    }
}
