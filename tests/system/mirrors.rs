//! Mirrored volumes: bad sectors, lost drives and revives.

use crate::site::Site;

/// A file on `$DATA` of about a megabyte, so that a revive takes some seconds.
fn add_ballast(site: &Site) {
    site.put("$DATA.TEST.BALLAST", (0..1_000_000).map(|at| (at % 251) as u8).collect::<Vec<u8>>());
}

#[test]
fn a_bad_sector_is_read_from_the_other_half_and_rewritten() {
    let site = Site::new(4);
    let mut script = site.script();
    script.job("SCRIBE", 0, 20, 1).job("SCRIBE", 1, 20, 1).job("SCRIBE", 3, 20, 1);
    for burst in ["data-p 5", "data-m 5", "data-p 40", "data-m 40"] {
        script.then(format!("@burst drive {burst}; @wait 4s"));
    }
    let session = site.run(script.then("@wait 10s"));
    session.shows_times("$DATA-P HAS A BAD SECTOR", 2).shows_times("$DATA-M HAS A BAD SECTOR", 2);
    session.shows_times("NOW REWRITTEN", 4).lacks(" DOWN");
    site.assert_sound();
}

#[test]
fn a_sector_that_is_bad_on_both_halves_costs_only_its_file() {
    let site = Site::new(2);
    site.put("$DATA.TEST.LOST", "TIME\n");
    let mut script = site.script();
    script.then("@burst drive data-p 40 400; @burst drive data-m 40 400; OBEY $DATA.TEST.LOST");
    script.then("PURGE $DATA.TEST.LOST").job("SCRIBE", 1, 1, 1).then("@wait 5s");
    site.run(&script).shows(&["NO OTHER COPY"]).shows_times("(ERROR 59)", 1).lacks(" DOWN");
}

#[test]
fn a_stale_half_is_never_read() {
    let site = Site::new(2);
    let mut script = site.script();
    script.then("@fail drive data-p; CREATE $DATA.TEST.LATER; @repair drive data-p; @wait 8s");
    script.job("SCRIBE", 1, 3, 1).then("@wait 8s; @fail drive data-m; FILES $DATA.TEST");
    script.then("@repair drive data-m; @wait 8s; FILES $DATA.TEST");
    site.run(&script).shows(&[
        "$DATA-P DOWN",
        "STALE UNTIL",
        "(ERROR 66)",
        "$DATA UP",
        "\nLATER\n",
    ]);

    // Nor after a cold load, even with nothing to compare it with.
    site.session("@fail drive data-m; @fail cpu 0; @wait 20s; FILES $DATA.TEST")
        .shows(&["(ERROR 66)"]);
    site.session("PUP REVIVE $DATA; @wait 10s; @fail drive data-m; FILES $DATA.TEST")
        .shows(&["$DATA-P UP", "\nLATER\n"]);
}

#[test]
fn a_revive_under_load_outlasts_any_one_fault() {
    let site = Site::new(4);
    add_ballast(&site);
    let faults = [
        "COMMENT none",
        "@fail cpu 2",
        "@fail cpu 3",
        "@fail channel 2",
        "@fail controller disc-c",
        "@fail controller disc-d",
        "@outage 100ms",
        "@outage 3s",
        "@outage 100ms cpu 2",
        "PUP PRIMARY $DATA, 3",
    ];
    for (round, fault) in faults.into_iter().enumerate() {
        let (drive, half) = [("data-p", "$DATA-P"), ("data-m", "$DATA-M")][round % 2];
        let mut script = site.script();
        script
            .job("SCRIBE", 0, 15, 1)
            .then(format!("@fail drive {drive}; @wait 2s; @repair drive {drive}"));
        script.then(format!("PUP REVIVE $DATA; @wait 2s; PUP LISTDEV $DATA; {fault}; @wait 90s"));
        site.run(&script).shows(&["% REVIVED", &format!("{half} UP")]).lacks("COULD NOT");
        site.assert_sound();
    }
}

#[test]
fn a_revive_that_loses_a_drive_can_be_done_again() {
    let site = Site::new(2);
    add_ballast(&site);
    let start = "PUP DOWN $DATA-M; CREATE $DATA.TEST.LATER; PUP UP $DATA-M; @wait 1s";
    site.session(&format!(
        "{start}; @fail drive data-m; @wait 2s; @repair drive data-m; PUP REVIVE $DATA; @wait 1s; \
         @fail drive data-p; FILES $DATA.TEST; @repair drive data-p; @wait 1m"
    ))
    .shows(&[
        "$DATA-M COULD NOT BE REVIVED",
        "IS BEING REVIVED",
        "(ERROR 66)",
        "$DATA UP",
        "$DATA-M UP",
    ]);
    site.assert_sound();
}

#[test]
fn a_volume_that_loses_both_drives_comes_back_with_the_first() {
    let site = Site::new(2);
    site.session(
        "CREATE $DATA.TEST.KEPT; @fail drive data-p; @fail drive data-m; @wait 1s; FILES $DATA.TEST; \
         @repair drive data-m; @wait 8s; FILES $DATA.TEST; @repair drive data-p; PUP REVIVE $DATA; @wait 10s",
    )
    .shows(&["(ERROR 66)", "$DATA UP", "\nKEPT\n", "$DATA-P UP"]);
    site.assert_sound();
}
