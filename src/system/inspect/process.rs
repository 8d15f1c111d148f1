//! One process: its registers, its data and its stack.

use taltc_asm::PAGE_WORDS;
use taltc_asm::code_map::CodeMap;
use taltc_asm::module::RoutineKind;
use taltc_emu::layout::{SIV, env, level, map};
use taltc_emu::{Machine, RegisterValues, Space};
use taltc_link::sysgen::Role;

use super::{Inspector, Kernel, Pid};

const INTERRUPT_LEVELS: u16 = 16;
/// Only a damaged stack has more.
const MOST_FRAMES: usize = 1 << 15;

/// A process, told from all others that have had its pid. Each processor's idle loop is one too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Task {
    pub pid: Pid,
    serial: u16,
}

/// A word of a process's data.
pub enum Datum {
    Present(u16),
    /// Its page has not been written, and so is as the program file has it.
    Untouched,
    Swapped,
}

/// Where one routine has got to.
#[derive(Clone, Copy)]
pub struct Frame {
    pub s: u16,
    /// The address of the instruction in progress, or that is next.
    pub p: u16,
    pub env: u16,
    pub l: u16,
}

impl Frame {
    pub fn is_in_system_code(&self) -> bool {
        self.env & env::SYSTEM_CODE != 0
    }

    /// As an interrupt handler and the idle loop do.
    pub fn uses_system_data(&self) -> bool {
        self.env & env::SYSTEM_DATA != 0
    }

    /// Where its return address is, if it is a subprocedure's.
    pub fn link(&self, code: &CodeMap) -> Option<u16> {
        code.routine_at(self.p).filter(|routine| routine.kind == RoutineKind::Subprocedure)?;
        self.s.checked_sub(code.depth_at(self.p)?)
    }
}

impl From<RegisterValues> for Frame {
    fn from(RegisterValues { s, p, env, l, .. }: RegisterValues) -> Frame {
        Frame { s, p, env, l }
    }
}

impl Inspector {
    /// Gives `None` if the process has been cleared away, or its processor is not running.
    pub fn kernel_of<'a>(&'a self, machine: &'a Machine, task: Task) -> Option<Kernel<'a>> {
        let kernel = self.kernel(machine, task.pid.cpu)?;
        kernel.task(task.pid.pin).filter(|&it| it == task).map(|_| kernel)
    }
}

impl Kernel<'_> {
    fn field(&self, pin: u16, offset: u16) -> u16 {
        self.word(self.pcb(pin), offset)
    }

    fn any_task(&self, pin: u16) -> Task {
        Task { pid: Pid { cpu: self.cpu, pin }, serial: self.serial(pin) }
    }

    pub fn task(&self, pin: u16) -> Option<Task> {
        let is_used = || self.field(pin, self.layout.pcb_state) != self.layout.process_free;
        (pin <= self.layout.max_pins && is_used()).then(|| self.any_task(pin))
    }

    /// All but the idle loop, the system's own first.
    pub fn tasks(&self) -> impl Iterator<Item = Task> {
        (0..self.layout.max_pins).filter_map(|pin| self.task(pin))
    }

    pub fn running(&self) -> Task {
        self.any_task(self.current().map_or(self.layout.max_pins, |(pin, _)| pin))
    }

    pub fn is_idle_loop(&self, pin: u16) -> bool {
        pin == self.layout.max_pins
    }

    /// Gives `None` unless it is a system process.
    pub fn role(&self, pin: u16) -> Option<Role> {
        self.inspector.role(Pid { cpu: self.cpu, pin })
    }

    pub fn has_ended(&self, pin: u16) -> bool {
        self.field(pin, self.layout.pcb_state) == self.layout.process_ended
    }

    /// Its volume, subvolume and file, of eight bytes each.
    pub fn program_file(&self, pin: u16) -> Vec<u8> {
        let words = (0..12).map(|offset| self.field(pin, self.layout.pcb_program + offset));
        taltc_asm::to_bytes(&words.collect::<Vec<_>>())
    }

    /// The processor's if the process has it, even if those are a handler's. Otherwise those that it
    /// will go on with.
    pub fn registers(&self, pin: u16) -> RegisterValues {
        if self.running().pid.pin == pin {
            return self.machine.registers(self.cpu);
        }
        let [mask, s, p, env, l, r @ ..] = std::array::from_fn::<_, 13, _>(|it| {
            self.field(pin, self.layout.pcb_saved + it as u16)
        });
        RegisterValues { r, p, env, l, s, mask }
    }

    pub fn system_word(&self, address: u16) -> Option<u16> {
        self.machine.peek(self.cpu, Space::SystemData, address)
    }

    /// Reads through the map in the process's control block. Gives `None` beyond its last page.
    pub fn data(&self, pin: u16, address: u16) -> Option<Datum> {
        let (layout, page) = (self.layout, address / PAGE_WORDS as u16);
        let mapping = self.field(pin, layout.pcb_data_map + page);
        let physical = u32::from(mapping >> map::PAGE_SHIFT) * PAGE_WORDS as u32
            + u32::from(address) % PAGE_WORDS as u32;
        (page < self.field(pin, layout.pcb_data_pages)).then(|| match mapping & map::ABSENT {
            0 => Datum::Present(self.machine.peek_physical(self.cpu, physical)),
            _ if mapping & layout.pager__swapped != 0 => Datum::Swapped,
            _ => Datum::Untouched,
        })
    }

    /// Innermost first, and down to the main procedure. `code` has the user's map and the system's.
    pub fn frames(&self, pin: u16, code: [Option<&CodeMap>; 2]) -> Vec<Frame> {
        let mut first = Frame::from(self.registers(pin));
        // Only an arithmetic overflow leaves P past the instruction at fault.
        let trap = self.field(pin, self.layout.pcb_trap);
        if self.has_ended(pin) && trap == self.layout.trap_arithmetic_overflow {
            first.p = first.p.wrapping_sub(1);
        }
        let caller = |frame: &Frame| {
            let code = code[usize::from(frame.is_in_system_code())];
            let routine = code.and_then(|code| code.routine_at(frame.p));
            let is_main = routine.and_then(|it| it.kind.attributes()).is_some_and(|it| it.main);
            let caller = self.caller(pin, frame, code)?;
            (!(is_main && caller.is_in_system_code())).then_some(caller)
        };
        std::iter::successors(Some(first), caller).take(MOST_FRAMES).collect()
    }

    fn caller(&self, pin: u16, frame: &Frame, code: Option<&CodeMap>) -> Option<Frame> {
        let word = |address| match self.data(pin, address) {
            _ if frame.uses_system_data() => self.system_word(address),
            Some(Datum::Present(word)) => Some(word),
            _ => None,
        };
        if let Some(link) = code.and_then(|code| frame.link(code)) {
            let p = word(link).filter(|_| link > frame.l)?.wrapping_sub(1);
            return Some(Frame { s: link - 1, p, ..*frame });
        }
        let s = frame.l.checked_sub(3)?;
        let (p, env, l) = (word(s + 1)?, word(s + 2)?, word(s + 3)?);
        let mut handlers = (0..INTERRUPT_LEVELS).map(|level| self.word(SIV, 4 * level));
        match frame.uses_system_data() && handlers.any(|it| it == frame.l) {
            true => {
                let start = code.and_then(|it| it.routine_at(frame.p)).map(|it| it.address);
                let is_past = start == Some(self.word(SIV, 4 * level::ARITHMETIC_OVERFLOW + 2));
                Some(Frame { s: word(s)?, p: p.wrapping_sub(is_past.into()), env, l })
            }
            false => (l < frame.l).then_some(Frame { s, p: p.wrapping_sub(1), env, l }),
        }
    }
}
