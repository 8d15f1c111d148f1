//! What a compilation tells its caller, apart from the code.

use taltc_asm::module::{Access, Convention, Item, RoutineKind};

use crate::{Shelf, compile, module, source};

#[test]
fn global_literals_and_unresolved_externals_are_listed() {
    let compilation = compile(
        "LITERAL a = -1, b, wide = 70000D;
        PROC unused; EXTERNAL; PROC renamed = \"other\"; EXTERNAL; PROC here; EXTERNAL;
        PROC here; BEGIN LITERAL local = 3; END;",
    );
    let literals: Vec<_> = compilation.literals.iter().map(|(k, &v)| (k.as_str(), v)).collect();
    assert_eq!(literals, [("A", -1), ("B", 0), ("WIDE", 70000)]);
    let externals: Vec<_> = compilation.externals.iter().map(|each| &each.name).collect();
    assert_eq!(externals, ["UNUSED", "OTHER"]);
}

#[test]
fn a_unit_without_global_storage_has_no_block() {
    let text =
        "STRUCT t(*); BEGIN INT n; END; INT .SG p(t) = 'SG' + 8; PROC q; BEGIN p.n := 1; END;";
    assert_eq!(module(text).blocks, []);
}

#[test]
fn the_attributes_of_a_body_win() {
    let Item::Routine(routine) = &module("PROC p; EXTERNAL; PROC p CALLABLE; BEGIN END;").items[0]
    else {
        panic!("the code starts with a routine");
    };
    assert!(matches!(routine.kind, RoutineKind::Procedure(own) if own.access == Access::Callable));
}

#[test]
fn sizes_and_searches_reach_the_binder() {
    let linkage = module("?DATAPAGES = 48, STACK 3, EXTENDSTACK 2\n?SEARCH (a, $v.s.b)").linkage;
    assert_eq!(
        (linkage.data_pages, linkage.stack_pages, linkage.extra_pages),
        (Some(48), Some(3), 2)
    );
    let searches: Vec<_> = linkage.searches.iter().map(|(name, at)| (&**name, at.line)).collect();
    assert_eq!(searches, [("a", 2), ("$v.s.b", 2)]);
}

#[test]
fn the_binder_gets_the_headings_that_are_defined_or_used() {
    let text = "NAME u; STRUCT t(*); BEGIN INT n; END;
        BLOCK b;
        INT g; END BLOCK;
        PROC unused; EXTERNAL;
        INT(32) PROC used(s, x) EXTENSIBLE (1); INT .EXT s(t); FIXED(2) x; EXTERNAL;
        PROC p; BEGIN ENTRY e; e: CALL used; END;";
    let linkage = module(text).linkage;
    let names: Vec<_> = linkage.headings.iter().map(|each| &each.name).collect();
    assert_eq!(names, ["USED", "P", "E"]);
    let used = &linkage.headings[0];
    assert_eq!((&*used.result, used.position.line), ("INT(32)", 5));
    assert_eq!(used.parameters, ["INT .EXT", "FIXED(2)"]);
    assert_eq!(used.convention, Convention::Extensible(1));
    assert_eq!(linkage.block_positions[0].1.line, 2);
}

#[test]
fn the_storage_map_places_every_variable() {
    let text = "INT g, .t[1:9]; PROC p(a); STRING .a; BEGIN INT n[2:3], .u[0:4], m = n[3];
        SUBPROC s(x); INT x; BEGIN INT(32) y; END; END;";
    let lines = compile(text).storage.into_iter().map(|line| {
        format!("{} {}: {}; {}; {}", line.scope, line.name, line.kind, line.place, line.words)
    });
    let expected = [
        "#GLOBAL G: INT; G+0; 1",
        "#GLOBAL T: INT .[1:9]; G+1, data at secondary+0; 10",
        "P A: STRING .; L-3; 1",
        "P N: INT [2:3]; L+1; 2",
        "P U: INT .[0:4]; L+3, data at L+4; 6",
        "P M: INT; L+2; 0",
        "P.S X: INT; S-3; 1",
        "P.S Y: INT(32); S-1; 2",
    ];
    assert_eq!(lines.collect::<Vec<_>>(), expected);
}

#[test]
fn the_syntax_directive_asks_for_no_module() {
    let compilation = compile("?SYNTAX\nPROC p; BEGIN END;");
    assert!(compilation.module.is_none() && !compilation.has_errors());
}

#[test]
fn checking_generates_nothing() {
    let compilation = taltc_tal::check(source("main", "PROC p; BEGIN END;"), &Shelf(&[]));
    assert!(compilation.module.is_none() && !compilation.has_errors());
}
