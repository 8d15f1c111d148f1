//! Addresses that will not lead where they seem to: words taken for bytes, a local's address that
//! outlives it, and a constant that points at `.EXT` data.

use rustc_hash::FxHashMap;

use crate::check::Checker;
use crate::check::entity::{Entity, Origin, Shape, Variable};
use crate::operator::Operator::{self, *};
use crate::problem::{Code, Problem};
use crate::span::Span;
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::tree::{Form, Value};

const SPACE_WORDS: i64 = 1 << 16;

#[derive(Default)]
pub struct Addresses {
    /// By the global's number: the warning that is due unless the procedure assigns to it again.
    escapes: FxHashMap<usize, Problem>,
    /// Constant word addresses in the upper half of the data space.
    upper_constants: Vec<(i64, Span)>,
    /// The `.EXT` data of the unit, with that of each procedure counted once.
    extended_words: i64,
}

/// A reference, as far as declarations alone tell.
struct Path<'a> {
    root: &'a Variable<'a>,
    shape: Shape,
    /// It goes through a pointer, so it may lie anywhere.
    leaves_root: bool,
}

impl<'a> Checker<'a, '_> {
    /// For an expression that has been checked.
    fn path(&self, reference: &Expr) -> Option<Path<'a>> {
        match reference.kind {
            ExprKind::Name(name) => {
                let Entity::Variable(root) = self.scopes.find(name)?.entity else { return None };
                Some(Path { root, shape: root.shape, leaves_root: root.is_pointer() })
            }
            ExprKind::Index(array, _) => self.path(array),
            ExprKind::Item(structure, item) => {
                let outer = self.path(structure)?;
                let shape = self.items.get(&(outer.shape.element.layout()?, item.symbol))?.shape;
                Some(Path {
                    shape,
                    leaves_root: outer.leaves_root || shape.pointer.is_some(),
                    ..outer
                })
            }
            _ => None,
        }
    }

    /// What an address, perhaps converted or with an offset, is the address of; and its kind.
    fn pointee(&self, address: &Expr) -> Option<(Path<'a>, Form)> {
        match address.kind {
            ExprKind::Address(reference) => self.path(reference).map(|path| {
                let form = path.shape.standard_form();
                (path, form)
            }),
            ExprKind::Parenthesised(inner) => self.pointee(inner),
            ExprKind::Binary(operator, left, right) => match (operator, self.pointee(left)?) {
                (LogicalLeft | ShiftLeft, (path, Form::Word)) => Some((path, Form::Byte)),
                (LogicalRight | ShiftRight, (path, Form::Byte)) => Some((path, Form::Word)),
                (Add | UnsignedAdd | Subtract | UnsignedSubtract, found)
                    if self.pointee(right).is_none() =>
                {
                    Some(found)
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// For a value that goes into a pointer of this form.
    pub(in crate::check) fn check_pointer_value(
        &mut self,
        pointer: Name,
        form: Form,
        source: &Expr,
        value: Value,
    ) {
        let word = value.constant().and_then(|number| match form {
            // -1 is the usual pointer to nothing.
            Form::Word if number < -1 => Some(number + SPACE_WORDS),
            Form::Extended => Some(number / 2).filter(|&word| word < SPACE_WORDS),
            _ => None,
        });
        self.watch.addresses.upper_constants.extend(word.map(|word| (word, source.span)));
        if let Some((_, given)) = self.pointee(source) {
            self.check_address_form(pointer, form, given, source.span);
        }
    }

    pub(in crate::check) fn check_address_form(
        &mut self,
        pointer: Name,
        form: Form,
        given: Form,
        span: Span,
    ) {
        let shift = match (given, form) {
            (Form::Word, Form::Byte) => "'<<'",
            (Form::Byte, Form::Word) => "'>>'",
            _ => return,
        };
        let (name, given, held) = (self.spelling(pointer.symbol), noun(given), noun(form));
        let problem = Code::MixedAddresses
            .at(span, format!("`{name}` holds {held}, but is given {given}"))
            .label(format!("this is {given}"))
            .also(pointer.span, format!("this holds {held}"));
        self.report(problem.help(format!("convert the address with `{shift} 1`")));
    }

    /// For two INTs that are compared, or with an operator, combined.
    pub(in crate::check) fn check_address_pair(
        &mut self,
        operator: Option<Operator>,
        left: &Expr,
        right: &Expr,
    ) {
        if matches!(operator, None | Some(Subtract | UnsignedSubtract))
            && let Some((_, b)) = self.pointee(right)
            && let Some((_, a)) = self.pointee(left)
            && a != b
        {
            let problem = Code::MixedAddresses
                .at(right.span, "these two addresses count in different units")
                .label(format!("this is {}", noun(b)))
                .also(left.span, format!("this is {}", noun(a)));
            self.report(problem.help("make the word address a byte address with `'<<' 1`"));
        }
    }

    /// For an assignment. The locals of a MAIN procedure last as long as the globals do.
    pub(in crate::check) fn check_escape(&mut self, target: &Expr, source: &Expr) {
        let (reference, is_pointer) = match target.kind {
            ExprKind::Address(pointer) => (pointer, true),
            _ => (target, false),
        };
        let Some(Path { root: global, leaves_root, .. }) = self.path(reference) else { return };
        if global.owners[0].is_some()
            || leaves_root && !(is_pointer && reference.as_name().is_some())
        {
            return;
        }
        self.watch.addresses.escapes.remove(&global.number);
        let Some((Path { root: local, leaves_root: false, .. }, _)) = self.pointee(source) else {
            return;
        };
        let is_transient = match local.owners {
            [Some(_), None] => self.open.first().is_some_and(|procedure| !procedure.is_main()),
            [_, subprocedure] => subprocedure.is_some(),
        };
        if is_transient && local.origin != Origin::Overlay && local.is_data() {
            let [kept, keeper] = [local, global].map(|it| self.spelling(it.name.symbol));
            let problem = Code::EscapingAddress
                .at(
                    source.span,
                    format!("the global `{keeper}` keeps the address of the local `{kept}`"),
                )
                .also(local.name.span, "this lives on the stack")
                .help(format!("make `{kept}` global, or reset `{keeper}` before returning"));
            self.watch.addresses.escapes.insert(global.number, problem);
        }
    }

    pub(super) fn review_escapes(&mut self) {
        for problem in std::mem::take(&mut self.watch.addresses.escapes).into_values() {
            self.report(problem);
        }
    }

    pub(in crate::check) fn note_extended_data(&mut self, words: i32) {
        self.watch.addresses.extended_words += i64::from(words);
    }

    pub(super) fn review_constant_pointers(&mut self) {
        let lowest = (SPACE_WORDS - self.watch.addresses.extended_words).max(SPACE_WORDS / 2);
        for &(word, span) in &self.watch.addresses.upper_constants {
            if word >= lowest {
                let problem = Code::ExtendedAreaPointer
                    .at(span, "this points into the program's `.EXT` data")
                    .label(format!("word %{word:06o}"));
                self.problems.report(problem.note(format!(
                    "that lies from word %{lowest:06o} to the top of the data space"
                )));
            }
        }
    }
}

fn noun(form: Form) -> &'static str {
    if form == Form::Word { "a word address" } else { "a byte address" }
}
