//! Whole-system tests, which use the `taltc` command as a person would.

mod binding;
mod configurations;
mod console;
mod disc;
mod endings;
mod faults;
mod images;
#[cfg(unix)]
mod keyboard;
mod layouts;
mod loading;
mod programs;
mod run;
mod support;
mod terminals;
mod toolchain;
mod traps;
