//! How long things take, in cycles of 100 ns.
//!
//! Tandem published the 500 ns memory cycle and little else. Assumed: everything here, chosen so
//! that compiled code runs at about 0.8 million instructions a second.

use taltc_asm::isa::{Format, Microcode, Op};

const MEMORY_CYCLE: u8 = 5;
/// For each word or byte that a block instruction handles.
pub const BLOCK_ELEMENT: u64 = 10;
/// Saving the interrupt marker and entering the handler.
pub const INTERRUPT: u64 = 100;

pub fn memory_cycles(words: usize) -> u64 {
    words as u64 * u64::from(MEMORY_CYCLE)
}

/// The part of an instruction's time that does not depend on its data.
#[inline(always)]
pub fn cycles(op: Op, indirect: bool, operand: u16) -> u8 {
    use Op::*;
    let spec = op.spec();
    let direct = match op {
        Push | Pop => 10 + MEMORY_CYCLE * (operand as u8 % 8 + 1),
        Adm | Ldd | Std | Lda | Sda | Ldas | Sdas | Bsub | Rsub | Bfi => 18,
        Ang | Org | Dfg | Ans | Ors | Dfs | Dadd | Dsub | Dneg | Dcmp => 18,
        Lwa | Swa | Lba | Sba | Lwas | Swas | Lbas | Sbas | Lwuc => 13,
        Pcal | Exit => 25,
        Impy | Lmpy | Idiv | Ldiv | Lqas | Sqas | Idx1 | Mxon | Rclk => 35,
        Xcal | Dpcl | Ese => 40,
        Dmpy | Ddiv | Idx2 | Idx3 | Idxp | Idxd | Ixit | Eio | Iio | Hiio => 100,
        Fmpy | Fdiv | Qup | Qdwn | Qrnd => 120,
        Qmpy | Qdiv | Empy | Ediv | Maps | Umps => 240,
        _ => match (spec.microcode, spec.format) {
            (Microcode::Float, _) => 60,
            (Microcode::Decimal, _) => 35,
            (Microcode::Extended, _) | (_, Format::Block) => 22,
            (_, Format::Memory | Format::IndexLoad | Format::CodeLoad | Format::Shift) => 13,
            _ => 8,
        },
    };
    direct + MEMORY_CYCLE * u8::from(indirect)
}
