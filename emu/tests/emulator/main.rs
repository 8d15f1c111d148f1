//! Tests of the emulator through its public interface.

mod buses;
mod channel;
mod controllers;
mod discs;
mod drives;
mod engines;
mod faults;
mod interrupts;
mod memory_errors;
mod options;
mod power;
mod properties;
mod random;
mod rig;
mod storms;
mod stress;
mod terminals;
mod vectors;
mod whole_machine;

/// Assembles statements that are separated by semicolons or line ends.
fn assemble(source: &str) -> Vec<u16> {
    let module = taltc_asm::parse(&source.replace(';', "\n"), "test");
    let module = module.unwrap_or_else(|errors| panic!("{errors:?} in\n{source}"));
    taltc_asm::assemble(&module).expect("the code fits").code
}
