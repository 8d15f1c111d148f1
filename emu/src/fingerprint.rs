//! One number for all that a run leaves behind, by which two runs can be compared.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use crate::bare::RegisterValues;
use crate::machine::Machine;
use crate::processor::Processor;

impl Processor {
    pub(crate) fn hash_into(&self, hasher: &mut impl Hasher) {
        let RegisterValues { r, p, env, l, s, mask } = RegisterValues::from(&self.registers);
        (r, p, env, l, s, mask, self.time, self.instructions, self.busy_cycles).hash(hasher);
        (0..=u8::MAX).for_each(|selector| self.memory.entry(selector).hash(hasher));
        self.memory.words.hash(hasher);
    }
}

impl Machine {
    /// A hash of the time, each processor's registers, maps, memory and counts, and every sector that
    /// has been written. It may differ between hosts and between versions.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = FxHasher::default();
        self.now.hash(&mut hasher);
        self.processors.iter().for_each(|processor| processor.hash_into(&mut hasher));
        self.io.drives.iter().for_each(|drive| drive.written.hash(&mut hasher));
        hasher.finish()
    }
}
