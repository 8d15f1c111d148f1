//! The standard functions.

use taltc_asm::isa::Op;

use super::entity::{Class, Element};
use super::reference::Reference;
use super::traps::Access;
use super::typing::fixed_with_point;
use super::{Checked, Checker};
use crate::lex::Rounding;
use crate::limits;
use crate::operator::{Comparison, Operator, Relation};
use crate::problem::{Code, counted};
use crate::span::Span;
use crate::syntax::ast::{Argument, Expr, Name};
use crate::tree::{Base, Cell, Condition, Form, Frame, Indicator, Kind, Space, Type, Value};

/// Each with the number of its arguments.
#[rustfmt::skip]
const FUNCTIONS: [(&str, usize); 48] = [
    ("$ABS", 1), ("$ALPHA", 1), ("$AXADR", 1), ("$BITLENGTH", 1), ("$BITOFFSET", 1), ("$BOUNDS", 2),
    ("$CARRY", 0), ("$COMP", 1), ("$DBL", 1), ("$DBLL", 2), ("$DBLR", 1), ("$DFIX", 2),
    ("$EFLT", 1), ("$EFLTR", 1), ("$FIX", 1), ("$FIXD", 1), ("$FIXI", 1), ("$FIXL", 1),
    ("$FIXR", 1), ("$FLT", 1), ("$FLTR", 1), ("$HIGH", 1), ("$IFIX", 2), ("$INT", 1), ("$INTR", 1),
    ("$LADR", 1), ("$LEN", 1), ("$LFIX", 2), ("$LMAX", 2), ("$LMIN", 2), ("$MAX", 2), ("$MIN", 2),
    ("$NUMERIC", 1), ("$OCCURS", 1), ("$OFFSET", 1), ("$OPTIONAL", 2), ("$OVERFLOW", 0),
    ("$PARAM", 1), ("$POINT", 1), ("$READCLOCK", 0), ("$RP", 0), ("$SCALE", 2), ("$SPECIAL", 1),
    ("$SWITCHES", 0), ("$TYPE", 1), ("$UDBL", 1), ("$USERCODE", 1), ("$XADR", 1),
];

/// Their names, each with the number of its arguments.
pub fn standard_functions() -> &'static [(&'static str, usize)] {
    &FUNCTIONS
}

impl<'a> Checker<'a, '_> {
    pub(super) fn standard_function(
        &mut self,
        name: Name,
        arguments: &[Argument<'a>],
        span: Span,
    ) -> Checked<Value<'a>> {
        let function = self.names.upper(name.symbol);
        if let (Some((from, to)), [Argument::Single(argument)]) =
            (address_conversion(function), arguments)
        {
            let address = self.value(argument)?;
            let address =
                self.expect(address, argument.span, from.0.ty(), "this function's argument")?;
            return Ok(self.tree.address(&Base::Pointer(address, from.0, from.1).into(), to));
        }
        let Some(&(_, count)) = FUNCTIONS.iter().find(|&&(known, _)| known == function) else {
            let problem = Code::Undeclared
                .at(name.span, format!("there is no standard function `{function}`"));
            return Err(problem
                .label("unknown function")
                .suggest(function, FUNCTIONS.iter().map(|&(known, _)| known)));
        };
        match (count, arguments) {
            _ if function == "$OPTIONAL" => {
                let message =
                    "$OPTIONAL can only be a whole argument of a VARIABLE or EXTENSIBLE procedure";
                Err(Code::BadArguments.at(span, message))
            }
            (0, [] | [Argument::Omitted]) => Ok(self.function_of_none(function)),
            (1, [Argument::Single(a)]) => self.function_of_one(function, a),
            (2, [Argument::Single(a), Argument::Single(b)]) => {
                self.function_of_two(function, a, b, span)
            }
            _ => Err(Code::BadArguments
                .at(span, format!("{function} takes {}", counted(count, "argument")))),
        }
    }

    fn function_of_none(&self, function: &str) -> Value<'a> {
        let tree = self.tree;
        match function {
            "$CARRY" => tree.condition(Condition::Indicator(Indicator::Carry)),
            "$OVERFLOW" => tree.condition(Condition::Indicator(Indicator::Overflow)),
            "$RP" => tree.make(Type::Int, Kind::RegisterPointer),
            "$SWITCHES" => tree.make(Type::Int, Kind::Machine(Op::Rsw.into(), None)),
            _ => tree.make(Type::Fixed(0), Kind::Machine(Op::Rclk.into(), None)),
        }
    }

    fn function_of_one(&mut self, function: &str, argument: &Expr<'a>) -> Checked<Value<'a>> {
        let tree = self.tree;
        match function {
            "$LEN" | "$BITLENGTH" | "$OFFSET" | "$BITOFFSET" | "$OCCURS" | "$TYPE" => {
                let reference = self.designator(argument, Access::Describe)?;
                return Ok(tree.int(self.property(function, &reference, argument.span)?.into()));
            }
            "$XADR" | "$AXADR" | "$LADR" => {
                let Reference { address, shape, .. } =
                    self.addressable(argument, Access::Locate)?;
                let form = if function == "$LADR" { shape.standard_form() } else { Form::Extended };
                let address = tree.address(&address, form);
                return Ok(if function == "$AXADR" {
                    tree.machine(Type::Long, Op::Crax, address)
                } else {
                    address
                });
            }
            "$PARAM" => return self.was_passed(argument),
            _ => {}
        }
        let value = self.value(argument)?;
        let typed = |ty| self.expect(value, argument.span, ty, "this function's argument");
        let class = |relation| Ok(tree.condition(Condition::Class(relation, typed(Type::Int)?)));
        match function {
            "$ABS" => Ok(tree.absolute(value)),
            "$ALPHA" => class(Relation::Equal),
            "$NUMERIC" => class(Relation::Less),
            "$SPECIAL" => class(Relation::Greater),
            "$COMP" => Ok(tree.binary(Operator::BitXor, typed(Type::Int)?, tree.int(-1))),
            "$FIXD" => Ok(tree.resized(typed(Type::AnyFixed)?, Type::Long)),
            "$FIXI" => Ok(tree.resized(typed(Type::AnyFixed)?, Type::Int)),
            "$FIXL" => Ok(tree.resized_unsigned(typed(Type::AnyFixed)?, Type::Int)),
            "$POINT" => Ok(tree.int(point_of(typed(Type::AnyFixed)?).into())),
            "$UDBL" => Ok(tree.join(tree.int(0), typed(Type::Int)?)),
            "$HIGH" => Ok(tree.high(typed(Type::Long)?)),
            "$USERCODE" => Ok(tree.machine(Type::Int, Op::Lwuc, typed(Type::Int)?)),
            _ => {
                let (ty, rounding) = conversion(function);
                let is_unscaled =
                    self.dialect.floats_ignore_point && ty.is_real() && point_of(value) != 0;
                let value = if is_unscaled { tree.resized(value, Type::Fixed(0)) } else { value };
                Ok(tree.converted(value, ty, rounding))
            }
        }
    }

    /// The functions that tell something of a declaration.
    fn property(&mut self, function: &str, reference: &Reference, span: Span) -> Checked<i32> {
        let Reference { shape, class, offset, is_item, .. } = *reference;
        let offset = if is_item { offset } else { Some(0) };
        let offset = offset.ok_or_else(|| {
            Code::NotConstant
                .at(span, format!("every index in the argument of {function} must be a constant"))
        });
        Ok(match function {
            "$LEN" => self.length(shape.element),
            "$BITLENGTH" => shape.packed_width().map_or(8 * self.length(shape.element), i32::from),
            "$OFFSET" => offset?,
            "$BITOFFSET" => {
                offset?.wrapping_mul(8) | if is_item { shape.first_bit.into() } else { 0 }
            }
            "$OCCURS" if class == Class::Template && !is_item => {
                return Err(Code::WrongKindOfName.at(span, "a template has no occurrences"));
            }
            "$OCCURS" => {
                if shape.bounds.is_none() && shape.element.layout().is_none() {
                    let message = "this is not an array, so $OCCURS gives 1";
                    self.report(Code::DoubtfulOperand.at(span, message));
                }
                shape.count()
            }
            _ => match shape.element {
                Element::Scalar(Type::String) => 1,
                Element::Scalar(Type::Int) => 2,
                Element::Scalar(Type::Long) => 3,
                Element::Scalar(Type::Fixed(_) | Type::AnyFixed) => 4,
                Element::Scalar(Type::Real) => 5,
                Element::Scalar(Type::LongReal) => 6,
                Element::Substructure(_) => 7,
                Element::Structure(_) => 8,
                Element::Scalar(Type::Unsigned(_)) => 9,
            },
        })
    }

    fn function_of_two(
        &mut self,
        function: &str,
        a: &Expr<'a>,
        b: &Expr<'a>,
        span: Span,
    ) -> Checked<Value<'a>> {
        let relation = if function.ends_with("MIN") {
            Relation::LessOrEqual
        } else {
            Relation::GreaterOrEqual
        };
        match function {
            "$MIN" | "$MAX" => {
                let (a, b) = self.operands(a, b)?;
                let [a, b] = self.alike([a, b], format_args!("the arguments of {function}"))?;
                Ok(self.tree.select(Comparison::signed(relation), a, b))
            }
            "$LMIN" | "$LMAX" | "$DBLL" => {
                let (a, b) = (
                    self.int(a, "this function's argument"),
                    self.int(b, "this function's argument"),
                );
                let (a, b) = self.both(a, b)?;
                Ok(match function {
                    "$DBLL" => self.tree.join(a, b),
                    _ => self.tree.select(Comparison::unsigned(relation), a, b),
                })
            }
            "$BOUNDS" => self.out_of_bounds(a, b),
            _ => self.function_of_point(function, a, b, span),
        }
    }

    /// The functions whose second argument places a point.
    fn function_of_point(
        &mut self,
        function: &str,
        number: &Expr<'a>,
        digits: &Expr<'a>,
        span: Span,
    ) -> Checked<Value<'a>> {
        let ty = match function {
            "$SCALE" => Type::AnyFixed,
            "$DFIX" => Type::Long,
            _ => Type::Int,
        };
        let value = self.value(number)?;
        let value = self.expect(value, number.span, ty, "this function's argument")?;
        let point = i32::from(point_of(value))
            + self.constant_in(digits, -limits::POINT..=limits::POINT, "a point")?;
        let fixed = fixed_with_point(point, span)?;
        Ok(match function {
            "$SCALE" => self.scaled_for(value, fixed, Rounding::Truncate),
            "$LFIX" => self.tree.resized_unsigned(value, fixed),
            _ => self.tree.resized(value, fixed),
        })
    }

    /// `$BOUNDS`: true if some of the elements lie in the frame of this procedure or above it, in
    /// the lower half of the data space, or past the end of the space.
    fn out_of_bounds(&mut self, parameter: &Expr<'a>, count: &Expr<'a>) -> Checked<Value<'a>> {
        let (reference, count) = (self.reference(parameter)?, self.int(count, "a count")?);
        let tree = self.tree;
        let long = |bytes| tree.constant(Type::Long, bytes);
        let greater = |a, b| tree.compare(Comparison::signed(Relation::Greater), a, b);
        let (start, end) = (self.temporary(Type::Long), self.temporary(Type::Long));
        let bytes = tree.binary(
            Operator::UnsignedMultiply,
            count,
            tree.int(self.stride(reference.shape.element).into()),
        );
        let first = tree.assign(start, tree.address(&reference.address, Form::Extended));
        let past_space = greater(tree.assign(end, tree.sum(first, bytes)), long(1 << 17));

        let parameter_words =
            self.open.first().map_or(0, |procedure| procedure.layout.parameter_words);
        let frame =
            tree.address(&Cell::new(Frame::Local, -2 - parameter_words).into(), Form::Extended);
        let in_frame = Condition::And(
            greater(tree.load(end), frame),
            greater(long(1 << 16), tree.load(start)),
        );
        Ok(tree.condition(Condition::Or(past_space, tree.condition(in_frame))))
    }
}

/// The result of `$INT`, `$DBL`, `$FIX`, `$FLT` or `$EFLT`, each of which rounds if it ends in R.
fn conversion(function: &str) -> (Type, Rounding) {
    let ty = match function.trim_end_matches('R') {
        "$INT" => Type::Int,
        "$DBL" => Type::Long,
        "$FIX" => Type::Fixed(0),
        "$FLT" => Type::Real,
        _ => Type::LongReal,
    };
    (ty, if function.ends_with('R') { Rounding::Round } else { Rounding::Truncate })
}

/// For `$WADDR_TO_BADDR` and its kin: the kind of address that it takes, and the kind it gives.
fn address_conversion(function: &str) -> Option<((Form, Space), Form)> {
    let kind = |name| match name {
        "WADDR" => Some((Form::Word, Space::Data)),
        "BADDR" => Some((Form::Byte, Space::Data)),
        "SGWADDR" => Some((Form::Word, Space::System)),
        "SGBADDR" => Some((Form::Byte, Space::System)),
        "EXTADDR" => Some((Form::Extended, Space::Data)),
        _ => None,
    };
    let (from, to) = function.strip_prefix('$')?.split_once("_TO_")?;
    Some((kind(from)?, kind(to)?.0))
}

fn point_of(value: Value) -> i8 {
    if let Type::Fixed(point) = value.ty { point } else { 0 }
}
