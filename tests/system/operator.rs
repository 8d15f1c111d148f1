//! The operator's messages.

use crate::site::Site;

#[test]
fn messages_wait_for_the_consoles_controller() {
    let session = Site::new(4).session(
        "@fail controller async; @fail bus x; @fail cpu 3; @flip cpu 2 1; @wait 1m; \
         @repair controller async; @wait 5s",
    );
    for message in ["PROCESSOR 3 DOWN", "CORRECTABLE MEMORY ERROR", "CPU 2: BUS X DOWN TO CPU 0,1"]
    {
        session.shows_times(message, 1);
    }
    session.shows(&["CPU 0: PATH TO CONTROLLER ASYNC DOWN", "CPU 0: PATH TO CONTROLLER ASYNC UP"]);
}

#[test]
fn messages_that_cannot_be_kept_are_counted() {
    let flips = "@flip cpu 2 1; @wait 100ms; ".repeat(40);
    Site::new(3)
        .session(&format!("@fail controller async; {flips}@repair controller async; @wait 9s"))
        .shows_times("CORRECTABLE", 24)
        .shows(&["CPU 2: 16 MESSAGES WERE LOST"]);
}

#[test]
fn a_program_writes_to_the_operator_across_its_takeover() {
    let site = Site::new(3);
    let mut script = site.script();
    script.job("LISTER", 2, 6, 0).then("@wait 1s; @fail cpu 0; @wait 10s");
    site.run(&script).shows(&[" <0001.0001>", "$0 TAKEN OVER BY CPU 1", " <0001."]);
}
