//! Messages get through while one bus works, and the operator hears about the other.

use crate::site::Site;

#[test]
fn each_bus_can_fail_once_the_other_is_repaired() {
    let site = Site::new(4);
    let mut script = site.script();
    script.load([2, 1], 25).job("TALKER", 0, 25, 3).job("TALKER", 3, 25, 2);
    for (round, bus) in ["x", "y"].iter().cycle().take(6).enumerate() {
        script.then(format!("@fail bus {bus}; @wait {}ms; @repair bus {bus}", 3001 + 37 * round));
    }
    let session = site.run(script.then("@wait 15s"));
    session.lost_no_processor().shows(&["BUS X DOWN", "BUS X UP", "BUS Y DOWN", "BUS Y UP"]);
}

#[test]
fn noise_damages_no_message() {
    let site = Site::new(4);
    let mut script = site.script();
    script.load([3, 0], 15).job("TALKER", 1, 15, 2);
    for percent in [1, 30, 100] {
        for bus in ["x", "y"] {
            script.then(format!("@noise bus {bus} {percent}; @wait 2s; @noise bus {bus} 0"));
        }
    }
    let session = site.run(script.then("@wait 10s"));
    session.lost_no_processor().shows(&["BUS X DAMAGED", "BUS Y DAMAGED"]);
}

#[test]
fn the_operator_can_disable_one_bus_but_not_both() {
    let site = Site::new(2);
    let mut script = site.script();
    script.job("TALKER", 0, 5, 1).then("XBUSDOWN -1, -1; @noise bus x 100; @wait 2s; ybusdown 0,1");
    script.then("@wait 2s; @noise bus x 0; xbusup -1,-1; @fail bus y; @wait 5s; XBUSDOWN 0,1");
    let refusal = "THE OTHER BUS IS DOWN";
    site.run(&script)
        .shows(&["CPU 0: BUS X DISABLED TO CPU 1", refusal, "BUS X ENABLED", "BUS Y DOWN", refusal])
        .lacks("DAMAGED")
        .lost_no_processor();
}
