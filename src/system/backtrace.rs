//! Explains a trap by walking the trapped process's stack.
//!
//! Guardian keeps the process whole until its report has been printed, and the machine stops as
//! that line goes out. The kernel's symbols and the program's line table are read from the system's
//! own discs, so this works for any system, however it was generated.

use taltc_asm::code_map::CodeMap;
use taltc_asm::elf;
use taltc_link::Program;
use taltc_link::volume::FileName;

use super::System;
use super::inspect::{Frame, Inspector, Pid};

/// A longer backtrace loses its middle.
const LINES_AT_EACH_END: usize = 10;
const IN_THE_SYSTEM: &str = "a system procedure";

/// The process in a console line such as `09:00:05 TRAP 2 (...) IN 0,5 ...`, if it is one.
pub fn trapped_process(line: &[u8]) -> Option<Pid> {
    let mut words = str::from_utf8(line).ok()?.split_whitespace();
    words.nth(1).filter(|&word| word == "TRAP")?;
    words.skip_while(|&word| word != "IN").nth(1)?.parse().ok()
}

/// The backtrace for such a line.
pub(super) fn for_report(system: &System, line: &[u8]) -> Option<String> {
    let Pid { cpu, pin } = trapped_process(line)?;
    let inspector = Inspector::new(system).ok()?;
    let kernel = inspector.kernel(&system.machine, cpu).filter(|it| it.has_ended(pin))?;
    let code = program(system, &kernel.program_file(pin))?.map;
    let frames = kernel.frames(pin, [Some(&code), None]);
    let mut frames: Vec<String> = frames.iter().map(|frame| describe(frame, &code)).collect();
    frames.dedup_by(|one, other| one == IN_THE_SYSTEM && other == IN_THE_SYSTEM);
    Some(fold(&frames))
}

fn program(system: &System, name: &[u8]) -> Option<Program> {
    let (volume, file) = name.split_at(8);
    let volume = str::from_utf8(volume).ok()?.trim_end();
    let volume = system.configuration.volumes.iter().position(|it| it.name == volume)?;
    let bytes = system.read_file(volume, FileName(file.try_into().ok()?))?;
    Program::from_elf(&elf::File::read(&bytes).ok()?).ok()
}

fn describe(frame: &Frame, code: &CodeMap) -> String {
    match (code.routine_at(frame.p), code.source_at(frame.p)) {
        _ if frame.is_in_system_code() => IN_THE_SYSTEM.to_owned(),
        (Some(routine), Some((file, line))) => format!("{} at {file}:{line}", routine.name),
        (Some(routine), None) => format!("{} at %{:06o}", routine.name, frame.p),
        (None, _) => format!("no procedure, at %{:06o}", frame.p),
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
