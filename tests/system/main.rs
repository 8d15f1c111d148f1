//! Whole-system tests, which use the `taltc` command as a person would.

mod binding;
mod console;
mod images;
mod layouts;
mod programs;
mod run;
mod support;
mod toolchain;
mod traps;
