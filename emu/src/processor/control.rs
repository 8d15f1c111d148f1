//! Branches, calls and returns.
//!
//! Invariant: the gate in [`Datapath::call`] is the only way for a program to gain privilege, and
//! nothing here can set DS.

use super::datapath::{Break, Datapath, Outcome};
use super::decode::Decoded;
use super::registers::{L, S, Segment};
use crate::layout::{ESE_LABEL, PAGE_WORDS, USER_CODE_PAGES, env};
use crate::memory::Space;

/// The fields of a procedure label. Its other bits name code spaces that this machine lacks.
pub const LABEL_SYSTEM_CODE: u16 = 0o100000;
pub const LABEL_ENTRY: u16 = 0o777;

/// The PEP table starts with the numbers of its first callable and first privileged entries.
pub const FIRST_ENTRY: u16 = 2;
pub const MARKER_WORDS: u16 = 3;
pub const EMPTY_STACK: usize = 7;

/// Where an instruction led.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Next,
    /// By a branch, which looks at the time only if it goes back or to another page.
    Branched,
    /// By a call or a return, to somewhere in the same code space.
    Jumped,
    /// To what may be the other code space.
    ChangedMode,
}

impl Datapath<'_> {
    /// Sets S, which may trap, and so must be the last thing that an instruction does.
    #[inline(always)]
    pub fn set_s(&mut self, s: u16) -> Outcome {
        self.set_register(S, s);
        if s > i16::MAX as u16 { Err(Break::StackOverflow) } else { Ok(()) }
    }

    /// The address that a displacement from P names. An indirect word is relative to itself.
    #[inline(always)]
    pub fn target(&self, instruction: &Decoded) -> Outcome<u16> {
        let direct = self.p.wrapping_add(instruction.operand);
        if instruction.is_indirect() { self.follow(direct) } else { Ok(direct) }
    }

    #[inline(always)]
    fn follow(&self, address: u16) -> Outcome<u16> {
        Ok(address.wrapping_add(self.read(Segment::Code, address)?))
    }

    #[inline(always)]
    pub fn jump(&mut self, target: u16) -> Outcome<Flow> {
        self.p = target;
        Ok(Flow::Branched)
    }

    #[inline(always)]
    pub fn branch_if(&mut self, taken: bool, instruction: &Decoded) -> Outcome<Flow> {
        if taken { self.jump(self.target(instruction)?) } else { Ok(Flow::Next) }
    }

    /// BUN
    #[inline(always)]
    pub fn branch(&mut self, instruction: &Decoded) -> Outcome<Flow> {
        let here = self.p.wrapping_sub(1);
        self.p = self.target(instruction)?;
        if self.p == here { Err(Break::Idle) } else { Ok(Flow::Branched) }
    }

    /// BAZ and BANZ
    #[inline(always)]
    pub fn branch_and_pop(&mut self, taken: bool, instruction: &Decoded) -> Outcome<Flow> {
        let flow = self.branch_if(taken, instruction)?;
        self.discard(1);
        Ok(flow)
    }

    /// BOX
    #[inline(always)]
    pub fn branch_on_index(&mut self, instruction: &Decoded) -> Outcome<Flow> {
        let index = self.register(instruction.index()) as i16;
        if index >= self.get(0) as i16 {
            self.discard(1);
            return Ok(Flow::Next);
        }
        let target = self.target(instruction)?;
        self.set_register(instruction.index(), (index + 1) as u16);
        self.jump(target)
    }

    /// BFI
    #[inline(always)]
    pub fn branch_through_table(&mut self) -> Outcome<Flow> {
        let target = self.follow(self.p.wrapping_add(self.get(0)))?;
        self.discard(1);
        self.jump(target)
    }

    /// BSUB
    #[inline(always)]
    pub fn call_subprocedure(&mut self, instruction: &Decoded) -> Outcome<Flow> {
        let target = self.target(instruction)?;
        let s = self.register(S).wrapping_add(1);
        self.cpu.memory.write_word(self.space(Segment::Data), s, self.p)?;
        self.p = target;
        self.set_s(s).map(|()| Flow::Jumped)
    }

    /// RSUB
    #[inline(always)]
    pub fn return_from_subprocedure(&mut self, words: u16) -> Outcome<Flow> {
        let s = self.register(S);
        let target = self.read(Segment::Data, s)?;
        self.set_register(S, s.wrapping_sub(words));
        self.p = target;
        Ok(Flow::Jumped)
    }

    /// Calls an entry of a code space's PEP table.
    #[inline(always)]
    pub fn call(&mut self, code: Space, entry: u16) -> Outcome<Flow> {
        let registers = &mut self.cpu.registers;
        let memory = &mut self.cpu.memory;
        if entry < FIRST_ENTRY {
            return Err(Break::Failure);
        }
        let mut gained = 0;
        if !registers.is_privileged() {
            let [first_callable, first_privileged] = memory.read_array(code, 0)?;
            if entry >= first_callable {
                if entry >= first_privileged {
                    return Err(Break::Failure);
                }
                gained = env::PRIVILEGED;
            }
        }
        let target = memory.read(code, entry)?;
        let s = registers.file[S];
        let marker = [self.p, registers.marker_env(), registers.file[L]];
        memory.write(registers.space(Segment::Data), s.wrapping_add(1), &marker)?;

        let mut flow = Flow::Jumped;
        if gained != 0 || code != registers.space(Segment::Code) {
            flow = Flow::ChangedMode;
            let system_code = if code == Space::SystemCode { env::SYSTEM_CODE } else { 0 };
            registers.set_mode(registers.mode() & !env::SYSTEM_CODE | system_code | gained);
        }
        let l = s.wrapping_add(MARKER_WORDS);
        registers.file[L] = l;
        (self.p, self.rp) = (target, EMPTY_STACK);
        self.set_s(l).map(|()| flow)
    }

    #[inline(always)]
    pub fn call_label(&mut self, label: u16) -> Outcome<Flow> {
        let code = match label & !LABEL_ENTRY {
            0 => Space::UserCode,
            LABEL_SYSTEM_CODE => Space::SystemCode,
            _ => return Err(Break::Failure),
        };
        self.call(code, label & LABEL_ENTRY)
    }

    /// An entry of the XEP table, which runs backwards from the end of the user code space.
    #[inline(always)]
    pub fn external_label(&self, entry: u16) -> Outcome<u16> {
        if self.space(Segment::Code) == Space::SystemCode {
            return Err(Break::Failure);
        }
        let pages = self.cpu.memory.read(Space::SystemData, USER_CODE_PAGES)?;
        self.read(Segment::UserCode, pages.wrapping_mul(PAGE_WORDS as u16).wrapping_sub(1 + entry))
    }

    /// SCMP
    pub fn complete_label(&mut self) -> Outcome {
        const EXTERNAL: u16 = 0o133000;
        let operand = self.get(0);
        let label = match operand & !LABEL_ENTRY {
            0 if self.space(Segment::Code) == Space::SystemCode => operand | LABEL_SYSTEM_CODE,
            EXTERNAL => self.external_label(operand & LABEL_ENTRY)?,
            _ => operand,
        };
        self.set(0, label);
        Ok(())
    }

    /// ESE
    pub fn check_parameter_words(&mut self) -> Outcome {
        let passed = self.read(Segment::Data, self.register(L).wrapping_sub(MARKER_WORDS))?;
        if passed.wrapping_add(self.get(0)) != 0 {
            return self.call_label(self.cpu.memory.read(Space::SystemData, ESE_LABEL)?).map(drop);
        }
        self.rp = EMPTY_STACK;
        Ok(())
    }

    /// EXIT. The marker may be forged, so it can lower PRIV and DS but not raise them.
    #[inline(always)]
    pub fn exit(&mut self, words: u16) -> Outcome<Flow> {
        let registers = &mut self.cpu.registers;
        let l = registers.file[L];
        let data = registers.space(Segment::Data);
        let [p, saved, caller_l] = self.cpu.memory.read_array(data, l.wrapping_sub(2))?;
        let mode = saved & (registers.mode() | env::SYSTEM_CODE | env::TRAPS);
        let mut flow = Flow::Jumped;
        if mode != registers.mode() {
            flow = Flow::ChangedMode;
            registers.set_mode(mode);
        }
        registers.carry = saved & env::CARRY != 0;
        (registers.file[S], registers.file[L]) = (l.wrapping_sub(words), caller_l);
        self.p = p;
        self.set_overflow(saved & env::OVERFLOW != 0).map(|()| flow)
    }

    /// SETE
    pub fn change_env(&mut self) -> Outcome {
        const SPACES: u16 = env::SYSTEM_DATA | env::SYSTEM_CODE;
        const INVALID_CC: u16 = env::NEGATIVE | env::ZERO;
        let old = self.cpu.registers.mode();
        let new = self.get(0) & (old | 0o377);
        if new & INVALID_CC == INVALID_CC || new & SPACES != old & SPACES {
            return Err(Break::Failure);
        }
        self.set_env(new);
        self.set_overflow(new & env::OVERFLOW != 0)
    }
}
