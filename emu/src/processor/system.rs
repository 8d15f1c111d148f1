//! The instructions that manage maps, the interrupt mask and the clock. The interpreter has
//! already checked privilege.

use super::datapath::{Datapath, Outcome, join};
use super::interrupts::{MARKER_BELOW_L, bit, parameter_address};
use super::registers::{CCG, CCL, L, S, Segment};
use super::{CYCLES_PER_MICROSECOND, TICK_CYCLES};
use crate::layout::{CLOCK, env, level};
use crate::memory::Space;

/// How far below L MXON touches the stack, and the interrupts that it leaves as they were.
pub const MUTEX_WORDS_BELOW_L: u16 = 20;
pub const MUTEX_ENABLED: u16 = 0o177640;

impl Datapath<'_> {
    /// RCLK
    pub fn read_clock(&mut self) -> Outcome {
        let at_last_tick = join::<4>(self.cpu.memory.read_array(Space::SystemData, CLOCK)?);
        let since = (self.cpu.time + TICK_CYCLES - self.cpu.next_tick) / CYCLES_PER_MICROSECOND;
        self.push::<4>(at_last_tick.wrapping_add(since as i64));
        Ok(())
    }

    /// TOPT
    pub fn test_option(&mut self) {
        let installed = self.cpu.options.has_number(self.get(0));
        self.discard(1);
        self.cpu.registers.cc = if installed { CCG } else { CCL };
    }

    /// SMAP
    pub fn set_map_entry(&mut self) {
        let (entry, selector) = self.pop_pair::<1>();
        self.cpu.memory.set_entry(selector as u8, entry as u16);
    }

    fn map_in_a(&self) -> Space {
        Space::ALL[usize::from(self.get(0)) % Space::ALL.len()]
    }

    /// MAPS
    pub fn load_map(&mut self) -> Outcome {
        let entries = self.cpu.memory.read_array(Space::SystemData, self.get(1))?;
        self.cpu.memory.set_map(self.map_in_a(), entries);
        self.discard(2);
        Ok(())
    }

    /// UMPS
    pub fn store_map(&mut self) -> Outcome {
        let entries = self.cpu.memory.map(self.map_in_a())?;
        self.cpu.memory.write(Space::SystemData, self.get(1), &entries)?;
        self.discard(2);
        Ok(())
    }

    /// XMSK
    pub fn exchange_mask(&mut self) {
        let new = self.get(0);
        let old = std::mem::replace(&mut self.cpu.registers.mask, new);
        self.set(0, old);
    }

    /// MXON. It touches the stack and code that A describes, so that no page fault will come while
    /// interrupts are off.
    pub fn enter_mutual_exclusion(&mut self) -> Outcome {
        let [code_words, stack_words] = self.get(0).to_be_bytes().map(u16::from);
        let l = self.register(L);
        self.read(Segment::Data, l.saturating_sub(MUTEX_WORDS_BELOW_L))?;
        self.read(Segment::Data, self.register(S).wrapping_add(stack_words))?;
        if code_words != 0 {
            self.read(Segment::Code, self.p.wrapping_add(code_words))?;
        }
        let data = self.space(Segment::Data);
        self.cpu.memory.write_word(data, l.wrapping_add(1), self.cpu.registers.mask)?;
        self.cpu.registers.mask &= MUTEX_ENABLED;
        self.discard(1);
        Ok(())
    }

    /// MXFF
    pub fn leave_mutual_exclusion(&mut self) -> Outcome {
        self.cpu.registers.mask = self.read(Segment::Data, self.register(L).wrapping_add(1))?;
        Ok(())
    }

    /// RIR
    pub fn reset_request(&mut self) {
        self.cpu.requests &= !bit(self.pop_word() % 16);
    }

    /// DISP
    pub fn request_dispatcher(&mut self) -> Outcome {
        let parameter = parameter_address(level::DISPATCHER);
        *self.cpu.memory.word_mut(Space::SystemData, parameter)? |= bit(15);
        self.cpu.requests |= bit(level::DISPATCHER);
        Ok(())
    }

    /// IXIT
    pub fn exit_interrupt(&mut self) -> Outcome {
        let marker = self.register(L).wrapping_sub(MARKER_BELOW_L);
        let [mask, s, p, env, l, stack @ ..] =
            self.cpu.memory.read_array::<13>(self.space(Segment::Data), marker)?;
        let registers = &mut self.cpu.registers;
        registers.file[..stack.len()].copy_from_slice(&stack);
        (registers.mask, registers.file[S], registers.file[L]) = (mask, s, l);
        (self.p, self.cpu.has_left_handler) = (p, true);
        self.set_env(env);
        self.set_overflow(env & env::OVERFLOW != 0)
    }

    /// IIO and HIIO, when no controller has anything to report.
    pub fn report_no_interrupt(&mut self) {
        self.push::<3>(0);
        self.cpu.registers.cc = CCG;
    }
}
