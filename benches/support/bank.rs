//! The bank, on a system that it keeps busy.

use tempfile::TempDir;

use super::{Result, TALTC, run};

const BANK: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/bank");

/// A system with a mirrored volume for each processor, on controllers of its own.
fn configuration(cpus: usize) -> String {
    let controller = |name: &str, kind: &str, cpu: usize, number: usize| {
        let port =
            |cpu| format!("{{ cpu = {cpu}, number = {number}, rank = 0, position = {number} }}");
        let ports = [cpu, cpu ^ 1].map(port).join(", ");
        format!("[[controller]]\nname = '{name}'\nkind = '{kind}'\nports = [{ports}]\n")
    };
    let mut text = format!("version = 1\nprocessor = [{}]\n", "{},".repeat(cpus));
    text += "terminal = [{ name = '$TERM0', controller = 'async', unit = 0 }]\n";
    text += &controller("async", "terminal", 0, 5);
    for cpu in 0..cpus {
        let name = if cpu == 0 { "$SYSTEM".to_owned() } else { format!("$DATA{cpu}") };
        let [first, second] = ["a", "b"].map(|letter| format!("disc-{cpu}{letter}"));
        text += &controller(&first, "disc", cpu, 1 + 2 * (cpu % 2));
        text += &controller(&second, "disc", cpu, 2 + 2 * (cpu % 2));
        text += &format!("[[volume]]\nname = '{name}'\ncontrollers = ['{first}', '{second}']\n");
        text += &format!(
            "drives = [{{ name = 'p{cpu}', unit = 0 }}, {{ name = 'm{cpu}', unit = 1 }}]\n"
        );
    }
    text
}

/// A folder with a new system, and a script that has a teller for each branch work for some seconds.
pub fn prepare(cpus: usize, accounts: usize, seconds: usize) -> Result<TempDir> {
    let folder = tempfile::tempdir()?;
    let mut script: String = (1..cpus).map(|cpu| format!("RELOAD {cpu}\n")).collect();
    script += &format!("BANK OPEN {accounts}\nBANK WORK 1\n@wait {seconds}s\n");
    script += "BANK CLOSE\nBANK STATUS\n";
    std::fs::write(folder.path().join("script"), script)?;
    std::fs::write(folder.path().join("bank.toml"), configuration(cpus))?;
    let programs =
        ["bank", "branch", "teller"].map(|name| format!("--program '{BANK}/{name}.tal'"));
    run(
        &format!("'{TALTC}' sysgen bank.toml -o system {}", programs.join(" ")),
        folder.path(),
        "",
    )?;
    Ok(folder)
}

/// The command that follows that script.
pub fn boot() -> String {
    format!("'{TALTC}' boot system --script script --limit 1h")
}
