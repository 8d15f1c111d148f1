//! Whole-system tests, which use the `taltc` command as a person would.

mod binding;
mod buses;
mod commands;
mod configurations;
mod console;
mod disc;
mod edit;
mod endings;
mod faults;
mod fup;
mod images;
#[cfg(unix)]
mod keyboard;
mod layouts;
mod loading;
mod manual;
mod membership;
mod memory;
mod mirrors;
mod modes;
mod operator;
mod pairs;
mod power;
mod programs;
mod records;
mod reloads;
mod run;
mod settings;
mod site;
mod support;
mod takeovers;
mod terminals;
mod toolchain;
mod traps;
