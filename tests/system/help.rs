//! `--help`, and completion in a shell.

use crate::support::{Scratch, assert_in_order};

#[test]
fn every_command_has_examples_and_is_completed_by_the_shell() {
    let scratch = Scratch::empty();
    let mut commands = vec![String::new()];
    while let Some(command) = commands.pop() {
        let help = scratch.taltc(&format!("{command}--help")).output();
        assert_in_order(&help, &["Examples:\n", "taltc "]);
        let listed =
            help.split("Commands:\n").nth(1).unwrap_or("").lines().take_while(|it| !it.is_empty());
        let names =
            listed.filter_map(|line| line.split_whitespace().next()).filter(|&it| it != "help");
        commands.extend(names.map(|name| format!("{command}{name} ")));
    }
    scratch.write("taltc.bash", scratch.taltc("completions bash").output());
    let typing = "source taltc.bash; COMP_WORDS=(taltc boot --pa); COMP_CWORD=2; _taltc taltc --pa boot; echo $COMPREPLY";
    let offered = std::process::Command::new("bash")
        .args(["-c", typing])
        .current_dir(scratch.path(""))
        .output();
    assert_eq!(offered.unwrap().stdout, b"--panel\n");
}
