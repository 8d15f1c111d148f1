//! `taltc lsp`.

mod client;

use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::{Outcome, Scratch, assert_in_order, project};
use client::{Client, REQUESTS, uri};

const MAIN: &str = "\
?SOURCE EXTDECS (DELAY)
LITERAL factor = 3;
?SOURCE shapes
INT total;
STRUCT .boxes(box^t)[0:4];
DEFINE area(box) = (box.width * box.corner.y)#;
PROC start MAIN;
BEGIN
  INT count := 2;
  total := ! 𝄞 ! scale^up(boxes[1].width, count) + area(boxes);
  CALL DELAY(1D);
END;
";

/// It means nothing alone, since it uses its includer's LITERAL.
const SHAPES: &str = "\
STRUCT box^t(*);
BEGIN
  STRING tag[1:3];
  INT width;  ! in *pixels*
  STRUCT corner;
  BEGIN
    INT x, y;
  END;
END;
! Makes a size larger.
INT PROC scale^up(size, times);
  INT size, times;
BEGIN
  RETURN size * times * factor;
END;
";

struct Editor {
    scratch: Scratch,
    client: Client,
    file: &'static str,
    text: String,
}

impl Editor {
    fn open(file: &'static str, text: &str) -> Editor {
        let scratch = Scratch::empty();
        scratch.write("my work/main.tal", MAIN);
        scratch.write(
            "my work/other.tal",
            "LITERAL factor = 4;\n?SOURCE shapes\nPROC p; BEGIN CALL scale^up(1, 2) END;",
        );
        scratch.write("common/shapes.tal", SHAPES);
        let mut client = Client::start(&scratch.path(""), json!({ "include": ["common"] }));
        client.open(&scratch.path(file), text);
        Editor { scratch, client, file, text: text.to_owned() }
    }

    fn diagnostics(&mut self) -> Value {
        self.client.diagnostics(&self.scratch.path(self.file))
    }

    fn replace(&mut self, old: &str, new: &str) {
        assert!(self.text.contains(old));
        self.text = self.text.replacen(old, new, 1);
        self.client.change(&self.scratch.path(self.file), &self.text);
    }

    fn ask(&mut self, method: &str, before: &str) -> Value {
        self.client.ask(method, &self.scratch.path(self.file), &self.text, before)
    }

    fn hover(&mut self, before: &str) -> String {
        self.ask("hover", before)["contents"]["value"].as_str().unwrap_or("nothing").to_owned()
    }

    fn completions(&mut self, before: &str) -> Vec<String> {
        let items = self.ask("completion", before)["items"].as_array().cloned().unwrap_or_default();
        items
            .iter()
            .filter_map(|item| Some(item["textEdit"]["newText"].as_str()?.to_owned()))
            .collect()
    }
}

/// Such as `shapes.tal:3:6`, counted from 0.
fn place(location: &Value) -> String {
    let (file, start) = (location["uri"].as_str().unwrap_or_default(), &location["range"]["start"]);
    format!(
        "{}:{}:{}",
        file.rsplit('/').next().unwrap_or_default(),
        start["line"],
        start["character"]
    )
}

#[test]
fn diagnostics_follow_typing_here_and_in_an_included_file() {
    let mut editor = Editor::open("my work/main.tal", &MAIN.replace('\n', "\r\n"));
    assert_eq!(editor.diagnostics(), json!([]));
    editor.replace("count) +", "cont) +");
    let found = editor.diagnostics();
    let mistake = found.as_array().unwrap().iter().find(|it| it["severity"] == 1).unwrap();
    assert_eq!(mistake["range"]["start"], json!({ "line": 9, "character": 43 }));
    assert_in_order(
        mistake["message"].as_str().unwrap(),
        &["`cont` is not declared", "did you mean `count`"],
    );
    editor.replace("cont) +", "count) +");
    assert_eq!(editor.diagnostics(), json!([]));

    editor
        .client
        .open(&editor.scratch.path("common/shapes.tal"), &SHAPES.replace("* factor", "* unsaved"));
    let found = editor.diagnostics();
    assert_eq!(found[0]["range"]["start"]["line"], 2, "{found:#}");
    assert_eq!(place(&found[0]["relatedInformation"][0]["location"]), "shapes.tal:13:24");
    assert!(editor.client.stop());
}

#[test]
fn definitions_and_references_cross_files_and_units() {
    let mut editor = Editor::open("my work/main.tal", MAIN);
    for (before, expected) in [
        ("! scale", "shapes.tal:10:9"),
        ("[1].wid", "shapes.tal:3:6"),
        ("box.corner.y", "shapes.tal:6:11"),
        ("+ are", "main.tal:5:7"),
        ("width, c", "main.tal:8:6"),
        ("?SOURCE sha", "shapes.tal:0:0"),
    ] {
        assert_eq!(place(&editor.ask("definition", before)), expected, "{before}");
    }
    let built_in = editor.ask("definition", "CALL DEL");
    let path = built_in["uri"].as_str().unwrap().strip_prefix("file://").unwrap();
    let line = built_in["range"]["start"]["line"].as_u64().unwrap() as usize;
    assert!(
        std::fs::read_to_string(path).unwrap().lines().nth(line).unwrap().starts_with("PROC DELAY")
    );

    let references = editor.ask("references", "! scale");
    let places: Vec<String> = references.as_array().unwrap().iter().map(place).collect();
    assert_eq!(places, ["shapes.tal:10:9", "main.tal:9:18", "other.tal:2:19"]);
    assert_eq!(
        references[2]["uri"],
        uri(&editor.scratch.path("my work/other.tal").canonicalize().unwrap())
    );
    assert!(editor.client.stop());
}

#[test]
fn an_included_file_is_read_as_part_of_its_unit() {
    let mut editor = Editor::open("common/shapes.tal", SHAPES);
    assert_eq!(editor.diagnostics(), json!([]));
    assert_eq!(place(&editor.ask("definition", "* fac")), "main.tal:1:8");

    let outline = editor.ask("documentSymbol", "");
    let names = |list: &Value| {
        list.as_array().unwrap().iter().map(|it| it["name"].clone()).collect::<Value>()
    };
    assert_eq!(names(&outline), json!(["box^t", "scale^up"]));
    assert_eq!(names(&outline[0]["children"][2]["children"]), json!(["x", "y"]));
    assert_eq!(outline[1]["range"]["end"], json!({ "line": 14, "character": 3 }));

    // RETURN size * times * factor, as a keyword, parameters, operators and a LITERAL.
    let tokens = editor.ask("semanticTokens/full", "")["data"].to_string();
    assert!(
        tokens.contains("1,2,6,0,0,0,7,4,3,0,0,5,1,10,0,0,2,5,3,0,0,6,1,10,0,0,2,6,7,0"),
        "{tokens}"
    );
    assert!(editor.client.stop());
}

#[test]
fn a_section_that_no_unit_takes_is_checked_and_an_unsaved_file_can_be_included() {
    let mut editor = Editor::open(
        "common/shapes.tal",
        "?SECTION one\nINT one := $LEN(one);\n?SECTION two\nINT two := bad;",
    );
    let user = editor.scratch.path("common/a.tal");
    editor.client.open(&editor.scratch.path("common/new.tal"), "INT fresh;");
    editor.client.open(
        &user,
        "?SOURCE shapes (one)\n?SOURCE new\nPROC p MAIN; BEGIN fresh := one + 1; one := fresh END;",
    );
    assert_eq!(editor.client.diagnostics(&user), json!([]));
    assert_in_order(&editor.diagnostics().to_string(), &["`bad` is not declared"]);
    assert_in_order(&editor.hover("$LE"), &["$LEN(variable)", "bytes"]);
    assert!(editor.client.stop());
}

#[test]
fn hover_gives_types_addresses_layouts_and_descriptions() {
    let mut editor = Editor::open("my work/main.tal", MAIN);
    for (before, parts) in [
        ("INT cou", &["INT count", "Local at `L+1`, in 1 word"][..]),
        (
            "(box",
            &[
                "STRUCT box^t(*)",
                "has 10 bytes",
                "STRING tag[1:3];  ! byte 0",
                "INT width;        ! byte 4",
            ],
        ),
        (".boxe", &["STRUCT .boxes(box^t)[0:4]", "Global at `G+1, data at"]),
        ("[1].wid", &["INT width", "byte 4", "in \\*pixels\\*"]),
        ("! scale", &["INT PROC scale^up(size, times);", "Makes a size larger."]),
        ("CALL DEL", &["PROC DELAY(", "INT(32) ", "hundredths"]),
        ("+ are", &["DEFINE area(box) = (box.width * box.corner.y)#"]),
        ("LITERAL fa", &["LITERAL factor = 3"]),
        ("EXTDECS (DE", &["PROC DELAY("]),
        ("BEG", &["nothing"]),
    ] {
        assert_in_order(&editor.hover(before), parts);
    }
    assert!(editor.client.stop());
}

#[test]
fn help_is_given_in_source_that_is_broken() {
    let mut editor = Editor::open("my work/main.tal", MAIN);
    editor.replace(
        "  CALL DELAY(1D);\nEND;",
        "  IF boxes[count].corner. THEN\n  cou $DB\n  CALL numout(boxes[1].tag, total.<1:2>, ",
    );
    assert_eq!(editor.completions("[count].corner."), ["x", "y"]);
    assert_eq!(editor.completions("\n  cou"), ["count"]);
    assert_eq!(editor.completions("$DB"), ["$DBL", "$DBLL", "$DBLR"]);
    editor.replace("(DELAY)", "(STOP,\n? DELAY)");
    assert_eq!(editor.completions("? DEL"), ["DELAY"]);
    assert_eq!(editor.completions(":= ! "), [""; 0]);
    assert_in_order(&editor.hover("CALL num"), &["PROC NUMOUT", "add `?SOURCE EXTDECS (NUMOUT)`"]);
    let help = editor.ask("signatureHelp", "<1:2>, ");
    assert!(
        help["activeParameter"] == 2 && help["signatures"][0]["parameters"][3].is_object(),
        "{help:#}"
    );
    assert_eq!(editor.ask("signatureHelp", "+ area(")["signatures"][0]["label"], "area(box)");

    // Each of these stops the compiler before it has checked anything.
    for (old, new) in [
        ("INT total;", "?SOURCE missing\nINT total, added;"),
        ("PROC start", "DEFINE open =\nPROC start"),
    ] {
        editor.replace(old, new);
        assert_in_order(&editor.hover("total, add"), &["INT added", "G+1"]);
    }
    editor.replace("PROC start", "\n\nPROC start");
    assert_eq!(place(&editor.ask("definition", "boxes[cou")), "main.tal:13:6");
    assert!(editor.client.stop());
}

#[test]
fn no_text_and_no_request_stops_the_server() {
    let (mut editor, mut dice) =
        (Editor::open("my work/main.tal", MAIN), fastrand::Rng::with_seed(1));
    let characters: Vec<char> = MAIN.chars().collect();
    for _ in 0..150 {
        let [cut, resumed] = [(); 2].map(|()| dice.usize(..characters.len()));
        let (head, tail) =
            (String::from_iter(&characters[..cut]), String::from_iter(&characters[resumed..]));
        editor.replace(
            &editor.text.clone(),
            &format!("{head}{}{tail}", dice.choice(["", ".", "(", "é", "\"", "#"]).unwrap()),
        );
        REQUESTS.iter().for_each(|method| assert!(editor.ask(method, &head).get("code").is_none()));
    }
    assert_eq!(editor.client.request("textDocument/rename", json!({}))["code"], -32601);
    assert_eq!(
        editor.client.request("textDocument/hover", json!({ "textDocument": 7 }))["code"],
        -32602
    );
    assert!(editor.client.stop());
    Scratch::empty().feed("lsp", "not a header\r\n\r\n").fails(1, &["connection has failed"]);
}

#[test]
fn guardians_files_are_understood_with_no_set_up() {
    let (path, mut client) =
        (project("guardian/disc/locks.tal"), Client::start(&project("docs"), Value::Null));
    let text = std::fs::read_to_string(&path).unwrap() + "PROC p PRIV; BEGIN CALL life^of(0) END;";
    client.open(&path, &text);
    assert!(client.diagnostics(&path).as_array().unwrap().iter().all(|it| it["severity"] == 2));
    // It is EXTERNAL in this unit, and has its body in the kernel.
    assert!(place(&client.ask("definition", &path, &text, "CALL life")).starts_with("view.tal:"));
    assert!(client.stop());
}

#[test]
#[ignore = "needs Neovim; .ci/run has it"]
fn neovim_shows_diagnostics_and_hovers_and_jumps_to_a_definition() {
    let scratch = Scratch::empty();
    scratch.write("main.tal", MAIN);
    scratch.write("shapes.tal", SHAPES);
    scratch.write("edit.lua", include_str!("neovim.lua"));
    let mut neovim = Command::new("nvim");
    neovim
        .args(["--headless", "--clean", "-n", "-c", "luafile edit.lua"])
        .current_dir(scratch.path(""));
    neovim.env("TALTC", env!("CARGO_BIN_EXE_taltc")).env("HOME", scratch.path(""));
    neovim.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let expected = [
        "11: `totl` is not declared",
        "Makes a size larger.",
        "shapes.tal: INT PROC scale^up",
        "done",
    ];
    assert_in_order(&Outcome::of(neovim, "").stdout, &expected);
}
