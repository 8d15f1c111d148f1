//! What a compilation tells its caller, apart from the code.

use taltc_asm::module::{Access, Item, RoutineKind};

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
    assert_eq!(compilation.externals, ["UNUSED", "OTHER"]);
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
fn data_pages_reach_the_module() {
    assert_eq!(module("?DATAPAGES = 48").linkage.data_pages, Some(48));
}

#[test]
fn checking_generates_nothing() {
    let compilation = taltc_tal::check(source("main", "PROC p; BEGIN END;"), &Shelf(&[]));
    assert!(compilation.module.is_none() && !compilation.has_errors());
}
