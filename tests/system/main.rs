//! Whole-system tests, which use the `taltc` command as a person would.

mod binding;
mod buses;
mod commands;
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
mod membership;
mod memory;
mod mirrors;
mod operator;
mod pairs;
mod power;
mod programs;
mod reloads;
mod run;
mod site;
mod support;
mod terminals;
mod toolchain;
mod traps;
