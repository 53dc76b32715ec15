//! Integer expressions. Every step is exact, and refused if its result needs more than 64 bits.

use super::cursor::Cursor;
use super::error::Result;
use crate::limits::MAX_BRACKET_DEPTH;

type Operator = (&'static str, Level, fn(i128, i128) -> Option<i128>);

/// How tightly an operator binds. As in Intel's grammar, `|` binds more tightly than `&`.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Any,
    And,
    Xor,
    Or,
    Equality,
    Order,
    Shift,
    Sum,
    Product,
}

/// An operator comes before those whose text is a prefix of its own.
const OPERATORS: [Operator; 17] = [
    ("&", Level::And, |a, b| Some(a & b)),
    ("^", Level::Xor, |a, b| Some(a ^ b)),
    ("|", Level::Or, |a, b| Some(a | b)),
    ("<<", Level::Shift, |a, b| a.checked_mul(1 << shift(b)?)),
    (">>>", Level::Shift, |a, b| Some(i128::from(a as u64 >> shift(b)?))),
    (">>", Level::Shift, |a, b| Some(a >> shift(b)?)),
    ("==", Level::Equality, |a, b| Some((a == b).into())),
    ("!=", Level::Equality, |a, b| Some((a != b).into())),
    ("<=", Level::Order, |a, b| Some((a <= b).into())),
    (">=", Level::Order, |a, b| Some((a >= b).into())),
    ("<", Level::Order, |a, b| Some((a < b).into())),
    (">", Level::Order, |a, b| Some((a > b).into())),
    ("+", Level::Sum, i128::checked_add),
    ("-", Level::Sum, i128::checked_sub),
    ("*", Level::Product, i128::checked_mul),
    ("/", Level::Product, i128::checked_div),
    ("%", Level::Product, i128::checked_rem),
];

fn shift(count: i128) -> Option<i128> {
    (0..64).contains(&count).then_some(count)
}

/// The value of decimal digits. Unlike `str::parse`, it takes no sign.
pub(super) fn decimal<T: std::str::FromStr>(word: &str) -> Option<T> {
    word.starts_with(|c: char| c.is_ascii_digit()).then(|| word.parse().ok())?
}

pub(super) fn hexadecimal(word: &str) -> Option<u64> {
    u64::from_str_radix(word.strip_prefix("0x").or(word.strip_prefix("0X"))?, 16).ok()
}

impl Cursor<'_> {
    /// An expression whose value must fit the field `what`.
    pub(super) fn integer<T: TryFrom<i128>>(&mut self, what: &str) -> Result<T> {
        self.fitted(what, |cursor| cursor.conditional(0))
    }

    /// Like [`integer`](Self::integer) between `<` and `>`, where a comparison needs brackets.
    pub(super) fn angled_integer<T: TryFrom<i128>>(&mut self, what: &str) -> Result<T> {
        self.fitted(what, |cursor| cursor.binary(Level::Order, 0))
    }

    /// Like [`integer`](Self::integer) where any binary operator needs brackets.
    pub(super) fn term<T: TryFrom<i128>>(&mut self, what: &str) -> Result<T> {
        self.fitted(what, |cursor| cursor.unary(0))
    }

    fn fitted<T: TryFrom<i128>>(
        &mut self,
        what: &str,
        read: fn(&mut Self) -> Result<i128>,
    ) -> Result<T> {
        let start = *self;
        let value = read(self)?;
        T::try_from(value).map_err(|_| start.error(format!("{value} is out of range for {what}")))
    }

    fn conditional(&mut self, depth: usize) -> Result<i128> {
        let condition = self.binary(Level::Any, depth)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let chosen = self.conditional(depth + 1)?;
        self.expect(":")?;
        let otherwise = self.conditional(depth + 1)?;
        Ok(if condition != 0 { chosen } else { otherwise })
    }

    /// Applies the operators that bind more tightly than `above`.
    fn binary(&mut self, above: Level, depth: usize) -> Result<i128> {
        let mut value = self.unary(depth)?;
        loop {
            let start = *self;
            match OPERATORS.iter().find(|(text, ..)| start.rest().starts_with(text)) {
                Some(&(text, level, apply)) if level > above && self.eat(text) => {
                    value = start.in_range(apply(value, self.binary(level, depth)?))?;
                }
                _ => return Ok(value),
            }
        }
    }

    fn unary(&mut self, depth: usize) -> Result<i128> {
        let start = *self;
        if depth > MAX_BRACKET_DEPTH {
            return Err(self.error(format!("nested deeper than the limit of {MAX_BRACKET_DEPTH}")));
        }
        let value = if self.eat("(") {
            let value = self.conditional(depth + 1)?;
            self.expect(")")?;
            value
        } else if self.eat("-") {
            -self.unary(depth + 1)?
        } else if self.eat("~") {
            !self.unary(depth + 1)?
        } else if self.eat("!") {
            (self.unary(depth + 1)? == 0).into()
        } else {
            let number = |word| hexadecimal(word).or_else(|| decimal(word));
            self.word("a number of at most 64 bits", number)?.into()
        };
        start.in_range(Some(value))
    }

    fn in_range(&self, value: Option<i128>) -> Result<i128> {
        value
            .filter(|value| (i64::MIN.into()..=u64::MAX.into()).contains(value))
            .ok_or_else(|| self.error("this operation overflows 64 bits or divides by zero"))
    }
}
