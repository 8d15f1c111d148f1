//! The ways of running instructions.

/// What runs a processor's instructions. Nothing in the machine can tell one from another: they give
/// the same registers, memory and simulated time, and take each interrupt at the same instruction.
///
/// Where there is no accelerator, because the cargo feature is off or Cranelift does not support the
/// host, they all interpret.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    Interpreter,
    /// Translates hot procedures to host code, on a thread of its own.
    #[default]
    Accelerator,
    /// Translates whatever runs twice, and waits for that. It is slow, and is for testing the accelerator.
    Eager,
}
