//! The intermediate form, and lowering to it: each routine becomes a flat list of steps, in which
//! all control flow between statements is a jump to a label.

use rustc_hash::FxHashMap;
use taltc_asm::module::Label;

use crate::span::Span;
use crate::tree::{
    Action, Choice, Entry, ForLoop, Labels, Place, Routine, Statement, StatementKind, Value,
};

pub struct Step<'a> {
    pub kind: StepKind<'a>,
    pub span: Span,
}

pub enum StepKind<'a> {
    /// Control arrives from a call, and the frame is made.
    Enter(Entry<'a>),
    Action(Action<'a>),
    /// An assignment whose condition code or carry may be tested afterwards.
    ObservedAssign(&'a Place<'a>, Value<'a>),
    Label(Label),
    Jump(Label),
    /// Jumps if the truth of the condition is `when`.
    Branch {
        condition: Value<'a>,
        when: bool,
        target: Label,
    },
    Switch {
        selector: Value<'a>,
        choices: Vec<Choice<Label>>,
        otherwise: Label,
    },
}

/// Enough for most routines, so that the list seldom has to grow.
const USUAL_STEPS: usize = 128;

pub fn lower<'a>(routine: &Routine<'a>, labels: &mut Labels) -> Vec<Step<'a>> {
    let mut lowering = Lowering { steps: Vec::with_capacity(USUAL_STEPS), labels };
    for entry in &routine.entries {
        lowering.push(entry.span, StepKind::Enter(*entry));
        lowering.statements(&routine.initialisers);
        if let Some(start) = entry.start {
            lowering.push(entry.span, StepKind::Jump(start));
        } else {
            lowering.statements(&routine.statements);
            let exit = Action::Return { value: None, condition_code: None };
            lowering.push(routine.end, StepKind::Action(exit));
        }
    }
    mark_observed_assignments(&mut lowering.steps);
    lowering.steps
}

struct Lowering<'a, 'l> {
    steps: Vec<Step<'a>>,
    labels: &'l mut Labels,
}

impl<'a> Lowering<'a, '_> {
    fn push(&mut self, span: Span, kind: StepKind<'a>) {
        self.steps.push(Step { kind, span });
    }

    fn place(&mut self, label: Label) {
        self.push(Span::default(), StepKind::Label(label));
    }

    fn branch(&mut self, span: Span, condition: Value<'a>, when: bool, target: Label) {
        self.push(span, StepKind::Branch { condition, when, target });
    }

    fn statements(&mut self, statements: &[Statement<'a>]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, &Statement { ref kind, span }: &Statement<'a>) {
        match *kind {
            StatementKind::Action(action) => self.push(span, StepKind::Action(action)),
            StatementKind::Label(label) => self.place(label),
            StatementKind::Goto(label) => self.push(span, StepKind::Jump(label)),
            StatementKind::If(condition, ref yes, ref no) => {
                let (otherwise, end) = (self.labels.fresh(), self.labels.fresh());
                self.branch(span, condition, false, otherwise);
                self.statements(yes);
                if !no.is_empty() {
                    self.push(span, StepKind::Jump(end));
                }
                self.place(otherwise);
                self.statements(no);
                self.place(end);
            }
            StatementKind::While(condition, ref body) => {
                let (top, test) = (self.labels.fresh(), self.labels.fresh());
                if condition.constant().is_none_or(|truth| truth == 0) {
                    self.push(span, StepKind::Jump(test));
                }
                self.place(top);
                self.statements(body);
                self.place(test);
                self.branch(span, condition, true, top);
            }
            StatementKind::DoUntil(ref body, condition, condition_span) => {
                let top = self.labels.fresh();
                self.place(top);
                self.statements(body);
                self.branch(condition_span, condition, false, top);
            }
            StatementKind::For(parts, ref body) => self.for_loop(span, parts, body),
            StatementKind::Case { selector, ref choices, ref arms, ref otherwise } => {
                self.case(span, selector, choices, arms, otherwise);
            }
        }
    }

    fn for_loop(&mut self, span: Span, parts: &ForLoop<'a>, body: &[Statement<'a>]) {
        let [again, top, test, end] = [(); 4].map(|()| self.labels.fresh());
        if parts.stops_at_limit {
            self.branch(span, parts.enters, true, top);
            self.push(span, StepKind::Jump(end));
            self.place(again);
            self.push(span, StepKind::Action(parts.advance));
            self.place(top);
            self.statements(body);
            self.branch(span, parts.repeats, true, again);
            return self.place(end);
        }
        if parts.enters.constant().is_none_or(|truth| truth == 0) {
            self.push(span, StepKind::Jump(test));
        }
        self.place(top);
        self.statements(body);
        self.push(span, StepKind::Action(parts.advance));
        self.place(test);
        self.branch(span, parts.repeats, true, top);
    }

    fn case(
        &mut self,
        span: Span,
        selector: Value<'a>,
        choices: &[Choice<usize>],
        arms: &[Vec<Statement<'a>>],
        otherwise: &[Statement<'a>],
    ) {
        let starts: Vec<_> = arms.iter().map(|_| self.labels.fresh()).collect();
        let (no_match, end) = (self.labels.fresh(), self.labels.fresh());
        let choices = choices.iter();
        let choices = choices.map(|&Choice { low, high, target }| Choice {
            low,
            high,
            target: starts[target],
        });
        self.push(
            span,
            StepKind::Switch { selector, choices: choices.collect(), otherwise: no_match },
        );
        for (arm, start) in arms.iter().zip(starts) {
            self.place(start);
            self.statements(arm);
            self.push(span, StepKind::Jump(end));
        }
        self.place(no_match);
        self.statements(otherwise);
        self.place(end);
    }
}

/// TAL lets a statement test the indicators that an assignment left, but keeping them through an
/// indexed store costs instructions. So find the assignments where it can matter.
fn mark_observed_assignments(steps: &mut [Step]) {
    // Going backwards, only the target of a backward jump is unknown, and that is taken to test.
    let mut tests_at_label = FxHashMap::default();
    let mut next_tests = false;
    for step in steps.iter_mut().rev() {
        let is_observed = next_tests;
        next_tests = match step.kind {
            StepKind::Label(label) => *tests_at_label.entry(label).or_insert(next_tests),
            StepKind::Jump(label) => tests_at_label.get(&label).copied().unwrap_or(true),
            StepKind::Branch { condition, .. } if condition.constant().is_some() => next_tests,
            StepKind::Branch { condition: value, .. }
            | StepKind::Switch { selector: value, .. }
            | StepKind::ObservedAssign(_, value) => value.traits.tests_indicators,
            StepKind::Action(action) => tests_indicators(action, next_tests),
            StepKind::Enter(_) => false,
        };
        if let (true, StepKind::Action(Action::Assign(place, value))) = (is_observed, &step.kind) {
            step.kind = StepKind::ObservedAssign(place, value);
        }
    }
}

fn tests_indicators(action: Action, next_tests: bool) -> bool {
    match action {
        Action::Assign(_, value) | Action::Stack(value) => value.traits.tests_indicators,
        Action::Call(call) => call.traits().tests_indicators,
        // With no operand, RETURN hands the condition code to the caller.
        Action::Return { value, condition_code } => {
            value.or(condition_code).is_none_or(|value| value.traits.tests_indicators)
        }
        Action::Reserve(_) => next_tests,
        Action::Inline(_) | Action::Store(_) => true,
        Action::Move(_) | Action::Scan(_) | Action::Leave(_) | Action::Trap(_) => false,
    }
}
