//! Systems other than the default one.

use crate::support::{Scratch, assert_in_order, project};

fn example(name: &str) -> String {
    std::fs::read_to_string(project(&format!("examples/{name}.toml"))).expect("an example")
}

#[test]
fn the_smallest_system_runs_and_is_warned_of() {
    let scratch = Scratch::new();
    let warnings =
        ["single point of failure: drive system", "single point of failure: controller disc"];
    scratch
        .taltc("sysgen @/examples/small.toml -o sys --program @/examples/hello.tal")
        .fails(0, &warnings);
    let console = scratch.feed("boot sys --cold-load 1", "RELOAD 0\nHELLO\n").output();
    assert_in_order(&console, &["processor 00\n", "processor 01\n"]);
}

#[test]
fn a_processor_has_only_its_own_options() {
    let scratch = Scratch::new();
    scratch.write(
        "real.tal",
        "?SOURCE show\nPROC p MAIN; BEGIN INT n := 7; CALL show($INT($FLT(n) * 2.5E0)) END;",
    );
    scratch.taltc("sysgen @/examples/three.toml -o sys --program real.tal").output();
    let console =
        scratch.feed("boot sys", "RELOAD 1\nRELOAD 2\nREAL /CPU 1/\nREAL /CPU 2/\n").output();
    assert_in_order(&console, &["\n17\n", "TRAP 1"]);
}

#[test]
fn julian_time_needs_no_decimal_option() {
    let scratch = Scratch::new();
    let small = std::fs::read_to_string(crate::support::project("examples/small.toml")).unwrap();
    let plain = "[[processor]]\noptions = [\"extended\"]";
    scratch.write("plain.toml", small.replace("[[processor]]", plain));
    scratch.write(
        "year.tal",
        "?SOURCE show\nPROC p MAIN; BEGIN INT parts[0:7]; CALL PROCESS_DELAY_(JULIANTIMESTAMP(3));\n\
         CALL INTERPRETTIMESTAMP(JULIANTIMESTAMP, parts); CALL show(parts) END;",
    );
    scratch.taltc("sysgen plain.toml -o sys --program year.tal").fails(0, &[]);
    assert_in_order(&scratch.feed("boot sys", "YEAR\n").output(), &[":YEAR\n1976\n"]);
}

#[test]
fn the_volumes_of_a_full_string_work_at_once() {
    let scratch = Scratch::new();
    let journal = String::from_utf8(scratch.read("journal.tal")).unwrap();
    let mut sysgen = "sysgen @/examples/sixteen.toml -o sys".to_owned();
    let mut script: String = (1..16).map(|cpu| format!("RELOAD {cpu}\n")).collect();
    for volume in [2, 3, 4, 5, 11] {
        scratch.write(
            &format!("j{volume}.tal"),
            journal.replace("$DATA   ", &format!("$DATA{volume:<3}")),
        );
        sysgen += &format!(" --program j{volume}.tal");
        script += &format!("J{volume} /CPU {volume}, NOWAIT/\n");
    }
    scratch.taltc(&sysgen).output();
    scratch.feed("boot sys", &(script + "@wait 10m\n")).output();
    let numbers: Vec<u8> = (1..=300u16).flat_map(u16::to_be_bytes).collect();
    for volume in [2, 3, 4, 5, 11] {
        scratch.taltc(&format!("disc get sys $DATA{volume}.TEST.JOURNAL copy")).output();
        assert_eq!(scratch.read("copy"), numbers, "{volume}");
    }
    scratch.taltc("disc check sys").output();
}

#[test]
fn an_impossible_configuration_is_refused_with_its_line() {
    let fifth = "[[processor]]\ncabinet = 0\n[[processor]]\ncabinet  = 0\n[[supply]]";
    let mistakes = [
        ("small", "version = 1", "version = 2", "format version 2"),
        ("small", "memory_pages = 192", "memory_pages = 12", "needs 144 to 256"),
        ("small", "memory_pages = 192", "pages = 128", "unknown field `pages`"),
        (
            "small",
            "cpu = 1, number = 7",
            "cpu = 1,  number = 1",
            "number 1 on the channel of processor 1 is used twice",
        ),
        (
            "small",
            "cpu = 1, number = 7, rank = 1",
            "cpu = 1, number = 7, rank = 0",
            "rank 0, position 0 on the channel",
        ),
        (
            "small",
            "cpu = 1, number = 7",
            "cpu = 5, number = 7",
            "processor 5, which does not exist",
        ),
        (
            "small",
            "controller = \"async\"",
            "controller = \"disc\"",
            "no terminal controller called disc",
        ),
        ("small", "name = \"system\"", "name = \"../system\"", "only letters"),
        ("small", "\"$SYSTEM\"", "\"$OTHER\"", "no volume $SYSTEM"),
        ("small", "unit = 3", "unit = 8", "no unit 8"),
        ("three", "[[supply]]", fifth, "processor 4 would be the fifth in cabinet 0"),
        ("three", "supplies = [2, 3]", "supplies = [2, 9]", "no supply 9"),
        ("three", "[\"extended\"]", "[\"float\"]", "which Guardian needs"),
        (
            "sixteen",
            "\"data5-p\", unit = 6",
            "\"data5-p\", unit = 4",
            "unit 4 of disc-2a is used twice",
        ),
    ];
    let scratch = Scratch::new();
    for (name, right, wrong, complaint) in mistakes {
        let text = example(name).replace(right, wrong);
        let telltale = if wrong == fifth { "cabinet  = 0" } else { wrong };
        let line = text.lines().position(|line| line.contains(telltale)).unwrap() + 1;
        scratch.write("bad.toml", text);
        scratch
            .taltc("sysgen bad.toml -o sys")
            .fails(1, &["bad.toml", &format!("line {line}"), complaint]);
    }
    assert!(!scratch.path("sys").exists());
}

#[test]
fn a_shared_supply_is_a_single_point_of_failure() {
    let scratch = Scratch::new();
    let text = example("three")
        .replace("[[0, 3], [1, 2]]", "[[3, 3], [3, 3]]")
        .replace("[2, 3]", "[1, 1]");
    scratch.write(
        "weak.toml",
        text.replace("\"disc-a\"\nkind", "\"disc-a\"\nsupplies = [1, 1]\nkind"),
    );
    let warnings = [
        "supply 1: it alone powers the controllers of $SYSTEM",
        "supply 3: it alone powers both buses",
    ];
    scratch.taltc("sysgen weak.toml -o sys").fails(0, &warnings);
}

#[test]
fn stress_rules_out_overruns_in_the_examples() {
    for arguments in ["stress", "stress @/examples/sixteen.toml"] {
        assert_in_order(
            &Scratch::new().taltc(arguments).output(),
            &["Threshold", "async", "no overrun is possible"],
        );
    }
}

#[test]
fn stress_corrects_a_bad_threshold() {
    let scratch = Scratch::new();
    let printer = "kind = \"printer\"";
    scratch.write(
        "bad.toml",
        example("three").replace(printer, &format!("{printer}\nthreshold = 256")),
    );
    let advice = scratch.taltc("stress bad.toml").output();
    let remark = "  (the configuration sets 256)";
    assert_in_order(&advice, &["printer", remark, "no overrun is possible"]);
    assert_eq!(advice.replace(remark, ""), scratch.taltc("stress @/examples/three.toml").output());
}
