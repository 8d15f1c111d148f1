//! Power failures of the whole system, and batteries.

use crate::site::Site;

#[test]
fn work_goes_on_after_outages_at_any_instant() {
    let site = Site::new(4);
    let mut script = site.script();
    script.load([0, 3], 60).job("HOG", 2, 1, 4);
    let outages = [33, 40, 90, 250, 700, 1500, 3000, 5000, 60_000];
    for (round, outage) in outages.into_iter().cycle().take(18).enumerate() {
        // Some come while the drives are still spinning up from the last.
        let pause = 20 + round * round * 997 % 9000;
        script.then(format!("@outage {outage}ms; @wait {}ms", outage + pause));
    }
    let session = site.run(script.then("@wait 2m"));
    session.lost_no_processor().lacks(" DOWN").shows(&["CPU 3: POWER ON"]);
    site.assert_sound();
}

#[test]
fn a_deep_brownout_is_an_outage() {
    let site = Site::new(4);
    let session = site.run(site.script().load([1, 2], 4).then("@brownout 50 5s; @wait 25s"));
    session.lost_no_processor().shows_times("POWER ON", 4);
}

#[test]
fn a_supply_takes_only_its_processor_with_it() {
    let site = Site::new(4);
    let mut script = site.script();
    script.load([2, 3], 25);
    for cpu in [0, 1] {
        script
            .then(format!("@fail supply {cpu}; @wait 5s; @repair supply {cpu}; @wait 1s"))
            .reload(cpu);
    }
    site.run(script.then("@wait 20s")).shows(&[
        "PROCESSOR 0 DOWN",
        "PROCESSOR 1 DOWN",
        "PROCESSOR 1 UP",
    ]);
    site.assert_sound();
}

#[test]
fn dead_batteries_mean_a_load() {
    let site = Site::new(2);
    site.session("@outage 1h; @wait 61m; HELLO /CPU 1/").shows(&["POWER ON", "HELLO FROM CPU 01"]);
    let session = site.session("@outage 95m cpu 1; @wait 96m; RELOAD 1; HELLO /CPU 1/");
    assert_eq!(session.shows(&["PROCESSOR 1 DOWN", "HELLO FROM CPU 01"]).halts(), []);

    let script =
        "RELOAD 1\nCREATE KEPT\nSCRIBE /NOWAIT/ 1 9 1\n@wait 1s\n@outage 95m\n@wait 96m\nTIME\n";
    assert_eq!(site.scratch.feed("boot sys", script).status, 4);
    site.session("FILES").shows(&["KEPT"]);
    site.assert_sound();
}
