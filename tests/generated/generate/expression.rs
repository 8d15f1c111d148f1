//! Expressions of a given type. `depth` bounds their nesting.

use super::Generator;
use crate::tree::*;

pub const RELATIONS: [&str; 6] = ["<", "<=", "=", "<>", ">=", ">"];
const UNSIGNED_RELATIONS: [&str; 6] = ["'<'", "'<='", "'='", "'<>'", "'>='", "'>'"];
const SHIFTS: [&str; 4] = ["<<", ">>", "'<<'", "'>>'"];

impl Generator {
    pub(super) fn constant(&mut self, ty: Type) -> Expr {
        Expr::Constant(ty, self.random.number(ty))
    }

    pub(super) fn expression(&mut self, ty: Type, depth: u32) -> Expr {
        let Some(inner) = depth.checked_sub(1) else { return self.operand(ty, 0) };
        let chosen = match self.random.within(0..=19) {
            0..=3 => None,
            4 => Some(self.choice(ty, inner)),
            5 => self.assignment_expression(ty, inner),
            6 | 7 => self.call(Some(ty), inner).map(Expr::Call),
            8 if self.random.percent(50) => Some(self.chain(ty, inner)),
            8..=12 => Some(self.arithmetic(ty, inner)),
            _ => Some(match ty {
                Type::Fixed(scale) => self.fixed(scale, inner),
                Type::Long => self.long(inner),
                _ => self.int(inner),
            }),
        };
        chosen.unwrap_or_else(|| self.operand(ty, depth))
    }

    /// An expression with no calls and no assignments.
    pub(super) fn quietly<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let was_quiet = std::mem::replace(&mut self.scope.is_quiet, true);
        let made = make(self);
        self.scope.is_quiet = was_quiet;
        made
    }

    fn operand(&mut self, ty: Type, depth: u32) -> Expr {
        if self.random.percent(25) { self.constant(ty) } else { self.varying(ty, depth) }
    }

    /// An operand that the compiler cannot fold.
    pub(super) fn varying(&mut self, ty: Type, depth: u32) -> Expr {
        let route = self.route(|route| route.leaf().scalar().map(Type::promoted) == Some(ty));
        match (route, ty) {
            (Some(route), _) => Expr::Load(self.place(&route, depth)),
            (None, Type::Fixed(scale)) => {
                Expr::Standard("$DFIX", vec![self.varying(Type::Long, depth), Expr::int(scale)])
            }
            _ => unreachable!("there is a global of each other type"),
        }
    }

    /// A small operand that is not zero, to multiply or divide by.
    fn factor(&mut self, ty: Type, depth: u32) -> Expr {
        if self.random.percent(50) {
            return Expr::Constant(ty, self.random.pick(&[1, -1, 2, 2, 3, 4, -4, 8, 10, 256]));
        }
        let range = self.random.pick(&[1..=8, -4..=-1]);
        let small = self.number_within(range, depth + 1);
        match ty {
            Type::Fixed(scale) => Expr::Standard("$IFIX", vec![small, Expr::int(scale)]),
            Type::Long => Expr::Standard("$DBL", vec![small]),
            _ => small,
        }
    }

    /// Nests to the right, so that every left operand waits in a register.
    fn chain(&mut self, ty: Type, depth: u32) -> Expr {
        let operators: &[_] = if ty == Type::Int { &["'+'", "'-'", "XOR"] } else { &["+", "-"] };
        let innermost = self.expression(ty, depth);
        (0..self.random.within(1..=144 / ty.bits())).fold(innermost, |right, _| {
            self.varying(ty, 0).apply(self.random.pick(operators), right)
        })
    }

    fn choice(&mut self, ty: Type, depth: u32) -> Expr {
        if self.random.percent(60) {
            let condition = self.condition(depth);
            return Expr::If(
                [condition, self.expression(ty, depth), self.expression(ty, depth)].into(),
            );
        }
        let selector = self.number_within(-1..=3, depth + 1);
        Expr::Case(selector.into(), self.several(2..=5, |this| this.expression(ty, depth / 2)))
    }

    fn assignment_expression(&mut self, ty: Type, depth: u32) -> Option<Expr> {
        let assignment = (!self.scope.is_quiet).then(|| self.assignment_of(ty, depth))??;
        Some(Expr::Assign(assignment.into()))
    }

    pub(super) fn assignment_of(&mut self, ty: Type, depth: u32) -> Option<Assignment> {
        let route =
            self.writable_route(|route| route.leaf().scalar().map(Type::promoted) == Some(ty))?;
        let field = match route.leaf().scalar() {
            Some(Type::Int) if self.random.percent(20) => Some(self.field(0)),
            Some(Type::String) if self.random.percent(20) => Some(self.field(8)),
            _ => None,
        };
        let target = self.place(&route, depth.min(2));
        Some(Assignment { target, field, value: self.expression(ty, depth) })
    }

    fn field(&mut self, leftmost: i64) -> Field {
        let left = self.random.within(leftmost..=15);
        (left, self.random.within(left..=15))
    }

    /// The same type, but for a FIXED perhaps another scale.
    pub(super) fn any_scale(&mut self, ty: Type) -> Type {
        if matches!(ty, Type::Fixed(_)) { Type::Fixed(self.random.scale()) } else { ty }
    }

    fn standard(&mut self, name: &'static str, types: &[Type], depth: u32) -> Expr {
        Expr::Standard(name, types.iter().map(|&ty| self.expression(ty, depth)).collect())
    }

    /// What every type has.
    pub(super) fn arithmetic(&mut self, ty: Type, depth: u32) -> Expr {
        let other = self.any_scale(ty);
        let (lesser, for_product, for_quotient) = match (ty, other) {
            (Type::Fixed(a), Type::Fixed(b)) if a.abs() < 8 => {
                (Type::Fixed(a.min(b)), Type::Fixed(a - b), Type::Fixed(a + b))
            }
            (Type::Fixed(_), _) => return self.operand(ty, depth),
            _ => (ty, ty, ty),
        };
        match self.random.within(0..=9) {
            0 => Expr::Negate(self.expression(ty, depth).into()),
            1 => match self.random.pick(&["$ABS", "$MIN", "$MAX"]) {
                "$ABS" => self.standard("$ABS", &[ty], depth),
                name => self.standard(name, &[ty, ty], depth),
            },
            2 => self.expression(for_product, depth).apply("*", self.factor(other, depth)),
            3 => self.expression(for_quotient, depth).apply("/", self.factor(other, depth)),
            _ => {
                let (left, right) = self.random.pick(&[(ty, lesser), (lesser, ty)]);
                self.binary(left, &["+", "-"], right, depth)
            }
        }
    }

    fn binary(&mut self, left: Type, operators: &[&'static str], right: Type, depth: u32) -> Expr {
        let operator = self.random.pick(operators);
        self.expression(left, depth).apply(operator, self.expression(right, depth))
    }

    fn shift(&mut self, ty: Type, depth: u32) -> Expr {
        let count = self.number_within(0..=if ty == Type::Int { 17 } else { 31 }, depth + 1);
        self.expression(ty, depth).apply(self.random.pick(&SHIFTS), count)
    }

    pub(super) fn condition(&mut self, depth: u32) -> Expr {
        match self.random.within(0..=11) {
            0 => self.expression(Type::Int, depth),
            1 if depth > 0 => Expr::Not(self.condition(depth - 1).into()),
            2..=4 if depth > 0 => {
                let operator = self.random.pick(&["AND", "OR"]);
                self.condition(depth - 1).apply(operator, self.condition(depth - 1))
            }
            5 => self.binary(Type::Int, &UNSIGNED_RELATIONS, Type::Int, depth),
            6 => Expr::Compare(self.comparison().into()),
            7 => {
                let (ty, relation) = (self.random.value_type(), self.random.pick(&RELATIONS));
                self.expression(ty, depth).apply(relation, Expr::Constant(ty, 0))
            }
            _ => {
                let left = self.random.value_type();
                let right = self.any_scale(left);
                self.binary(left, &RELATIONS, right, depth)
            }
        }
    }

    fn int(&mut self, depth: u32) -> Expr {
        use Type::{Int, Long};
        match self.random.within(0..=13) {
            0..=3 => self.binary(Int, &["'+'", "'-'", "LAND", "LOR", "XOR"], Int, depth),
            4 | 5 => self.shift(Int, depth),
            6 => Expr::Bits(self.expression(Int, depth).into(), self.field(0)),
            7 | 8 => self.condition(depth),
            9 => {
                let (dividend, divisor) = if self.random.percent(50) {
                    (self.standard("$UDBL", &[Int], depth), self.factor(Int, depth))
                } else {
                    let dividend = self.expression(Long, depth).apply("'>>'", Expr::int(4));
                    (dividend, self.expression(Int, depth).apply("LOR", Expr::int(0x1000)))
                };
                dividend.apply(self.random.pick(&["'/'", "'\\'"]), divisor)
            }
            10 | 11 => {
                let name = self.random.pick(&["$INT", "$HIGH"]);
                self.standard(name, &[Long], depth)
            }
            12 => match self
                .random
                .pick(&["$COMP", "$ALPHA", "$NUMERIC", "$SPECIAL", "$LMIN", "$LMAX"])
            {
                name @ ("$LMIN" | "$LMAX") => self.standard(name, &[Int, Int], depth),
                name => self.standard(name, &[Int], depth),
            },
            _ => {
                let fixed = Type::Fixed(self.random.scale());
                let (name, small) = match self.random.percent(50) {
                    true => ("$FIXI", self.factor(fixed, depth)),
                    false => ("$FIXL", Expr::Standard("$ABS", vec![self.factor(fixed, depth)])),
                };
                Expr::Standard(name, vec![small])
            }
        }
    }

    fn long(&mut self, depth: u32) -> Expr {
        use Type::{Fixed, Int, Long};
        match self.random.within(0..=8) {
            0 | 1 => self.shift(Long, depth),
            2 | 3 => self.binary(Int, &["'*'"], Int, depth),
            4 => self.standard("$DBLL", &[Int, Int], depth),
            5 => self.standard("$UDBL", &[Int], depth),
            6 | 7 => self.standard("$DBL", &[Int], depth),
            _ => {
                let (name, ty) = self.random.pick(&[("$DBL", Fixed(0)), ("$FIXD", Fixed(2))]);
                self.standard(name, &[ty], depth)
            }
        }
    }

    fn fixed(&mut self, scale: i64, depth: u32) -> Expr {
        use Type::{Fixed, Int, Long};
        let from = self.random.scale();
        let (name, ty, constant) = match self.random.within(0..=4) {
            0 => ("$IFIX", Int, scale),
            1 => ("$LFIX", Int, scale),
            2 if scale == 0 => {
                let ty = self.random.pick(&[Int, Long]);
                return self.standard("$FIX", &[ty], depth);
            }
            2 | 3 => ("$DFIX", Long, scale),
            _ => ("$SCALE", Fixed(from), scale - from),
        };
        Expr::Standard(name, vec![self.expression(ty, depth), Expr::int(constant)])
    }

    /// A call of a function of the given type, or else of any routine.
    pub(super) fn call(&mut self, result: Option<Type>, depth: u32) -> Option<Call> {
        let routines = self.scope.routines.iter().filter(|routine| {
            (result.is_none() || routine.result == result)
                && (routine.is_pure || !self.scope.is_pure)
        });
        let routine = self.random.among(routines).filter(|_| !self.scope.is_quiet)?.clone();
        let depth = if routine.parameters.len() > 3 { depth.min(1) } else { depth };
        let is_optional = !routine.attribute.is_empty();
        let arguments =
            routine.parameters.iter().map(|each| self.argument(each, is_optional, depth));
        Some(Call { arguments: arguments.collect::<Option<_>>()?, routine })
    }

    fn argument(&mut self, formal: &Variable, is_optional: bool, depth: u32) -> Option<Argument> {
        if formal.is_pointer() {
            let route = self.route(|route| route.suits(formal))?;
            return Some(Argument::Reference(self.place_with_room(&route, formal.count(), depth)));
        }
        let ty = self.any_scale(formal.scalar()?);
        Some(match self.random.within(0..=5) {
            0 | 1 if is_optional => Argument::Omitted,
            2 if is_optional => self.quietly(|this| Argument::Optional {
                condition: this.condition(0),
                value: this.expression(ty, depth),
            }),
            _ => Argument::Value(self.expression(ty, depth)),
        })
    }
}
