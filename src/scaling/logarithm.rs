//! Logarithms in fixed point. Multiplying a number by a power of two shifts its logarithm exactly.

/// The units of a logarithm in a factor of two.
pub const OCTAVE: i64 = 16;

/// `OCTAVE`·log₂ of a positive number, within 0.6 of a unit.
#[inline]
pub fn logarithm(value: f64) -> i16 {
    const LIFT: u32 = 60;
    let (normal, lift) = if value < f64::MIN_POSITIVE { (value * (1u64 << LIFT) as f64, LIFT) } else { (value, 0) };
    let bits = normal.to_bits();
    let exponent = (bits >> 52) as i16 - 1023 - lift as i16;
    exponent * OCTAVE as i16 + i16::from(FRACTIONS[usize::from((bits >> 44) as u8)])
}

/// The logarithm of the middle of each 256th of the interval from 1 to 2.
const FRACTIONS: [u8; 256] = {
    let mut table = [0; 256];
    let mut k = 0;
    while k < table.len() {
        // The exponent of x^(2·OCTAVE) is the logarithm in half units, rounded down.
        let mut raised = 1.0 + (k as f64 + 0.5) / 256.0;
        let mut degree = 1;
        while degree < 2 * OCTAVE {
            raised *= raised;
            degree *= 2;
        }
        table[k] = ((raised.to_bits() >> 52) - 1023).div_ceil(2) as u8;
        k += 1;
    }
    table
};

/// The square root of the number with this logarithm; 0 or infinite if that is no normal `f64`.
pub fn root_of_power(logarithm: i64) -> f64 {
    let exponent = logarithm.div_euclid(2 * OCTAVE);
    let rest = logarithm.rem_euclid(2 * OCTAVE);
    f64::from_bits(((exponent + 1023).clamp(0, 2047) as u64) << 52) * (rest as f64 / (2 * OCTAVE) as f64).exp2()
}
