//! Expressions: their types, their conversions, and the folding of constants.

use super::declarations::Symbol;
use super::{Compiler, Label};
use crate::vsi::builtins::{self, Builtin, Gives, Run, library};
use crate::vsi::code::{Op, Operand, Register};
use crate::vsi::syntax::tree::{Expr, Form, Step, TypeName};
use crate::vsi::syntax::{self, At, Checked};
use crate::vsi::types::{DOUBLE, LONG, QUAD, Type};
use crate::vsi::value::{Operator, Test, Value, wrap};

impl Compiler {
    pub(super) fn expression(&mut self, expr: &Expr) -> Checked<Operand> {
        match &expr.form {
            Form::Number(digits) => self.number(digits, expr.at),
            Form::Literal(value, name) => {
                let of = self.resolve(name, expr.at)?;
                Ok(self.literal(value.clone(), of))
            }
            Form::Path(steps) if self.is_variable(&steps[0]) || steps.len() > 1 => self.variable(expr),
            Form::Path(steps) => self.named_value(expr, &steps[0]),
            Form::Negate(inner) => {
                let value = self.number_of(inner)?;
                let zero = self.constant(Value::zero(value.of), value.of);
                self.binary(Operator::Subtract, zero, value, expr.at)
            }
            Form::Not(inner) => {
                let (value, ones) = (self.number_of(inner)?, self.constant(Value::Integer(-1), Type::Integer(1)));
                self.binary(Operator::Xor, value, ones, expr.at)
            }
            Form::Chain(first, rest) => self.chain(first, rest),
            Form::Copy(inner) => self.expression(inner),
            Form::Absent => expr.at.refuse("Expected a value."),
        }
    }

    fn variable(&mut self, expr: &Expr) -> Checked<Operand> {
        let place = self.place(expr)?;
        Ok(self.load(place))
    }

    pub(super) fn chain(&mut self, first: &Expr, rest: &[(Operator, Expr)]) -> Checked<Operand> {
        let mut left = self.expression(first)?;
        for (operator, next) in rest {
            let right = self.expression(next)?;
            left = self.binary(*operator, left, right, next.at)?;
        }
        Ok(left)
    }

    pub(super) fn expression_as(&mut self, expr: &Expr, of: Type) -> Checked<Operand> {
        // Digits go straight to an exact type, not by way of a floating number that might lose some.
        if let Type::Decimal { .. } | Type::Integer(_) = of
            && let Some(digits) = expr.signed_digits()
            && let Ok(value) = Value::parse(digits.as_bytes(), of, &self.unit.options)
        {
            return Ok(self.constant(value, of));
        }
        let value = self.expression(expr)?;
        self.convert(value, of, expr.at)
    }

    pub(super) fn integer(&mut self, expr: &Expr) -> Checked<Operand> {
        self.expression_as(expr, QUAD)
    }

    pub(super) fn number_of(&mut self, expr: &Expr) -> Checked<Operand> {
        let value = self.expression(expr)?;
        if value.of.is_number() { Ok(value) } else { mismatch(QUAD, value.of, expr.at) }
    }

    /// An integer that is too large for its type gets a wider one.
    fn literal(&mut self, value: Value, of: Type) -> Operand {
        let holds = |of: &Type| {
            !matches!((&value, of), (Value::Integer(number), Type::Integer(bytes))
            if wrap(*number, *bytes) != *number)
        };
        let of = [of, LONG].into_iter().find(holds).unwrap_or(QUAD);
        self.constant(value, of)
    }

    fn number(&mut self, digits: &str, at: At) -> Checked<Operand> {
        let real = self.unit.options.real;
        let of = match self.constant_type.as_ref().or(self.variable_type.as_ref()) {
            Some(TypeName::Integer) if let Ok(number) = digits.parse() => {
                return Ok(self.literal(Value::Integer(number), self.unit.options.integer));
            }
            Some(TypeName::Decimal) if !digits.contains('E') => syntax::decimal_type(digits).unwrap_or(real),
            _ => real,
        };
        let value = Value::parse(digits.as_bytes(), of, &self.unit.options)
            .map_err(|_| at.problem("This number is too large for its type."))?;
        Ok(self.constant(value, of))
    }

    /// A constant, or the result of a call.
    fn named_value(&mut self, expr: &Expr, step: &Step) -> Checked<Operand> {
        let arguments = if step.whole_rank() == Some(1) { &[] } else { step.arguments.as_deref().unwrap_or_default() };
        let symbol = match (self.symbol(&step.name), builtins::find(&step.name), builtins::named_constant(&step.name)) {
            (Some(Symbol::Variable(_)) | None, Some(builtin), _) => {
                return self.built_in(builtin, arguments, expr.at);
            }
            (Some(symbol), ..) => symbol,
            (None, _, Some(value @ Value::Text(_))) => Symbol::Constant(self.constant(value, Type::Text)),
            (None, _, Some(value @ Value::Integer(_))) => {
                Symbol::Constant(self.constant(value, self.unit.options.integer))
            }
            (None, _, Some(value)) => Symbol::Constant(self.constant(
                value.convert(self.unit.options.real, &self.unit.options).unwrap_or(Value::Real(0.0)),
                self.unit.options.real,
            )),
            (None, ..) if step.arguments.is_some() => return self.call_routine(&step.name, arguments, None, LONG),
            (None, ..) => self.linked(&step.name, LONG),
        };
        match symbol {
            Symbol::Constant(value) if step.arguments.is_none() => Ok(value),
            Symbol::Def(def)
                if arguments.is_empty()
                    && !self.unit.defs[def].parameters.is_empty()
                    && self.bodies.iter().any(|body| body.name == step.name) =>
            {
                self.variable(expr)
            }
            Symbol::Def(def) => self.call_def(def, &step.name, arguments, expr.at),
            Symbol::External(..) if step.arguments.is_none() && self.unit.name == step.name => self.variable(expr),
            Symbol::External(Some(result), formals) => {
                let gives = self.type_of(&result)?;
                self.call_routine(&step.name, arguments, formals.as_deref(), gives)
            }
            Symbol::Linked(of) => {
                let name = self.constant(Value::Text(step.name.as_bytes().to_vec()), Type::Text);
                Ok(self.call(Run::Value(library::unlinked), &[name], of))
            }
            _ => expr.at.refuse(format!("{} is not a function.", step.name)),
        }
    }

    /// Checks and converts arguments by the letters that `Builtin::takes` explains.
    pub(super) fn arguments(&mut self, takes: &str, written: &[Expr]) -> Checked<Vec<Operand>> {
        let convert = |(letter, expr): (char, &Expr)| match letter {
            _ if expr.is_absent() => Ok(Operand::ABSENT),
            'i' => self.integer(expr),
            's' => self.expression_as(expr, Type::Text),
            'f' => self.expression_as(expr, Type::Rfa),
            'n' => self.number_of(expr),
            'a' => match expr.steps() {
                [only] => self.array(&only.name, 1, expr.at),
                _ => self.named_array(expr, 1),
            }
            .map(|array| array.operand()),
            'r' => {
                let value = self.number_of(expr)?;
                let of = match value.of {
                    Type::Real(_) => value.of,
                    Type::Integer(_) => self.unit.options.real,
                    decimal => decimal.with(self.unit.options.real),
                };
                self.convert(value, of, expr.at)
            }
            _ => self.expression(expr),
        };
        takes.chars().filter(|letter| *letter != '?').zip(written).map(convert).collect()
    }

    fn built_in(&mut self, builtin: &Builtin, written: &[Expr], at: At) -> Checked<Operand> {
        let Builtin { topic, takes, gives, run } = *builtin;
        let (fewest, most) = takes.find('?').map_or((takes.len(), takes.len()), |fewest| (fewest, takes.len() - 1));
        if !(fewest..=most).contains(&written.len()) || written.iter().any(Expr::is_absent) {
            return at.refuse(format!("The form of this function is {}.", topic.syntax));
        }
        if topic.is_called("ERL") && self.lacks_line_numbers {
            return at.refuse("ERL needs a program with line numbers.");
        }
        let arguments = match gives {
            Gives::Stated(_) => self.arguments(takes, &written[..1])?,
            Gives::Address => return self.address(&written[0]),
            Gives::Status => {
                let wants_value = match written.get(1).map(|word| (word.at, word.bare_name().map(|name| &**name))) {
                    None | Some((_, Some("STATUS"))) => false,
                    Some((_, Some("VALUE"))) => true,
                    Some((at, _)) => return at.refuse("Expected STATUS or VALUE."),
                };
                vec![self.integer(&written[0])?, self.whole(wants_value)]
            }
            _ => self.arguments(takes, written)?,
        };
        let options = self.unit.options;
        let of = match gives {
            Gives::Integer => options.integer,
            Gives::Real => options.real,
            Gives::Exactly(of) => of,
            Gives::Address | Gives::Status => LONG,
            Gives::Length => {
                return Ok(self.produce(LONG, |length| Op::Length(length, arguments[0].register)));
            }
            Gives::Remainder => return self.binary(Operator::Modulo, arguments[0], arguments[1], at),
            Gives::Widest => arguments.iter().fold(arguments[0].of, |widest, argument| widest.with(argument.of)),
            Gives::Stated(class) => {
                let of = self.stated_type(class, &written[1..])?;
                if !arguments[0].of.is_text() {
                    return self.convert(arguments[0], of, at);
                }
                of
            }
        };
        let result = self.call(run, &arguments, of);
        Ok(self.scaled(result))
    }

    /// The type that INTEGER, REAL or DECIMAL is asked for.
    fn stated_type(&mut self, class: &str, stated: &[Expr]) -> Checked<Type> {
        let usual = self.resolve(&syntax::type_called(class).unwrap_or(TypeName::Real), self.at)?;
        match (stated, usual) {
            ([], _) => Ok(usual),
            ([digits, scale], Type::Decimal { .. }) => self.decimal_type(digits, scale),
            ([size, ..], _) => {
                let name = size.bare_name().and_then(|name| syntax::type_called(name));
                let of = name.map(|name| self.resolve(&name, size.at)).transpose()?;
                of.filter(|of| std::mem::discriminant(of) == std::mem::discriminant(&usual))
                    .ok_or_else(|| size.at.problem(format!("Expected a size of {class}.")))
            }
        }
    }

    pub(super) fn convert(&mut self, value: Operand, to: Type, at: At) -> Checked<Operand> {
        if !to.accepts(value.of) {
            return mismatch(to, value.of, at);
        }
        if value.of == to || !to.is_number() {
            return Ok(value);
        }
        if let Some(converted) = self.known(value).and_then(|known| known.convert(to, &self.unit.options).ok()) {
            return Ok(self.constant(converted, to));
        }
        let from = value.register;
        Ok(match (value.of, to) {
            (Type::Integer(narrow), Type::Integer(wide)) if narrow < wide => Operand { of: to, ..value },
            (Type::Integer(_), Type::Integer(bytes)) => self.produce(to, |result| Op::Narrow(bytes, result, from)),
            (Type::Integer(_), Type::Real(real)) => self.produce(to, |result| Op::Float(real, result, from)),
            (Type::Real(_), Type::Integer(bytes)) => self.produce(to, |result| Op::Truncate(bytes, result, from)),
            (Type::Real(_), Type::Real(real)) => {
                let held = self.produce(to, |result| Op::NarrowReal(real, result, from));
                self.scaled(held)
            }
            _ => self.call(Run::Value(|machine, call| Ok(machine.value(call, 0))), &[value], to),
        })
    }

    /// Brings two operands to the type in which an operator works on them.
    fn balance(&mut self, operator: Operator, left: Operand, right: Operand, at: At) -> Checked<(Operand, Operand)> {
        let within = match (left.of, right.of) {
            (Type::Integer(_), Type::Integer(_)) => left.of.with(right.of),
            (left, right) if left.is_number() && right.is_number() => {
                if operator.is_logical() {
                    LONG
                } else {
                    left.with(right)
                }
            }
            (Type::Text, Type::Text) if operator == Operator::Add || operator.is_relation() => Type::Text,
            (Type::Rfa | Type::Record { .. }, _)
                if matches!(operator, Operator::Compare(Test::EQUAL | Test::UNEQUAL) | Operator::Alike) =>
            {
                left.of
            }
            (left, right) if !left.accepts(right) => return mismatch(left, right, at),
            (of, _) => return at.refuse(format!("This operator does not work on {}.", of.description())),
        };
        Ok((self.convert(left, within, at)?, self.convert(right, within, at)?))
    }

    pub(super) fn binary(&mut self, operator: Operator, left: Operand, right: Operand, at: At) -> Checked<Operand> {
        let (left, right) = self.balance(operator, left, right, at)?;
        let gives = if operator.is_relation() { self.unit.options.integer } else { left.of };
        if let (Some(first), Some(second)) = (self.known(left), self.known(right))
            && first.bytes().len() + second.bytes().len() <= usize::from(u16::MAX)
            && let Ok(value) = first.apply(operator, &second, left.of, &self.unit.options)
        {
            return Ok(self.constant(value, gives));
        }
        let (first, second) = (left.register, right.register);
        let mut op = match (operator, left.of) {
            (Operator::Compare(test), Type::Integer(_) | Type::Real(_) | Type::Text) => {
                let (result, done) = (self.temporary(gives), self.label());
                let (holds, fails) = (self.whole(-1), self.whole(0));
                self.emit(Op::Move(result.register, holds.register));
                self.jump_on(Operator::Compare(test), left, right, true, done)?;
                self.emit(Op::Move(result.register, fails.register));
                self.mark(done);
                return Ok(result);
            }
            (Operator::Add, LONG) => Op::AddLong(0, first, second),
            (Operator::Subtract, LONG) => Op::SubtractLong(0, first, second),
            (Operator::Multiply, LONG) => Op::MultiplyLong(0, first, second),
            (Operator::Divide, Type::Integer(_)) if let Some(divisor) = self.divisor(right) => {
                Op::DivideBy(0, first, divisor)
            }
            (Operator::Modulo, Type::Integer(_)) if let Some(divisor) = self.divisor(right) => {
                Op::ModuloBy(0, first, divisor)
            }
            (Operator::Add, Type::Integer(bytes)) => Op::Add(bytes, 0, first, second),
            (Operator::Subtract, Type::Integer(bytes)) => Op::Subtract(bytes, 0, first, second),
            (Operator::Multiply, Type::Integer(bytes)) => Op::Multiply(bytes, 0, first, second),
            (Operator::Divide, Type::Integer(bytes)) => Op::Divide(bytes, 0, first, second),
            (Operator::Modulo, Type::Integer(bytes)) => Op::Modulo(bytes, 0, first, second),
            (Operator::And, _) => Op::And(0, first, second),
            (Operator::Or, _) => Op::Or(0, first, second),
            (Operator::Xor, _) => Op::Xor(0, first, second),
            (Operator::Add, Type::Real(real)) if real.is_short() => Op::AddShort(real, 0, first, second),
            (Operator::Subtract, Type::Real(real)) if real.is_short() => Op::SubtractShort(real, 0, first, second),
            (Operator::Multiply, Type::Real(real)) if real.is_short() => Op::MultiplyShort(real, 0, first, second),
            (Operator::Divide, Type::Real(real)) if real.is_short() => Op::DivideShort(real, 0, first, second),
            (Operator::Add, Type::Real(real)) => Op::AddReal(real, 0, first, second),
            (Operator::Subtract, Type::Real(real)) => Op::SubtractReal(real, 0, first, second),
            (Operator::Multiply, Type::Real(real)) => Op::MultiplyReal(real, 0, first, second),
            (Operator::Divide, Type::Real(real)) => Op::DivideReal(real, 0, first, second),
            (Operator::Power | Operator::Modulo, Type::Real(real)) => Op::OnReals(real, operator, 0, first, second),
            (Operator::Add, Type::Text) if self.produced == Some(left) => {
                self.emit(Op::Join(first, first, second));
                self.produced = Some(left);
                return Ok(left);
            }
            (Operator::Add, Type::Text) => Op::Join(0, first, second),
            _ => return Ok(self.call(Run::Operate(operator), &[left, right], gives)),
        };
        let result = self.produce(gives, |register| {
            op.result_mut().into_iter().for_each(|result| *result = register);
            op
        });
        Ok(self.scaled(result))
    }

    /// The registers of `Op::DivideBy`, if the operand is a constant that suits it.
    fn divisor(&mut self, operand: Operand) -> Option<Register> {
        let divisor: u64 = u32::try_from(self.known(operand)?.whole()).ok().filter(|divisor| *divisor > 1)?.into();
        let [first, _] = [divisor, u64::MAX / divisor + 1].map(|number| {
            let register = self.register(QUAD).register;
            self.unit.numbers[register as usize] = number;
            register
        });
        Some(first)
    }

    /// Rounds a DOUBLE to the places of OPTION SCALE.
    fn scaled(&mut self, value: Operand) -> Operand {
        if value.of != DOUBLE || self.unit.options.scale == 0 {
            return value;
        }
        self.call(Run::Real(|x| Ok(x.options.scaled(x.real(0)))), &[value], DOUBLE)
    }

    /// Jumps when the relation's truth is the one wanted.
    pub(super) fn jump_on(
        &mut self,
        relation: Operator,
        left: Operand,
        right: Operand,
        wanted: bool,
        to: Label,
    ) -> Checked {
        let (left, right) = self.balance(relation, left, right, self.at)?;
        let (Operator::Compare(test), Type::Integer(_) | Type::Real(_) | Type::Text) = (relation, left.of) else {
            let (truth, zero) = (self.binary(relation, left, right, self.at)?, self.whole(0));
            return self.jump_on(Operator::Compare(Test::UNEQUAL), truth, zero, wanted, to);
        };

        self.emit(Op::jump_if(if wanted { test } else { test.opposite() }, left.of, left.register, right.register, to));
        Ok(())
    }

    /// Jumps when the test's truth is the one wanted.
    pub(super) fn jump_if(&mut self, test: &Expr, wanted: bool, to: Label) -> Checked {
        if let Form::Copy(inner) = &test.form {
            return self.jump_if(inner, wanted, to);
        }
        if let Form::Chain(first, rest) = &test.form
            && let Some(((relation, last), leading)) = rest.split_last().filter(|((last, _), _)| last.is_relation())
        {
            let (left, right) = (self.chain(first, leading)?, self.expression(last)?);
            let (left, right) = self.balance(*relation, left, right, last.at)?;
            return self.jump_on(*relation, left, right, wanted, to);
        }
        let value = self.number_of(test)?;
        let zero = self.constant(Value::zero(value.of), value.of);
        self.jump_on(Operator::Compare(Test::UNEQUAL), value, zero, wanted, to)
    }
}

fn mismatch<T>(wanted: Type, found: Type, at: At) -> Checked<T> {
    at.refuse(match (wanted, found) {
        (Type::Record { .. }, Type::Record { .. }) => "These records differ in size.".to_owned(),
        _ => format!("This is {}, where {} is needed.", found.description(), wanted.description()),
    })
}
