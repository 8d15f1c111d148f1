//! Keeps code in the same half of the code space as the bytes that it reads.
//!
//! A byte address has 16 bits, so an instruction that reads bytes of code finds them in the 32K
//! words that hold the instruction itself.

use taltc_asm::SPACE_WORDS;
use taltc_asm::module::Unit;
use taltc_asm::object::{Object, Target};

use super::{BindError, Site};

const HALF_WORDS: usize = SPACE_WORDS / 2;

/// Each stretch of the unit that must lie in one half: the user's address, then the first and last.
fn stretches(object: &Object) -> impl Iterator<Item = (u16, usize, usize)> {
    let in_code = object.relocations.iter().filter(|relocation| relocation.place.is_none());
    in_code.filter_map(|relocation| {
        let word = match relocation.target {
            Target::Bytes { word } => word,
            Target::Code { unit: Unit::Byte, offset } => {
                (offset / 2).clamp(0, u16::MAX.into()) as u16
            }
            _ => return None,
        };
        // The user's whole routine counts, since a pool word is only near the instruction it serves.
        let extent = |address: u16| match object.map.routine_at(address) {
            Some(routine) => {
                (routine.address.into(), usize::from(routine.address) + routine.words as usize - 1)
            }
            None => (address.into(), address.into()),
        };
        let (user, data): ((usize, usize), (usize, usize)) =
            (extent(relocation.offset), extent(word));
        Some((relocation.offset, user.0.min(data.0), user.1.max(data.1)))
    })
}

/// The first address from `base` on at which the unit can lie, given `spare` words to pad with.
pub fn place(object: &Object, base: usize, spare: usize) -> Result<usize, BindError> {
    if base >= HALF_WORDS || base + object.code.len() <= HALF_WORDS {
        return Ok(base);
    }
    let mut stretches: Vec<_> = stretches(object).collect();
    stretches.sort_by_key(|&(_, _, last)| std::cmp::Reverse(last));
    // The boundary moves down through the unit until it cuts no stretch.
    let (mut boundary, mut cause) = (HALF_WORDS - base, None);
    for (user, first, last) in stretches {
        if first < boundary && boundary <= last {
            (boundary, cause) = (first, Some(user));
        }
    }
    match cause {
        Some(user) if HALF_WORDS - boundary - base > spare => {
            Err(BindError::AcrossHalves(Site::of(object, user)))
        }
        _ => Ok(HALF_WORDS - boundary),
    }
}
