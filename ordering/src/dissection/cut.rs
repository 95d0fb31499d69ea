//! A vertex separator and its merit.

/// The label of a separator vertex. The two parts are 0 and 1.
pub(super) const SEPARATOR: u8 = 2;
/// One part may be this many times the other without a penalty.
const FAIR_RATIO: f64 = 3.0;

/// The weights of the two parts and of the separator, indexed by label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cut(pub [u32; 3]);

impl Cut {
    /// A cut that separates nothing, and loses to any that does.
    pub const USELESS: Self = Self([0, 0, u32::MAX]);

    pub fn separator(self) -> u32 {
        self.0[2]
    }

    /// Those of eliminating the separator, to a constant.
    pub fn flops(self) -> f64 {
        let weight = f64::from(self.separator());
        weight * weight * weight
    }

    pub fn separates(self) -> bool {
        self.0[0] > 0 && self.0[1] > 0
    }

    /// The separator's weight over the product of the parts', which trades size against balance.
    /// A further penalty on very uneven cuts keeps the tree shallow.
    pub fn cost(self) -> f64 {
        let [a, b, separator] = self.0.map(f64::from);
        let excess = (a.max(b) - FAIR_RATIO * a.min(b)).max(0.0);
        (separator + 0.5) * (1.0 + 4.0 * excess / (a + b + 1.0)) / (a * b + 0.001)
    }

    pub fn beats(self, other: Self) -> bool {
        self.cost() < other.cost()
    }

    pub fn relabel(&mut self, weight: u32, from: u8, to: u8) {
        self.0[from as usize] -= weight;
        self.0[to as usize] += weight;
    }
}
