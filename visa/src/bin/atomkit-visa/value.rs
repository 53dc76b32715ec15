//! Numbers in options.

use anyhow::{Context, Result, bail, ensure};
use atomkit_visa::DataType;

/// A decimal or `0x` number that fits `T`.
pub fn number<T: TryFrom<i128>>(text: &str) -> Result<T> {
    let text = text.trim();
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let size =
        hex_digits(digits).map_or_else(|| digits.parse(), |hex| u64::from_str_radix(hex, 16));
    let size =
        size.ok().with_context(|| format!("`{text}` is not a whole number of at most 64 bits"))?;
    T::try_from(sign * i128::from(size)).ok().with_context(|| format!("{text} is out of range"))
}

fn hex_digits(text: &str) -> Option<&str> {
    text.strip_prefix("0x").or(text.strip_prefix("0X"))
}

/// Two numbers and an optional third.
pub fn two_or_three(text: &str, separator: char, third: u32) -> Result<[u32; 3]> {
    match text.split(separator).map(number).collect::<Result<Vec<_>>>()?[..] {
        [a, b] => Ok([a, b, third]),
        [a, b, c] => Ok([a, b, c]),
        _ => bail!("expected two or three numbers with `{separator}` between them"),
    }
}

/// Writes one element. Hex gives its bits in any type.
pub fn element(text: &str, data_type: DataType, out: &mut [u8]) -> Result<()> {
    let text = text.trim();
    let not_a_float = || format!("`{text}` is not a finite `{data_type}`");
    let bits: i128 = match data_type {
        _ if hex_digits(text).is_some() => number(text)?,
        DataType::F => text
            .parse::<f32>()
            .ok()
            .filter(|v| v.is_finite())
            .with_context(not_a_float)?
            .to_bits()
            .into(),
        DataType::Df => text
            .parse::<f64>()
            .ok()
            .filter(|v| v.is_finite())
            .with_context(not_a_float)?
            .to_bits()
            .into(),
        DataType::Ub | DataType::Uw | DataType::Ud | DataType::Uq => number::<u64>(text)?.into(),
        DataType::B | DataType::W | DataType::D | DataType::Q => {
            let (value, half) = (number::<i128>(text)?, 1 << (8 * out.len() - 1));
            ensure!((-half..half).contains(&value), "{text} does not fit `{data_type}`");
            value & (2 * half - 1)
        }
        _ => bail!("give the bits of a `{data_type}` in hex"),
    };
    ensure!(bits >> (8 * out.len()) == 0, "{text} does not fit `{data_type}`");
    out.copy_from_slice(&bits.to_le_bytes()[..out.len()]);
    Ok(())
}
