//! Explains a trap by walking the trapped process's stack.
//!
//! Guardian keeps the process whole until its report has been printed, and the machine stops as
//! that line goes out. The kernel's symbols and the program's line table are read from the system's
//! own discs, so this works for any system, however it was generated.

use taltc_asm::elf;
use taltc_asm::module::RoutineKind;
use taltc_asm::{PAGE_WORDS, to_bytes};
use taltc_emu::Space;
use taltc_link::Program;
use taltc_link::sysgen::Symbols;
use taltc_link::volume::FileName;

use super::System;

/// A longer backtrace loses its middle.
const LINES_AT_EACH_END: usize = 10;

/// The backtrace for a console line such as `09:00:05 TRAP 2 (...) IN 0,5 ...`, if it is one.
pub fn for_report(system: &System, line: &[u8]) -> Option<String> {
    let mut words = str::from_utf8(line).ok()?.split_whitespace();
    words.nth(1).filter(|&word| word == "TRAP")?;
    let (cpu, pin) = words.skip_while(|&word| word != "IN").nth(1)?.split_once(',')?;
    let cpu = cpu.parse().ok().filter(|&cpu| cpu < system.configuration.processors.len())?;
    let symbols = system.symbols()?;
    let symbol = |name| symbols.word(name).ok();
    let pcb =
        symbol("pcb^table")?.checked_add(symbol("pcb^words")?.checked_mul(pin.parse().ok()?)?)?;
    let process = Process { system, cpu, pcb, symbols: &symbols };
    if process.field("pcb^state", 0)? != symbol("process^ended")? {
        return None;
    }
    Some(fold(&process.frames(&process.program()?)?))
}

struct Process<'a> {
    system: &'a System,
    cpu: usize,
    pcb: u16,
    symbols: &'a Symbols,
}

/// Where one routine had got to.
struct Frame {
    s: u16,
    /// The address of the instruction in progress.
    p: u16,
    env: u16,
    l: u16,
}

impl Process<'_> {
    fn field(&self, name: &str, index: u16) -> Option<u16> {
        let address = self.pcb.wrapping_add(self.symbols.word(name).ok()?).wrapping_add(index);
        self.system.machine.peek(self.cpu, Space::SystemData, address)
    }

    /// A word of the process's data, through the map in its PCB.
    fn data(&self, address: u16) -> Option<u16> {
        let (page, offset) = (address / PAGE_WORDS as u16, address % PAGE_WORDS as u16);
        let mapping = self.field("pcb^data^map", page).filter(|mapping| mapping & 1 == 0)?;
        let physical = u32::from(mapping >> 8) * PAGE_WORDS as u32 + u32::from(offset);
        Some(self.system.machine.peek_physical(self.cpu, physical))
    }

    fn program(&self) -> Option<Program> {
        let name: Option<Vec<u16>> =
            (0..12).map(|index| self.field("pcb^program", index)).collect();
        let name = to_bytes(&name?);
        let (volume, file) = name.split_at(8);
        let volume = str::from_utf8(volume).ok()?.trim_end();
        let volume = self.system.configuration.volumes.iter().position(|it| it.name == volume)?;
        let bytes = self.system.read_file(volume, FileName(file.try_into().ok()?))?;
        Program::from_elf(&elf::File::read(&bytes).ok()?).ok()
    }

    /// A description of each active routine, innermost first.
    fn frames(&self, program: &Program) -> Option<Vec<String>> {
        let symbol = |name| self.symbols.word(name).ok();
        let [s, p, env, l] = [1, 2, 3, 4].map(|index| self.field("pcb^saved", index));
        // Only an arithmetic overflow leaves P past the instruction at fault.
        let past = self.field("pcb^trap", 0)? == symbol("trap^arithmetic^overflow")?;
        let mut next = Some(Frame { s: s?, p: p?.wrapping_sub(past.into()), env: env?, l: l? });
        let mut frames = Vec::new();
        while let Some(frame) = next {
            let in_system = frame.env & symbol("env^system^code")? != 0;
            // The bottom frame is the kernel's, which called the main procedure.
            if in_system && usize::from(frame.l) == program.data.len() {
                break;
            }
            let routine = program.map.routine_at(frame.p).filter(|_| !in_system);
            let description = match (routine, program.map.source_at(frame.p)) {
                _ if in_system => "a system procedure".to_owned(),
                (Some(routine), Some((file, line))) => format!("{} at {file}:{line}", routine.name),
                (Some(routine), None) => format!("{} at %{:06o}", routine.name, frame.p),
                (None, _) => format!("no procedure, at %{:06o}", frame.p),
            };
            if !in_system || frames.last() != Some(&description) {
                frames.push(description);
            }
            next = match routine.map(|routine| routine.kind) {
                Some(RoutineKind::Subprocedure) => self.subprocedure_caller(&frame, program),
                _ => self.caller(&frame),
            };
        }
        Some(frames)
    }

    fn caller(&self, frame: &Frame) -> Option<Frame> {
        let l = self.data(frame.l).filter(|&l| l < frame.l)?;
        let s = frame.l.checked_sub(3)?;
        Some(Frame { s, p: self.data(s + 1)?.wrapping_sub(1), env: self.data(s + 2)?, l })
    }

    fn subprocedure_caller(&self, frame: &Frame, program: &Program) -> Option<Frame> {
        let link =
            frame.s.checked_sub(program.map.depth_at(frame.p)?).filter(|&link| link > frame.l)?;
        Some(Frame { s: link - 1, p: self.data(link)?.wrapping_sub(1), ..*frame })
    }
}

/// Prints a run of like frames once, and leaves out the middle of what is still too long.
fn fold(frames: &[String]) -> String {
    let mut lines: Vec<(String, usize)> = Vec::new();
    for run in frames.chunk_by(PartialEq::eq) {
        let lead = if lines.is_empty() { "in" } else { "called from" };
        let repeats = if run.len() > 1 { format!(" ({} times)", run.len()) } else { String::new() };
        lines.push((format!("    {lead} {}{repeats}\n", run[0]), run.len()));
    }
    if lines.len() > 2 * LINES_AT_EACH_END + 1 {
        let middle = LINES_AT_EACH_END..lines.len() - LINES_AT_EACH_END;
        let hidden: usize = lines[middle.clone()].iter().map(|(_, calls)| calls).sum();
        lines.splice(middle, [(format!("    ... {hidden} more calls ...\n"), hidden)]);
    }
    lines.into_iter().map(|(line, _)| line).collect()
}
