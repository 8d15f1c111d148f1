//! Prints a program as TAL.

use std::fmt::{self, Display, Formatter};

use crate::tree::*;

/// Lines are broken well short of the 132 columns that TAL reads.
const LINE_WIDTH: usize = 100;

const PRELUDE: &str = "INT noted, origin, next, sign;
INT(32) far^origin, far^next;
INT .trace[0:4095];";

const NOTE_PROCEDURES: &str = "PROC note16(n); INT n;
BEGIN trace[noted] := n; noted := noted + 1 END;
PROC note32(n); INT(32) n;
BEGIN CALL note16($HIGH(n)); CALL note16($INT(n)) END;
PROC note64(n); FIXED(*) n;
BEGIN INT(32) half = n; CALL note32(half); CALL note32(half[1]) END;";

const SIGN: &str = "IF < THEN -1 ELSE IF = THEN 0 ELSE 1";

pub fn print(program: &Program) -> String {
    let mut printer = Printer { program, text: String::new(), depth: 0 };
    if program.rounds {
        printer.line("?ROUND");
    }
    PRELUDE.lines().for_each(|line| printer.line(line));
    for template in &program.templates {
        printer.line(format!("STRUCT {}(*);", template.name));
        printer.layout(template);
    }
    program.globals.iter().for_each(|global| printer.declaration(global));
    NOTE_PROCEDURES.lines().for_each(|line| printer.line(line));
    program.procedures.iter().for_each(|procedure| printer.routine(procedure, "PROC"));
    printer.text
}

struct Printer<'a> {
    program: &'a Program,
    text: String,
    depth: usize,
}

impl Printer<'_> {
    fn line(&mut self, line: impl AsRef<str>) {
        let (mut rest, indent) = (line.as_ref(), "  ".repeat(self.depth));
        while !rest.is_empty() {
            let end = rest.get(..LINE_WIDTH).and_then(|head| head.rfind(' '));
            let (head, tail) = rest.split_at(end.unwrap_or(rest.len()));
            self.text.extend([&indent, head, "\n"]);
            rest = tail.trim_start();
        }
    }

    fn nested(&mut self, opening: &str, closing: &str, contents: impl FnOnce(&mut Self)) {
        self.line(opening);
        self.depth += 1;
        contents(self);
        self.depth -= 1;
        self.line(closing);
    }

    fn layout(&mut self, template: &Template) {
        self.nested("BEGIN", "END;", |this| {
            template.items.iter().for_each(|item| this.declaration(item));
        });
    }

    fn declaration(&mut self, variable: &Variable) {
        let indirection = match variable.storage {
            Storage::Indirect | Storage::Pointer => ".",
            Storage::Extended | Storage::ExtendedPointer => ".EXT ",
            _ => "",
        };
        let has_bounds = variable.is_array() && !variable.is_pointer();
        let (lower, upper) = (variable.bounds.start(), variable.bounds.end());
        let bounds = if has_bounds { format!("[{lower}:{upper}]") } else { String::new() };
        match &variable.shape {
            &Shape::Scalar(ty) => {
                let segment = if variable.storage == Storage::ReadOnly { " = 'P'" } else { "" };
                let initial = match variable.initial[..] {
                    [] => String::new(),
                    [number] if !has_bounds && ty != Type::String => {
                        format!(" := {}", constant(ty, number))
                    }
                    _ => format!(" := {}", list(ty, &variable.initial)),
                };
                self.line(format!("{ty} {indirection}{variable}{bounds}{segment}{initial};"));
            }
            Shape::Referral(template) => {
                let keyword = if variable.is_pointer() { "INT" } else { "STRUCT" };
                self.line(format!("{keyword} {indirection}{variable}({}){bounds};", template.name));
            }
            Shape::Definition(template) => {
                self.line(format!("STRUCT {variable}{bounds};"));
                self.layout(template);
            }
        }
    }

    fn routine(&mut self, routine: &Routine, keyword: &str) {
        let Routine { number, attribute, .. } = routine;
        let result = routine.result.map(|ty| format!("{ty} ")).unwrap_or_default();
        let formals = parenthesised(&routine.parameters);
        self.line(format!("{result}{keyword} p{number}{formals} {attribute};"));
        routine.parameters.iter().for_each(|parameter| self.declaration(parameter));
        self.nested("BEGIN", "END;", |this| {
            routine.locals.iter().for_each(|local| this.declaration(local));
            routine.subprocedures.iter().for_each(|inner| this.routine(inner, "SUBPROC"));
            this.statements(&routine.prologue);
            this.statements(&routine.body);
            this.line(format!("l{number}:"));
            this.statements(&routine.epilogue);
        });
    }

    fn statements(&mut self, block: &[usize]) {
        block.iter().for_each(|&index| self.statement(&self.program.statements[index]));
    }

    /// A block of one statement goes bare if it can, since compilers treat `IF .. THEN GOTO` specially.
    fn block(&mut self, opening: &str, block: &[usize], closing: &str) {
        if let [only] = *block
            && let Some(text) = simple(&self.program.statements[only])
        {
            return self.line(format!("{opening} {text}{closing}").trim_start());
        }
        let opening = format!("{opening} BEGIN");
        self.nested(opening.trim_start(), &format!("END{closing}"), |this| this.statements(block));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Observe(assignment, indicator) => {
                let indicator = match indicator {
                    Indicator::Carry => "$CARRY",
                    Indicator::Overflow => "$OVERFLOW",
                    Indicator::ConditionCode => SIGN,
                };
                self.line(format!("{assignment}; CALL note16({indicator});"));
            }
            Statement::Move(Move { target, is_downward, sources, notes_next }) => {
                let operator = if *is_downward { "'=:'" } else { "':='" };
                let text = format!("{target} {operator} {}", joined(sources, " & "));
                if *notes_next {
                    self.noting_next(target, sources, |next| format!("{text} -> {next};"));
                } else {
                    self.line(text + ";");
                }
            }
            Statement::Scan(Scan { start, is_downward, is_while, character }) => {
                let verb = if *is_downward { "RSCAN" } else { "SCAN" };
                let test = if *is_while { "WHILE" } else { "UNTIL" };
                self.noting_next(start, &[], |next| {
                    format!("{verb} {start} {test} {character} -> {next}; CALL note16($CARRY);")
                });
            }
            Statement::Compare(comparison @ Comparison { left, right, .. }) => {
                self.noting_next(left, std::slice::from_ref(right), |next| {
                    let test = format!("IF {comparison} -> {next} THEN sign := {SIGN}");
                    format!("{test} ELSE sign := {SIGN}; CALL note16(sign);")
                });
            }
            Statement::If(condition, yes, no) if no.is_empty() => {
                self.block(&format!("IF {condition} THEN"), yes, ";");
            }
            Statement::If(condition, yes, no) => {
                self.block(&format!("IF {condition} THEN"), yes, "");
                self.block("ELSE", no, ";");
            }
            Statement::Case(selector, arms, otherwise) => {
                self.nested(&format!("CASE {selector} OF BEGIN"), "END;", |this| {
                    arms.iter().for_each(|arm| this.block("", arm, ";"));
                    otherwise.iter().for_each(|arm| this.block("OTHERWISE", arm, ";"));
                });
            }
            Statement::LabelledCase(selector, arms, otherwise) => {
                self.nested(&format!("CASE {selector} OF BEGIN"), "END;", |this| {
                    for (ranges, arm) in arms {
                        let labels =
                            ranges.iter().map(|range| match (range.start(), range.end()) {
                                (low, high) if low == high => low.to_string(),
                                (low, high) => format!("{low}..{high}"),
                            });
                        this.block(&format!("{} ->", joined(labels, ", ")), arm, ";");
                    }
                    otherwise.iter().for_each(|arm| this.block("OTHERWISE ->", arm, ";"));
                });
            }
            Statement::While(condition, body) => {
                self.block(&format!("WHILE {condition} DO"), body, ";");
            }
            Statement::DoUntil(body, condition) => {
                self.block("DO", body, &format!(" UNTIL {condition};"));
            }
            Statement::For(For { index, first, is_downward, limit, step, body }) => {
                let to = if *is_downward { "DOWNTO" } else { "TO" };
                let by = step.as_ref().map(|step| format!(" BY {step}")).unwrap_or_default();
                self.block(&format!("FOR {index} := {first} {to} {limit}{by} DO"), body, ";");
            }
            Statement::Repeat(label, body, condition) => {
                let closing = format!("; IF {condition} THEN GOTO l{label};");
                self.block(&format!("l{label}:"), body, &closing);
            }
            Statement::Escapable(body, label) => self.block("", body, &format!("; l{label}: ;")),
            Statement::Use(register, first, body) => {
                let opening = format!("USE {register}; {register} := {first};");
                self.block(&opening, body, &format!("; DROP {register};"));
            }
            _ => simple(statement).into_iter().for_each(|text| self.line(text + ";")),
        }
    }

    /// Addresses are the compiler's choice, so what is noted is the distance from `start`.
    fn noting_next(&mut self, start: &Place, groups: &[Group], text: impl Fn(&str) -> String) {
        if is_extended(start, groups) {
            self.line(format!("far^origin := $XADR({start});"));
            self.line(text("far^next") + " CALL note16($INT(far^next - far^origin));");
        } else {
            self.line(format!("origin := @{start};"));
            self.line(text("next") + " CALL note16(next '-' origin);");
        }
    }
}

/// The text of a statement that is a single TAL statement with none inside it.
fn simple(statement: &Statement) -> Option<String> {
    Some(match statement {
        Statement::Note(ty, value) => format!("CALL note{}({value})", ty.bits()),
        Statement::Assign(assignment) => assignment.to_string(),
        Statement::Point(pointer, target) if pointer.is_extended() => {
            format!("@{pointer} := $XADR({target})")
        }
        Statement::Point(pointer, target) => format!("@{pointer} := @{target}"),
        Statement::Call(call) => format!("CALL {call}"),
        Statement::Goto(label) => format!("GOTO l{label}"),
        Statement::Return(None) => "RETURN".into(),
        Statement::Return(Some(value)) => format!("RETURN {value}"),
        _ => return None,
    })
}

fn joined(items: impl IntoIterator<Item: Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

fn parenthesised(items: &[impl Display]) -> String {
    if items.is_empty() { String::new() } else { format!("( {} )", joined(items, ", ")) }
}

fn list(ty: Type, numbers: &[i64]) -> String {
    let is_letter = |&number: &i64| (number as u8).is_ascii_alphanumeric();
    if ty == Type::String && numbers.iter().all(is_letter) {
        return format!("\"{}\"", joined(numbers.iter().map(|&number| number as u8 as char), ""));
    }
    format!("[{}]", joined(numbers.iter().map(|&number| constant(ty, number)), ", "))
}

/// A FIXED with a negative scale has no constants, so one is scaled from FIXED(0) by the compiler.
fn constant(ty: Type, number: i64) -> String {
    match ty {
        Type::Long => format!("{number}D"),
        Type::Fixed(scale @ ..=0) => format!("{number}{}F", "0".repeat(-scale as usize)),
        Type::Fixed(scale) => {
            let (sign, unit) = (if number < 0 { "-" } else { "" }, 10u64.pow(scale as u32));
            let (size, places) = (number.unsigned_abs(), scale as usize);
            format!("{sign}{}.{:0places$}F", size / unit, size % unit)
        }
        _ => number.to_string(),
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Type::String => write!(f, "STRING"),
            Type::Int => write!(f, "INT"),
            Type::Long => write!(f, "INT(32)"),
            Type::Fixed(scale) => write!(f, "FIXED({scale})"),
            Type::Unsigned(width) => write!(f, "UNSIGNED({width})"),
        }
    }
}

impl Display for Variable {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "v{}", self.number)
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for (position, (variable, index)) in self.0.iter().enumerate() {
            write!(f, "{}{variable}", if position == 0 { "" } else { "." })?;
            index.iter().try_for_each(|index| write!(f, "[{index}]"))?;
        }
        Ok(())
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            &Expr::Constant(ty @ Type::Fixed(scale @ ..0), number) => {
                write!(f, "$SCALE({}, {scale})", constant(ty, number))
            }
            &Expr::Constant(ty, number @ ..0) => write!(f, "({})", constant(ty, number)),
            &Expr::Constant(ty, number) => write!(f, "{}", constant(ty, number)),
            Expr::Load(place) => write!(f, "{place}"),
            Expr::Bits(operand, (left, right)) => write!(f, "(({operand}).<{left}:{right}>)"),
            Expr::Negate(operand) => write!(f, "(- {operand})"),
            Expr::Not(operand) => write!(f, "(NOT {operand})"),
            Expr::Binary(left, operator, right) => write!(f, "({left} {operator} {right})"),
            Expr::Standard(name, arguments) => write!(f, "{name}{}", parenthesised(arguments)),
            Expr::Passed(parameter) => write!(f, "$PARAM({parameter})"),
            Expr::If(parts) => write!(f, "(IF {} THEN {} ELSE {})", parts[0], parts[1], parts[2]),
            Expr::Case(selector, arms) => {
                let (numbered, otherwise) = arms.split_at(arms.len() - 1);
                let (numbered, otherwise) = (joined(numbered, "; "), &otherwise[0]);
                write!(f, "(CASE {selector} OF BEGIN {numbered}; OTHERWISE {otherwise}; END)")
            }
            Expr::Assign(assignment) => write!(f, "({assignment})"),
            Expr::Call(call) => write!(f, "{call}"),
            Expr::Compare(comparison) => write!(f, "({comparison})"),
        }
    }
}

impl Display for Assignment {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let field = self.field.map(|(left, right)| format!(".<{left}:{right}>"));
        write!(f, "{}{} := {}", self.target, field.unwrap_or_default(), self.value)
    }
}

impl Display for Call {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "p{}{}", self.routine.number, parenthesised(&self.arguments))
    }
}

impl Display for Argument {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Argument::Value(value) => write!(f, "{value}"),
            Argument::Reference(place) => write!(f, "{place}"),
            Argument::Optional { condition, value } => write!(f, "$OPTIONAL({condition}, {value})"),
            Argument::Omitted => Ok(()),
        }
    }
}

impl Display for Group {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Group::Counted { start, count, unit } => write!(f, "{start} FOR {count} {unit}"),
            Group::List(ty, numbers) => write!(f, "{}", list(*ty, numbers)),
        }
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{} {} {}", self.left, self.relation, self.right)
    }
}
