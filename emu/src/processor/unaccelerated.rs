//! Stands in for the accelerator when its cargo feature is off.

use super::Processor;
use super::datapath::Outcome;
use crate::engine::Engine;

#[derive(Clone)]
pub struct Accelerator {
    pub instructions: u64,
}

impl Accelerator {
    pub fn new(_: Engine) -> Accelerator {
        Accelerator { instructions: 0 }
    }

    pub fn forget_memory(&mut self) {}
}

impl Processor {
    pub(super) fn execute(&mut self, limit: u64) -> Outcome {
        self.interpret(limit)
    }
}
