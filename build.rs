//! Rebuilds the command when the TAL that it embeds changes.

fn main() {
    println!("cargo::rerun-if-changed=guardian");
    println!("cargo::rerun-if-changed=stdlib");
    println!("cargo::rerun-if-changed=examples/bank");
}
