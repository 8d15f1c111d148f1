//! What the common instructions do to memory and to the condition code. Any other is taken to read
//! and change everything.

use taltc_asm::isa::Op;

use super::Listing;
use crate::generate::emitted::Role;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ConditionCode {
    Kept,
    Tested,
    /// Set by the sign of the word that is left on top.
    SignOfTop,
    Set,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writes {
    Nothing,
    /// What its address field names.
    Operand,
    /// At an address that was on the register stack.
    Computed,
    /// It moves S.
    Stack,
}

pub fn effects(op: Op) -> Option<(ConditionCode, Writes)> {
    use ConditionCode::*;
    use Op::*;
    Some(match op {
        Load | Lwp | Lwa | Lwas | Lwx | Ldi | Ldli | Ldra | Addi | Ladi | Anri | Anli | Orri
        | Orli | Land | Lor | Xor | Not | Iadd | Isub | Ineg | Ladd | Lsub | Adra | Sbra | Lls
        | Lrs | Als | Ars => (SignOfTop, Writes::Nothing),
        Ldx | Ldxi | Adxi | Ldb | Lbp | Lba | Lbas | Lbx | Btst | Ldd | Lda | Ldas | Lddx
        | Zerd | Oned | Mond | Ddup | Dtst | Cmpi | Icmp | Lcmp | Dcmp | Comw | Comb | Impy
        | Idiv | Lmpy | Ldiv | Dadd | Dsub | Dmpy | Ddiv | Dneg | Dlls | Dlrs | Dals | Dars => {
            (Set, Writes::Nothing)
        }
        Ladr | Strp | Star | Cid | Bun | Baz | Banz | Bic | Bnoc | Bnov | Bfi => {
            (Kept, Writes::Nothing)
        }
        Blss | Bleq | Beql | Bneq | Bgeq | Bgtr => (Tested, Writes::Nothing),
        Stor | Nsto | Stb | Std => (Kept, Writes::Operand),
        Adm => (Set, Writes::Operand),
        Swa | Swas | Swx | Sba | Sbas | Sbx | Sda | Sdas | Sddx | Movw | Movb => {
            (Kept, Writes::Computed)
        }
        Ang | Ans | Org | Ors | Dfg | Dfs => (Set, Writes::Computed),
        Push | Pop | Adds => (Kept, Writes::Stack),
        _ => return None,
    })
}

/// How many items to look at before giving up.
const SEARCH_ITEMS: u8 = 24;

impl Listing {
    /// Whether every path on from this item sets the condition code before it could be read.
    pub(super) fn condition_code_is_dead_after(&self, index: usize) -> bool {
        let mut budget = SEARCH_ITEMS;
        self.is_dead_beyond(index, &mut budget)
    }

    fn is_dead_beyond(&self, index: usize, budget: &mut u8) -> bool {
        let emitted = &self.code[index];
        let is_dead_at_target = emitted.branch().is_none_or(|(_, target)| {
            self.place(target).is_some_and(|place| self.is_dead_at(place, budget))
        });
        is_dead_at_target && (!emitted.falls_through() || self.is_dead_at(index + 1, budget))
    }

    fn is_dead_at(&self, index: usize, budget: &mut u8) -> bool {
        let Some(emitted) = self.code.get(index).filter(|_| *budget > 0) else { return false };
        *budget -= 1;
        if emitted.is_marker() {
            return self.is_dead_at(index + 1, budget);
        }
        match emitted.op.and_then(effects) {
            Some((ConditionCode::Set | ConditionCode::SignOfTop, _)) => true,
            Some((ConditionCode::Kept, _)) => self.is_dead_beyond(index, budget),
            Some((ConditionCode::Tested, _)) => false,
            None => emitted.role == Role::CallWithArguments,
        }
    }
}
