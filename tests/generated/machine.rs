//! Compiles a source, runs it on a bare processor and compares what it leaves with what it should.

use std::panic::catch_unwind;

use taltc_asm::isa::Op;
use taltc_emu::{BareProcessor, Engine, RegisterValues, Space, Stop};
use taltc_link::Program;
use taltc_tal::{Loader, Severity, Source};

use crate::evaluate::Outcome;

const CYCLES_MAX: u64 = 50_000_000;
const BRANCH_TO_SELF: u16 = 0o010777;
const ENV_EMPTY_STACK: u16 = 7;
const ENV_TRAPS: u16 = 0o200;

struct NoFiles;

impl Loader for NoFiles {
    fn load(&self, wanted: &str, _: &str) -> Result<Source, String> {
        Err(format!("there is no {wanted}"))
    }
}

/// An error describes the first difference.
pub fn check(source: &str, traps: bool, expected: &Outcome) -> Result<(), String> {
    let program = catch_unwind(|| build(source)).map_err(|_| "the toolchain panicked")??;
    let cpu = run(&program, traps, Engine::Interpreter, 1)?;
    // An indirect variable is listed twice, and its data comes after its pointer.
    let words = |name: &str, count: usize| -> Vec<u16> {
        let global = program.globals.iter().rfind(|global| global.name.eq_ignore_ascii_case(name));
        let start = global.unwrap_or_else(|| panic!("{name} is not among the globals")).address;
        (0..count).map(|offset| cpu.read(Space::UserData, start + offset as u16)).collect()
    };
    let noted = words("noted", 1)[0];
    compare("trace", &words("trace", noted.into()), &expected.trace)?;
    let mut globals = expected.globals.iter();
    globals.try_for_each(|(name, expected)| compare(name, &words(name, expected.len()), expected))
}

/// Runs it several times over on each engine, so that even its main procedure is translated. Gives how
/// many instructions were.
pub fn compare_engines(source: &str, traps: bool) -> Result<u64, String> {
    const ROUNDS: usize = 3;
    let program = build(source)?;
    let [slow, fast] =
        [Engine::Interpreter, Engine::Eager].map(|it| run(&program, traps, it, ROUNDS));
    let (slow, fast) = (slow?, fast?);
    if slow.fingerprint() != fast.fingerprint() {
        return Err(format!("the engines differ: {:?}, {:?}", slow.registers(), fast.registers()));
    }
    Ok(fast.accelerated_instructions())
}

fn compare(name: &str, actual: &[u16], expected: &[u16]) -> Result<(), String> {
    if actual == expected {
        return Ok(());
    }
    Err(format!("{name} holds {actual:04x?}, but should hold {expected:04x?}"))
}

fn build(source: &str) -> Result<Program, String> {
    let source = Source { name: "generated.tal".into(), bytes: source.as_bytes().to_vec().into() };
    let compilation = taltc_tal::compile(source, &NoFiles);
    let module = compilation.module.ok_or_else(|| {
        let error = compilation.diagnostics.iter().find(|each| each.severity >= Severity::Error);
        format!("the compiler refused it: {error:?}")
    })?;
    let object = taltc_asm::assemble(&module)
        .map_err(|error| format!("the assembler refused it: {error}"))?;
    taltc_link::bind(&[object], taltc_link::Space::User { system_procedures: &[] })
        .map_err(|errors| format!("the binder refused it: {}", errors[0]))
}

fn run(
    program: &Program,
    traps: bool,
    engine: Engine,
    rounds: usize,
) -> Result<BareProcessor, String> {
    let mut cpu = BareProcessor::new();
    cpu.set_engine(engine);
    let (start, stack) = (program.code.len() as u16, program.data.len() as u16);
    let call_main = Op::Pcal.spec().code | program.main.ok_or("there is no main procedure")?;
    cpu.write(Space::UserCode, 0, &program.code);
    cpu.write(Space::UserCode, start, &[call_main, BRANCH_TO_SELF]);
    for _ in 0..rounds {
        cpu.write(Space::UserData, 0, &program.data);
        cpu.write(
            Space::UserData,
            (program.extended.len() as u16).wrapping_neg(),
            &program.extended,
        );
        let env = ENV_EMPTY_STACK | if traps { ENV_TRAPS } else { 0 };
        cpu.set_registers(RegisterValues { p: start, l: stack, s: stack, env, ..cpu.registers() });
        match (cpu.run(CYCLES_MAX), cpu.registers()) {
            (Some(Stop::Idle), RegisterValues { p, s, .. }) if p > start && s == stack => {}
            (stop, registers) => return Err(format!("it did not return: {stop:?}, {registers:?}")),
        }
    }
    Ok(cpu)
}
