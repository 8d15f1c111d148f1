//! FUP, the file utility program.

use crate::support::{Scratch, assert_in_order};

const CREATE: &str = "FUP CREATE people, TYPE K, CODE 7, EXT (4,2), REC 40, KEYLEN 2, \
    ALTKEY (\"NM\", KEYOFF 3, KEYLEN 3, UNIQUE), ALTFILE (0, byname)\n";

/// Runs commands with `$DATA.OLD` as the defaults, where TEXT is an EDIT file of three lines.
fn console(script: &str) -> String {
    let scratch = Scratch::new();
    scratch.taltc("sysgen --cpus 2 -o sys --program names.tal --program hello.tal").output();
    scratch.write("text", "02 Bob\n01 Cyd\n03 Ada\n");
    scratch.taltc("disc put sys text $data.old.text").output();
    let console = scratch.feed("boot sys", &format!("VOLUME $DATA.OLD\n{script}")).output();
    scratch.taltc("disc check sys").output();
    console
}

#[test]
fn a_file_is_created_loaded_listed_and_shown() {
    let script = "FUP COPY text, people\nFUP INFO *\nFUP INFO people, DETAIL\nFUP COPY people\n\
        FUP COPY people,, FIRST 1, COUNT 1, HEX\nFUP COPY text, COUNT 1, OCTAL\nFUP COPY text, people\n";
    assert_in_order(
        &console(&format!("{CREATE}{script}")),
        &[
            "CREATED - $DATA.OLD.PEOPLE\nCREATED - $DATA.OLD.BYNAME\n",
            "3 RECORDS TRANSFERRED\n",
            "CODE        EOF    LAST MODIF   OWNER RWEP  TYPE  REC BL\n$DATA.OLD\n BYNAME",
            "K    7  1\n PEOPLE            7 ",
            " 09:00     0,0 AAAA    KA   40  1\n TEXT            101         44 ",
            "    TYPE K, CODE 7, EXT (4, 2), REC 40, BLOCK 1024, KEYLEN 2\n",
            "    ALTKEY (\"NM\", FILE 0, KEYOFF 3, KEYLEN 3, UNIQUE)\n    ALTFILE (0, $DATA.OLD.BYNAME)\n",
            "01 Cyd\n02 Bob\n03 Ada\n3 RECORDS",
            "RECORD 1, LENGTH 6\n    0: 3032 2042 6F62 ",
            " 02 Bob\n1 RECORDS",
            "    0: 030062 020102 067542 ",
            "(ERROR 10)\n0 RECORDS",
        ],
    );
}

#[test]
fn a_duplicate_has_indexes_of_its_own() {
    let script = "FUP COPY text, people\nFUP DUP people, new.*\n\
        FUP DUP people, new.*, ALTFILE (0, new.index)\nFUP DUP text, new.*\nFUP DUP text, new.*\n\
        FUP DUP text, new.*, PURGE\nFUP PURGE *\nFUP PURGE * !\nNAMES\nFUP COPY new.text, COUNT 1\n\
        FUP DUP $system.system.hello, *\nFUP RENAME hello, hi\nRUN hi\n";
    assert_in_order(
        &console(&format!("{CREATE}{script}")),
        &[
            "ANOTHER NAME WITH ALTFILE\nFILES DUPLICATED: 0\n",
            "FILES DUPLICATED: 2\n",
            "FILES DUPLICATED: 1\n",
            "(ERROR 10)\nFILES DUPLICATED: 0\n",
            "FILES DUPLICATED: 1\n",
            "END THE COMMAND WITH !\n",
            "PURGED - $DATA.OLD.BYNAME\nPURGED - $DATA.OLD.PEOPLE\nPURGED - $DATA.OLD.TEXT\n",
            ":NAMES\n03 Ada\n02 Bob\n01 Cyd\n",
            "02 Bob\n1 RECORDS",
            ":RUN hi\nHELLO",
        ],
    );
}

#[test]
fn set_lasts_for_a_session_and_mistakes_change_nothing() {
    let script = "FUP\nSET TYPE R, REC 10\nSET REC 20, HUGE\nCREATE rel\nCOPY text, rel\nCOPY text, rel\n\
        DUP rel, two\nCOPY two, FIRST 5\nINFO rel\nRESET\nSHOW\nCREATE k, TYPE K\nCREATE e, TYPE E, REC 9999\n\
        CREATE e, TYPE E, ALTKEY (1, KEYOFF 0, KEYLEN 2)\n\
        CREATE e, TYPE E, ALTKEY (1, KEYOFF 0, KEYLEN 2), ALTFILE (0, rel)\nINFO e\nINFO none.*\n\
        COPY rel, rel\nCOPY rel, text\nCOPY missing\nINFO a*\nFROB\nEXIT\nFUP /IN text/\n";
    assert_in_order(
        &console(script),
        &[
            "HUGE\nAN ATTRIBUTE",
            "-COPY two, FIRST 5\n03 Ada\n1 RECORDS",
            " R   10  1\n",
            "-SHOW\n    TYPE U, EXT (1)\n",
            "NEEDS A KEYLEN",
            "(ERROR 21)",
            "NEEDS AN ALTFILE",
            "OLD.REL: ALREADY IN USE",
            "OLD.E: NO SUCH FILE",
            "NONE.*: NO SUCH FILE",
            "TO ITSELF",
            "CANNOT ADD TO AN EDIT FILE",
            "MISSING: NO SUCH FILE",
            "a*\nEXPECTED",
            "FROB\nTHERE IS NO SUCH FUP COMMAND",
            "/IN text/\n02 Bob\nTHERE IS NO SUCH FUP COMMAND; TRY HELP\n:",
        ],
    );
}
